"""Charts of the balance sheet and the standard formula."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orsaflow.reports.charts.axes import amounts, years
from orsaflow.reports.charts.plot import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, Axis, Chart, Panel
from orsaflow.reports.sections.position import eligible, items, leading_rules
from orsaflow.reports.words.figures import money, percent, points
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.warehouse.run import Run

_DEBTS = (
    *("best_estimate", "risk_margin", "reinsurance_payable", "other_liabilities", "deferred_tax_liability"),
    "foreseeable_dividends",
)
_TOWARDS_SCR = (
    *("scr_market", "scr_default", "scr_life", "scr_health", "scr_non_life", "diversification", "scr_intangibles"),
    *("bscr", "scr_operational", "adjustment_provisions", "adjustment_tax", "scr"),
)


class Step(NamedTuple):
    name: str
    value: float
    total: bool = False  # drawn from zero, and not from where the step before ends


def balance_sheet(run: Run) -> Chart:
    own = items(run)
    limited = ["eligible_own_funds"] if eligible(own) < own["own_funds"] - 0.01 else []
    steps = [
        Step(named("item", "assets"), own["assets"], total=True),
        *(Step(named("item", item), own[item]) for item in ("receivables", "deferred_tax_asset") if own.get(item)),
        *(Step(named("item", item), -own[item]) for item in _DEBTS if own.get(item)),
        *(Step(named("item", item), own[item], total=True) for item in ("own_funds", *limited, "scr", "mcr")),
    ]
    return waterfall(steps, amounts(), rising=GREEN, falling=ORANGE)


def scr_waterfall(run: Run) -> Chart:
    own = items(run)
    steps = [Step(named("item", item), own.get(item, 0), item in ("bscr", "scr")) for item in _TOWARDS_SCR]
    steps = [step for step in steps if step.value or step.total]
    return waterfall(steps, amounts(), rising=ORANGE, falling=GREEN)


def rules_bridge(run: Run) -> Chart:
    bridge = run["rules_bridge"]
    changes = bridge[bridge["ratio_change"].fillna(0) != 0]
    steps = [
        Step(named("rules", "2016"), bridge["solvency_ratio"].iloc[0], total=True),
        *(Step(named("step", row["step"]), row["ratio_change"]) for row in changes.to_dict("records")),
        Step(named("rules", "2027"), bridge["solvency_ratio"].iloc[-1], total=True),
    ]
    return waterfall(steps, Axis(_("Solvency ratio"), "percent"), rising=GREEN, falling=ORANGE)


def waterfall(steps: Sequence[Step], axis: Axis, rising: str, falling: str) -> Chart:
    largest = max(abs(step.value) for step in steps)
    panel, end = Panel(axis, Axis(names=[step.name for step in steps])), 0.0
    for place, step in enumerate(steps):
        if place and not (step.total and steps[place - 1].total):
            panel.whiskers((end, end), (place - 1, place), GREY)
        start = 0 if step.total else end
        end = start + step.value
        colour = BLUE if step.total else rising if step.value > 0 else falling
        panel.boxes((start, end), (place - 0.34, place + 0.34), colour)
        as_ratio = percent(step.value) if step.total else points(step.value)
        panel.note(max(start, end), place, as_ratio if axis.kind == "percent" else money(step.value, largest), "right")
    return Chart([panel], height=58 + 22 * len(steps))


def run_off(run: Run) -> Chart:
    flows, capital = run["cash_flows"], run["capital_run_off"]
    capital = capital[capital["rules"] == leading_rules(run)]
    left, base = Panel(years(), amounts(), _("Expected cash flows")), np.zeros(len(flows))
    outgo = {"payments": (BLUE, _("Payments")), "claims": (PURPLE, _("Claims")), "expenses": (ORANGE, _("Expenses"))}
    outgo["other_business"] = (GREY, _("Other business"))
    for name, (colour, label) in outgo.items():
        if flows[name].any():
            left.bars(flows["year"], base + flows[name], colour, label, base)
            base = base + flows[name].to_numpy()
    if flows["premiums"].any():
        left.bars(flows["year"], -flows["premiums"], GREEN, _("Premiums"))
    right = Panel(years(), amounts(low=0), _("SCR along the run-off"))
    right.line(capital["year"], capital["scr"], INK, _("All risks but the market's"))
    if capital["scr_longevity"].any():
        right.line(capital["year"], capital["scr_longevity"], BLUE, _("Longevity alone"), dashed=True)
    return Chart([left, right])
