"""The answer, as the report, the terminal and Prefect's run page all give it."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from orsaflow.reports.sections import longevity
from orsaflow.reports.sections.position import SUMMARY, under_both_rules
from orsaflow.reports.sections.solvency_finding import solvency_finding
from orsaflow.reports.words.figures import Sheet, amount, listed, number, percent, rounded, sheet, written
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.warehouse.run import Run

SYNTHETIC = "Synthetic data: these figures come from generated files and describe no real insurer."
WHOLE_RISK = "whole"
_USUALLY_READ = """longevity_views longevity_verdict longevity_risk longevity_risk_by_age
regulatory_parameters capital economic_capital
orsa orsa_scenarios orsa_breaches warnings"""
_LEADING = ("one_year", "towers")  # without the whole risk, the answer quotes the first of these views that the run has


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
    whole_risk: Mapping[str, Sheet]  # by the name of the table; empty if the run has none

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
    if "longevity_verdict" in run:
        leading = WHOLE_RISK
        mortality: Finding | None = Finding(longevity.verdict(run), longevity.reason(run))
    elif len(views):
        mortality = _fit_of_the_shock(run, leading)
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
        longevity.evidence(run),
    )


@rounded()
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
    shock = own["equivalent_shock"]
    equivalent = [] if pd.isna(shock) else [_("That equals a flat shock of {shock}.", shock=percent(shock, 0))]
    return Finding(
        _("The run cannot tell whether the flat 20% is enough: it measures the national trend alone."),
        " ".join([reason, *equivalent, _("Add [longevity] to the study for the whole risk and a verdict.")]),
    )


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
