"""The life and health modules, today and on each anniversary."""

from collections.abc import Sequence

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.cash_flows import HORIZON
from orsaflow.actuarial.liabilities.cover import Cover
from orsaflow.actuarial.solvency.rules import Rules, aggregate

LAPSES = ("lapse_up", "lapse_down", "lapse_mass")
RISKS = {
    "life": ("mortality", "longevity", "expense", "revision", "catastrophe"),
    "health": ("mortality", "longevity", "disability", "expense"),
}


def underwriting_risk(covers: Sequence[Cover], module: str, rules: Rules) -> tuple[dict[str, Floats], Floats]:
    """By year: each shock's cost, and their aggregate. Only the worst of the three lapse shocks counts."""

    def total(risk: str) -> Floats:
        own = (cover.charges[risk] for cover in covers if cover.module == module and risk in cover.charges)
        return sum(own, np.zeros(HORIZON))

    lapses = {risk: total(risk) for risk in LAPSES}
    charges = {risk: total(risk) for risk in RISKS[module]} | {"lapse": np.max(list(lapses.values()), axis=0)}
    return charges | lapses, aggregate(charges, rules.value("underwriting_correlations"))
