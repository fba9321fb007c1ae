"""The life and health modules, today and on each anniversary."""

from collections.abc import Mapping, Sequence

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.cash_flows import HORIZON, YEARS
from orsaflow.actuarial.liabilities.cover import Cover, total_charge
from orsaflow.actuarial.solvency.rules import Rules, aggregate

LAPSES = ("lapse_up", "lapse_down", "lapse_mass")
RISKS = {
    "life": ("mortality", "longevity", "disability", "expense", "revision", "catastrophe"),
    "health": ("mortality", "longevity", "disability", "expense"),
}


def underwriting_risk(
    covers: Sequence[Cover], module: str, rules: Rules, net: bool = False
) -> tuple[dict[str, Floats], Floats]:
    """By year: each shock's cost, and their aggregate. With `net`, bonuses follow the shocks.

    Of the three lapse shocks, the one that is worst net of bonuses counts. A charge named `lapse` adds to it.
    """
    covers = [cover for cover in covers if cover.module == module]
    lapses = {risk: total_charge(covers, risk, net) for risk in LAPSES}
    by_shock = np.array(list(lapses.values()))
    after_bonuses = np.array([total_charge(covers, risk, True) for risk in LAPSES])
    worst = np.where(after_bonuses == after_bonuses.max(axis=0), by_shock, -1).argmax(axis=0)
    charges = {risk: total_charge(covers, risk, net) for risk in (*RISKS[module], "lapse")}
    charges["lapse"] = charges["lapse"] + by_shock[worst, YEARS]
    return charges | lapses, aggregate(charges, rules.value("underwriting_correlations"))


def health_risk(covers: Sequence[Cover], rules: Rules, given: Mapping[str, float]) -> dict[str, Floats]:
    """By year: the module's parts and its total."""
    pandemic, mass_accident = (total_charge(covers, risk) for risk in ("pandemic", "mass_accident"))
    parts = {
        "health_slt": underwriting_risk(covers, "health", rules)[1],
        "health_non_slt": np.zeros(HORIZON),
        "health_catastrophe": np.hypot(pandemic, rules["mass_accident_ratio"] * mass_accident),
    }
    parts |= {name: np.full(HORIZON, given[name]) for name in parts if name in given}
    return parts | {"health": aggregate(parts, rules.value("health_correlations"))}


def underwriting_capital(covers: Sequence[Cover], rules: Rules) -> Floats:
    """By year: the life module plus the health one."""
    life = underwriting_risk(covers, "life", rules)[1]
    return life + health_risk(covers, rules, {})["health"] if any(c.module == "health" for c in covers) else life
