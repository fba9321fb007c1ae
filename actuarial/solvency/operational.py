"""Operational risk."""

from typing import Any

import numpy as np

from orsaflow.actuarial.solvency.rules import Rules


def operational_risk(bscr: Any, best_estimate: Any, earned: Any, earned_before: Any, rules: Rules) -> Any:
    """For amounts or arrays of them, all gross of reinsurance. Premiums are of the last year and the one before."""
    growth = np.maximum(earned - rules["operational_growth"] * earned_before, 0)
    on_premiums = rules["operational_premiums"] * (earned + growth)
    on_provisions = rules["operational_provisions"] * np.maximum(best_estimate, 0)
    return np.minimum(rules["operational_cap"] * bscr, np.maximum(on_premiums, on_provisions))
