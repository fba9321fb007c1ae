"""Last year beside this one."""

import pandas as pd

from orsaflow.reports.words.figures import NONE, Sheet, amount, percent, points
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.schemas.results.last_year import BRIDGE, BRIDGE_STEPS, COMPARED_RATIOS
from orsaflow.warehouse.run import Run

_BRIDGED = {
    "best_estimate": "best_estimate_change",
    "own_funds": "own_funds_change",
    "scr": "scr_change",
    "solvency_ratio": "ratio_change",
}


def side_by_side(run: Run) -> Sheet:
    figures = run["previous_year"].set_index("item").dropna(subset=["previous", "actual"], how="all")
    years = run["previous_run"]["valuation_date"].iloc[0].year, run.record["valuation_date"].year
    columns = {str(years[0]): figures["previous"], str(years[1]): figures["actual"]}
    changes = {_("Change"): figures["actual"] - figures["previous"]}
    planned = {_("Last year's plan"): figures["planned"]} if figures["planned"].notna().any() else {}
    gaps = {_("Against the plan"): figures["actual"] - figures["planned"]} if planned else {}
    largest = figures["actual"].abs().max()
    rows = [
        [
            named("item", item),
            *(
                (_change if group is changes or group is gaps else _level)(item, values[item], largest)
                for group in (columns, changes, planned, gaps)
                for values in group.values()
            ),
        ]
        for item in figures.index
    ]
    headings = ["", *columns, *changes, *planned, *gaps]
    totals = {place: "total" for place, item in enumerate(figures.index) if item == "solvency_ratio"}
    return Sheet(headings, rows, [False] + [True] * (len(headings) - 1), totals)


def bridge(run: Run) -> Sheet:
    steps = run["bridge"].set_index("step").loc[list(BRIDGE_STEPS)]
    items, largest = [item for item in _BRIDGED if steps[item].notna().all()], steps["best_estimate"].abs().max()
    first, last = ([_level(item, steps[item].iloc[end], largest) for item in items] for end in (0, -1))
    moves = [
        [_(name), *(_change(item, steps[_BRIDGED[item]][step], largest) for item in items)]
        for step, name in list(BRIDGE_STEPS.items())[1:]
    ]
    rows = [[_(BRIDGE_STEPS["opening"]), *first], *moves, [_("This year's position"), *last]]
    headings = ["", *(_(BRIDGE[item].label) for item in items)]
    return Sheet(headings, rows, [False] + [True] * len(items), {0: "total", len(rows) - 1: "total"})


def finding(run: Run) -> str:
    """How the ratio moved, and the step that moved it most."""
    ratios = run["previous_year"].set_index("item").to_dict("index")["solvency_ratio"]
    if pd.isna(ratios["previous"]) or pd.isna(ratios["actual"]):
        return ""
    figures = {name: percent(ratios[name]) for name in ("previous", "actual")}
    sentences = [_("The solvency ratio has gone from {previous} to {actual}.", **figures)]
    if pd.notna(ratios["planned"]):
        sentences.append(_("Last year's plan expected {planned}.", planned=percent(ratios["planned"])))
    if len(moves := run["bridge"].set_index("step")["ratio_change"].dropna()):
        step = str(moves.abs().idxmax())
        sentences.append(
            _("The largest step is “{step}”, at {change}.", step=_(BRIDGE_STEPS[step]), change=points(moves[step]))
        )
    return " ".join(sentences)


def _level(item: str, value: float, largest: float) -> str:
    return percent(value) if item in COMPARED_RATIOS else amount(value, largest)


def _change(item: str, change: float, largest: float) -> str:
    if pd.isna(change):
        return NONE
    if item in COMPARED_RATIOS:
        return points(change)
    shown = amount(change, largest)
    return f"+{shown}" if change > 0 and shown.strip("0.,") else shown
