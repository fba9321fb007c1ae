"""The answer, as the report, the terminal and Prefect's run page all give it."""

from dataclasses import dataclass

import pandas as pd

from orsaflow.reports.sections.position import SUMMARY, under_both_rules
from orsaflow.reports.sections.solvency_finding import solvency_finding
from orsaflow.reports.words.figures import Sheet, amount, listed, number, percent, sheet, written
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.warehouse.run import Run

SYNTHETIC = "Synthetic data: these figures come from generated files and describe no real insurer."
STANDARD_SHOCK = 0.2
CLOSE = 0.01  # an equivalent shock within a point of 20%, or within its own error, counts as a fit
_USUALLY_READ = """longevity_views model_risk model_verdicts regulatory_parameters capital economic_capital
orsa orsa_scenarios orsa_breaches warnings"""
_LEADING = ("one_year", "towers")  # the answer rests on the first of these views that the run has


@dataclass(frozen=True)
class Finding:
    verdict: str
    reason: str


@dataclass(frozen=True)
class Headline:
    solvency: Finding | None
    mortality: Finding | None  # whether 20% fits, or else what the run says of mortality
    views: Sheet | None
    capital: Sheet | None
    leading_view: str | None

    @property
    def verdict(self) -> str:
        return " ".join(finding.verdict for finding in (self.solvency, self.mortality) if finding)

    @property
    def reason(self) -> str:
        return " ".join(finding.reason for finding in (self.solvency, self.mortality) if finding)


def headline(run: Run) -> Headline:
    run.load(_USUALLY_READ.split())
    views, valued = run["longevity_views"], "capital" in run
    leading = next((view for view in _LEADING if view in set(views["view"])), None)
    if len(views):
        mortality: Finding | None = _fit_of_the_shock(run, leading)
    elif "raw_rates" in run:
        mortality = _experience(run)
    else:
        mortality = None if valued else _without_book(run)
    return Headline(
        Finding(*solvency_finding(run)) if valued else None,
        mortality,
        sheet(RESULTS["longevity_views"], views, ("view", "capital", "equivalent_shock")) if len(views) else None,
        under_both_rules(run, SUMMARY) if valued else None,
        leading,
    )


def _fit_of_the_shock(run: Run, leading: str | None) -> Finding:
    by_view = run["longevity_views"].set_index("view").to_dict("index")
    standard = amount(by_view["standard"]["capital"])
    if leading is None:
        return Finding(
            _("The flat 20% shock asks for {standard} of longevity capital.", standard=standard),
            _("The run has no calibrated view, so it does not say whether 20% fits the book."),
        )
    own = by_view[leading]
    reason = _(
        "On {view}, the annuities need {needed} of longevity capital before reinsurance, against {standard} under the"
        " standard formula.",
        view=_("Solvency II's own one-year view") if leading == "one_year" else _("the Towers Perrin calibration"),
        needed=written(own["capital"], RESULTS["longevity_views"]["capital"], own["capital_se"]),
        standard=standard,
    )
    shock, se = own["equivalent_shock"], own["equivalent_shock_se"]
    if pd.isna(shock):
        return Finding(_("No flat shock costs what this book needs."), reason)
    verdict = _(
        "{finding}: over {horizon}, its risk equals a flat shock of {shock} ± {se}.",
        finding=_against_standard(shock, se),
        horizon=_("one year") if leading == "one_year" else _("its run-off"),
        shock=percent(shock),
        se=percent(se),
    )
    return Finding(verdict, " ".join([reason, *(_doubts(run) if leading == "one_year" else [])]))


def _against_standard(shock: float, se: float) -> str:
    if abs(shock - STANDARD_SHOCK) <= CLOSE:
        return _("The flat 20% shock fits this book")
    if abs(shock - STANDARD_SHOCK) <= 2 * se:
        return _("These scenarios cannot tell this book's shock from the flat 20%")
    if shock > STANDARD_SHOCK:
        return _("The flat 20% shock asks for less than this book needs")
    return _("The flat 20% shock asks for more than this book needs")


def _doubts(run: Run) -> list[str]:
    """What could overturn the one-year figure."""
    risk, verdicts, said = run["model_risk"], run["model_verdicts"], []
    low, high = (percent(shock, 0) for shock in risk["equivalent_shock"].agg(["min", "max"]))
    if low != high:
        said.append(_("Over the whole run-off, the models give a flat shock of {low} to {high}.", low=low, high=high))
    poor = verdicts["sex"][(verdicts["model"] == risk["model"][0]) & (verdicts["verdict"] == "poor")]
    if len(poor):
        said.append(_("The model in use back-tests badly for {lives}.", lives=listed(map(_lives, poor))))
    return said


def _lives(sex: str) -> str:
    return {"male": _("men"), "female": _("women"), "total": _("both sexes")}[sex]


def _experience(run: Run) -> Finding:
    raw = run["raw_rates"]
    verdict = _(
        "The lives give {deaths} deaths in {years} years of exposure.",
        deaths=number(raw["deaths"].sum()),
        years=number(raw["exposure_years"].sum()),
    )
    sentences = [
        _(
            "For {lives}, deaths are {ratio} of the reference's (95% interval {low} to {high}).",
            lives=_lives(row["sex"]),
            **{figure: percent(row[figure], 0) for figure in ("ratio", "low", "high")},
        )
        for row in run["observed_expected"].query("method == 'reference' and by == 'all'").to_dict("records")
    ]
    sentences += [
        _("For {lives}, the table chosen is {method}.", lives=_lives(row["sex"]), method=named("method", row["method"]))
        for row in run["graduation_comparison"].query("status == 'chosen'").to_dict("records")
    ]
    return Finding(verdict, " ".join(sentences) or _("No table is graduated."))


def _without_book(run: Run) -> Finding:
    no_book = _("This run values no book.")
    shocks = run["scr_grid"].dropna(subset="equivalent_shock").sort_values("equivalent_shock")
    if len(shocks):
        low, high = (
            f"{percent(row['equivalent_shock'])} ± {percent(row['equivalent_shock_se'])}"
            for row in (shocks.iloc[0], shocks.iloc[-1])
        )
        verdict = _(
            "On model lives, the calibrated risk equals a flat shock of {low} to {high}, depending on age and term.",
            low=low,
            high=high,
        )
    elif "life_expectancies" in run:
        first = run["life_expectancies"].groupby("sex", sort=False).head(1).to_dict("records")
        lives = (_("{years} years for {lives}", years=number(r["cohort"], 1), lives=_lives(r["sex"])) for r in first)
        verdict = _(
            "The forecast gives a life aged {age} on the valuation date an expectancy of {years}.",
            age=first[0]["age"],
            years=listed(lives),
        )
    else:
        return Finding(
            no_book,
            _("Calibrating the shock needs [shock], [basis] and [curve]; setting it against a book needs [annuities]."),
        )
    return Finding(verdict, no_book)
