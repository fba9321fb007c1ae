"""The few tables that the terminal and Prefect's run page show."""

import pandas as pd

from orsaflow.reports.sections import longevity
from orsaflow.reports.sections.headline import Headline
from orsaflow.reports.sections.scenarios import scenario_names
from orsaflow.reports.words.figures import Sheet, percent, sheet
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.warehouse.run import Run


def digest(run: Run, answer: Headline) -> list[Sheet]:
    whole = longevity.shocks(run) if answer.whole_risk else None
    return [shown for shown in (answer.capital, _ratios(run), whole, answer.views, _economic(run)) if shown]


def _ratios(run: Run) -> Sheet | None:
    plan = run["orsa"]
    if plan["solvency_ratio"].isna().all():
        return None
    years, names = plan["year"].unique(), scenario_names(run)
    rows = [
        [
            names[str(name)],
            *(percent(ratio, 0) if pd.notna(ratio) else "" for ratio in own["solvency_ratio"]),
        ]
        for name, own in plan.groupby("scenario", sort=False)
    ]
    return Sheet(
        ["Solvency ratio" + " († placeholder)" * any("†" in name for name in names.values()), *map(str, years)],
        rows,
        [False, *[True] * len(years)],
    )


def _economic(run: Run) -> Sheet | None:
    figures = run["economic_capital"].query("item in ('own_funds', 'capital')")
    if figures.empty:
        return None
    shown = sheet(RESULTS["economic_capital"], figures.assign(value_se=figures["se"]), ("item", "value"))
    return Sheet(["By nested simulations", "Value"], shown.rows, shown.numeric)
