"""What a pandemic or a mass accident would cost the disability cover."""

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cash_flows import to_horizon
from orsaflow.actuarial.solvency.rules import SHOCKS


def catastrophe_charges(instalments: Floats, waiting: int, longest: int, curve: Curve) -> dict[str, Floats]:
    """By year t, from the instalments insured at each month's end. The mass accident lacks its country's ratio."""
    values = instalments * curve.discount(np.arange(1, len(instalments) + 1) / 12)
    years = np.arange(len(instalments) // 12)

    def benefits(last_month: int) -> Floats:
        """Were every borrower disabled from t until that month."""
        paid = [values[12 * t + waiting : 12 * t + last_month].sum() for t in years]
        return to_horizon(np.array(paid) / curve.discount(years))

    permanent, for_a_year = benefits(longest), benefits(min(12, longest))
    return {
        "pandemic": SHOCKS["pandemic_shock"] * permanent,
        "mass_accident": SHOCKS["accident_permanent_disability"] * permanent
        + SHOCKS["accident_year_of_disability"] * for_a_year,
    }
