"""The market risks that depend on the holdings alone: shares, spreads, concentration and currency."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Flags, Floats
from orsaflow.actuarial.assets import BONDS, EQUITIES, UNRATED, Assets
from orsaflow.actuarial.solvency.rules import Rules

_UNRATED_COUNTS_AS = 5  # in a name's mean step


def equity_losses(assets: Assets, symmetric_adjustment: float, rules: Rules) -> dict[str, float]:
    bound = rules["symmetric_adjustment_bound"]
    adjustment = min(max(symmetric_adjustment, -bound), bound)
    return {kind: assets.worth(kind) * (rules[f"{kind}_shock"] + adjustment) for kind in EQUITIES}


def spread_losses(assets: Assets, rules: Rules) -> Floats:
    """By holding."""
    starts, duration = np.array(rules.value("spread_bands")), np.maximum(assets.duration, 1)
    band, step = np.searchsorted(starts, duration) - 1, assets.credit_step  # a band includes its upper end
    shock = np.where(assets.among("government_bond"), rules["government_spread_shock"], 0)
    for table, rows in (
        ("spread", assets.among(*BONDS) & ~assets.among("government_bond")),
        ("covered_spread", _well_covered(assets)),
        ("other_government_spread", assets.among("other_government_bond") & (step < UNRATED)),
    ):
        if rows.any():
            base, slope = (
                np.array(rules.value(f"{table}_{part}"))[band[rows], step[rows]] for part in ("base", "slope")
            )
            shock[rows] = base + slope * (duration - starts[band])[rows]
    return np.asarray(assets.value * np.minimum(1, shock))


def concentrations(assets: Assets, rules: Rules) -> dict[str, Floats]:
    """Art. 182-187, by name: its first holding, exposure, credit step, threshold and charge.

    An issuer's buildings and its best covered bonds are names of their own, and so are a state's bonds.
    """
    rows = np.flatnonzero((assets.issuer != "") & ~assets.among("government_bond", "cash") & (assets.value > 0))
    ordinary, building, covered, state = range(4)
    group = np.select(
        [assets.among("property"), _well_covered(assets), assets.among("other_government_bond")],
        [building, covered, state],
        ordinary,
    )[rows]
    issuer = pd.factorize(assets.issuer[rows])[0]
    _, first, name = np.unique(4 * issuer + group, return_index=True, return_inverse=True)
    value, group = assets.value[rows], group[first]
    steps = np.where(assets.credit_step == UNRATED, _UNRATED_COUNTS_AS, assets.credit_step)[rows]
    exposure = np.bincount(name, value).astype(np.float64)
    step = np.ceil(np.bincount(name, value * steps) / exposure - 1e-9).astype(np.int64)
    share = np.select(
        [group == building, group == covered],
        [rules["property_concentration_threshold"], rules["covered_concentration_threshold"]],
        np.array(rules.value("concentration_threshold"))[step],
    )
    factor = np.select(
        [group == building, group == state],
        [rules["property_concentration_shock"], np.array(rules.value("other_government_concentration_shock"))[step]],
        np.array(rules.value("concentration_shock"))[step],
    )
    threshold = share * assets.value[~assets.at_bank].sum()
    charge = factor * np.maximum(exposure - threshold, 0)
    return {"holding": rows[first], "exposure": exposure, "step": step, "threshold": threshold, "charge": charge}


def concentration_risk(assets: Assets, rules: Rules) -> float:
    return float(np.linalg.norm(concentrations(assets, rules)["charge"]))


def currency_risk(assets: Assets, rules: Rules) -> float:
    """The liabilities are all in the firm's own currency, so it is the fall of each other one that costs."""
    return rules["currency_shock"] * float(assets.value[assets.currency != ""].sum())


def _well_covered(assets: Assets) -> Flags:
    return np.asarray(assets.among("covered_bond") & (assets.credit_step <= 1))
