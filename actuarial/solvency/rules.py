"""Solvency II's parameters. Articles are those of Delegated Regulation (EU) 2015/35."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Rules:
    name: str
    cost_of_capital: float  # art. 39
    margin_decay: float  # art. 37: year t's capital counts for max(decay ** t, floor)
    margin_floor: float
    longevity_shock: float = 0.20  # art. 138
    expense_shock: float = 0.10  # art. 140
    expense_inflation_shock: float = 0.01  # art. 140
    longevity_expense_correlation: float = 0.25  # art. 136
    operational_share_of_provisions: float = 0.0045  # art. 204(4)
    operational_cap: float = 0.30  # art. 204(1), of the basic SCR


RULES_2016 = Rules("2016", cost_of_capital=0.06, margin_decay=1, margin_floor=1)
# From 30 January 2027: Directive (EU) 2025/2 and Regulation (EU) 2026/269.
RULES_2027 = replace(RULES_2016, name="2027", cost_of_capital=0.0475, margin_decay=0.96, margin_floor=0.5)
ALL_RULES = (RULES_2016, RULES_2027)
LONGEVITY_SHOCK = RULES_2016.longevity_shock
