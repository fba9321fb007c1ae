"""Two runs side by side, for the terminal and the browser."""

from typing import Any

import pandas as pd

from orsaflow.reports.sections.position import items
from orsaflow.reports.sections.sensitivities import signed
from orsaflow.reports.words.figures import NONE, Sheet, amount, percent, points, sheet
from orsaflow.reports.words.language import _, digits
from orsaflow.reports.words.names import named
from orsaflow.schemas.results.orsa import BRIDGE
from orsaflow.schemas.results.solvency import RATIOS
from orsaflow.warehouse.difference import Difference

_ITEMS = "assets best_estimate risk_margin own_funds eligible_own_funds scr mcr solvency_ratio mcr_ratio"
_CHANGES = {item: f"{item}_change" for item in ("best_estimate", "own_funds", "scr")} | {
    "solvency_ratio": "ratio_change"
}


def positions(difference: Difference) -> Sheet:
    """Each under the rules in force on its own date."""
    a, b = (items(run) if "capital" in run else {} for run in (difference.a, difference.b))
    shown = [item for item in _ITEMS.split() if item in a or item in b]
    rows = [[named("item", item), *compared(a.get(item), b.get(item), item in RATIOS)] for item in shown]
    return Sheet(["", "A", "B", _("Change"), ""], rows, [False, *[True] * 4])


def compared(a: Any, b: Any, ratio: bool) -> list[str]:
    """Both figures, the change, and the change as a share. A ratio changes by points."""
    largest = max(abs(figure) for figure in (a, b, 0) if pd.notna(figure))
    sides = [NONE if pd.isna(side) else percent(side) if ratio else amount(side, largest) for side in (a, b)]
    if pd.isna(a) or pd.isna(b):
        return [*sides, "", ""]
    change, nil = (points(b - a), points(0)) if ratio else (signed(b - a, largest), signed(0, largest))
    if a != b and change == nil:  # too small to show, and yet the two differ
        tiny = digits(f"{(b - a) * (100 if ratio else 1):+.2g}")
        change = _("{change} pts", change=tiny) if ratio else tiny
    return [*sides, change, digits(f"{(b - a) / abs(a):+.1%}") if a and not ratio else ""]


def unlike(difference: Difference) -> dict[str, Sheet]:
    """The inputs, assumptions and versions that differ."""
    headings = {"inputs": _("Inputs"), "assumptions": _("Assumptions"), "versions": _("Versions")}
    return {
        name: Sheet([heading, "A", "B"], getattr(difference, name).fillna(_("none")).to_numpy().tolist(), [False] * 3)
        for name, heading in headings.items()
    }


def bridge(steps: pd.DataFrame) -> Sheet:
    filled = [column.name for column in BRIDGE.columns if column.name in steps and steps[column.name].notna().any()]
    paired = [name for item, change in _CHANGES.items() for name in (change, item) if name in filled]
    shown = sheet(BRIDGE, steps, ["step", *paired])
    shown.rows[0][0] = _("Opening")
    return shown
