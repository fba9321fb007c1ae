"""The answer, as the report, the terminal and Prefect's run page all give it."""

from dataclasses import dataclass

import pandas as pd

from orsaflow.reports.figures import Sheet, amount, percent, sheet, written
from orsaflow.schemas.book_results import CAPITAL_ITEMS
from orsaflow.schemas.catalogue import RESULTS
from orsaflow.warehouse.run import Run

SYNTHETIC = "Synthetic data: these figures come from generated files and describe no real insurer."
STANDARD_SHOCK = 0.2
CLOSE = 0.01  # an equivalent shock within a point of 20%, or within its own error, counts as a fit
# The view that the answer rests on is the first of these that the run has.
_LEADING = {"one_year": "Solvency II's own one-year view", "towers": "the Towers Perrin calibration"}


@dataclass(frozen=True)
class Headline:
    verdict: str
    reason: str
    views: Sheet | None = None
    capital: Sheet | None = None
    leading_view: str | None = None


def headline(run: Run) -> Headline:
    if "longevity_views" not in run and "raw_rates" in run:
        return _experience(run)
    if "longevity_views" not in run:
        return Headline("This run values no book.", _without_book(run))
    views = run["longevity_views"]
    shown = sheet(RESULTS["longevity_views"], views, ("view", "capital", "equivalent_shock"))
    by_view = views.set_index("view").to_dict("index")
    standard = amount(by_view["standard"]["capital"])
    leading = next((view for view in _LEADING if view in by_view), None)
    if leading is None:
        reason = "The run has no calibrated view, so it does not say whether 20% fits the book."
        return Headline(f"The flat 20% shock asks for {standard} of longevity capital.", reason, shown, _capital(run))

    own = by_view[leading]
    needed = written(own["capital"], RESULTS["longevity_views"]["capital"], own["capital_se"])
    reason = (
        f"On {_LEADING[leading]}, the book needs {needed} of longevity capital, "
        f"against {standard} under the standard formula."
    )
    shock, se = own["equivalent_shock"], own["equivalent_shock_se"]
    if pd.isna(shock):
        return Headline("No flat shock costs what this book needs.", reason, shown, _capital(run), leading)
    reason += _doubts(run) if leading == "one_year" else ""
    if abs(shock - STANDARD_SHOCK) <= CLOSE:
        verdict = "The flat 20% shock fits this book"
    elif abs(shock - STANDARD_SHOCK) <= 2 * se:
        verdict = "These scenarios cannot tell this book's shock from the flat 20%"
    else:
        verdict = f"The flat 20% shock asks for {'less' if shock > STANDARD_SHOCK else 'more'} than this book needs"
    horizon = "one year" if leading == "one_year" else "its run-off"
    verdict += f": over {horizon}, its risk equals a flat shock of {percent(shock)} ± {percent(se)}."
    return Headline(verdict, reason, shown, _capital(run), leading)


def _doubts(run: Run) -> str:
    """What could overturn the one-year figure."""
    risk, verdicts = run["model_risk"], run["model_verdicts"]
    low, high = (percent(shock, 0) for shock in risk["equivalent_shock"].agg(["min", "max"]))
    said = f" Over the whole run-off, the models give a flat shock of {low} to {high}." if low != high else ""
    poor = verdicts["sex"][(verdicts["model"] == risk["model"][0]) & (verdicts["verdict"] == "poor")]
    return said + (f" The model in use back-tests badly for {' and '.join(poor)} lives." if len(poor) else "")


def _experience(run: Run) -> Headline:
    raw = run["raw_rates"]
    verdict = (
        f"The lives give {raw['deaths'].sum():,.0f} deaths in {raw['exposure_years'].sum():,.0f} years of exposure."
    )
    ratios = run["observed_expected"].query("method == 'reference' and by == 'all'").set_index("sex").to_dict("index")
    sentences = []
    for sex, own in ratios.items():
        interval = f"95% interval {percent(own['low'], 0)} to {percent(own['high'], 0)}"
        sentences.append(
            f"{str(sex).capitalize()} deaths are {percent(own['ratio'], 0)} of the reference's ({interval})."
        )
    for row in run["graduation_comparison"].query("status == 'chosen'").to_dict("records"):
        sentences.append(f"For {row['sex']} lives, the table chosen is {row['method']}.")
    return Headline(verdict, " ".join(sentences) or "No table is graduated.")


def _capital(run: Run) -> Sheet:
    values = run["capital"].pivot(index="item", columns="rules", values="value").to_dict("index")
    rows = [[name, *map(amount, values[item].values())] for item, name in CAPITAL_ITEMS.items() if item in values]
    return Sheet(["Without market or default risk", "2016 rules", "2027 rules"], rows, [False, True, True])


def _without_book(run: Run) -> str:
    shocks = run["scr_grid"].dropna(subset="equivalent_shock").sort_values("equivalent_shock")
    if shocks.empty and "life_expectancies" in run:
        first = run["life_expectancies"].groupby("sex", sort=False).head(1).to_dict("records")
        lives = " and ".join(f"{row['cohort']:.1f} years ({row['sex']})" for row in first)
        return f"The forecast gives a life aged {first[0]['age']} on the valuation date an expectancy of {lives}."
    if shocks.empty:
        return "Calibrating the shock needs [shock], [basis] and [curve]; setting it against a book needs [annuities]."
    low, high = (
        f"{percent(row['equivalent_shock'])} ± {percent(row['equivalent_shock_se'])}"
        for row in (shocks.iloc[0], shocks.iloc[-1])
    )
    return f"On model lives, the calibrated risk equals a flat shock of {low} to {high}, depending on age and term."
