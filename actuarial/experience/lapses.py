"""Lapse rates by whole years of seniority."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.exposure import DAYS_A_YEAR, exposure_by_ages
from orsaflow.actuarial.experience.raw_rates import KaplanMeier
from orsaflow.actuarial.experience.spells import Spells

INSTANT = 1e-6  # years


def lapse_rates(spells: Spells) -> pd.DataFrame:
    """The yearly probability of lapsing, were there no deaths. Kaplan-Meier's holds when lapses bunch on a day."""
    entry, leave = spells.seniorities()
    np.maximum(entry, 0, out=entry)
    np.maximum(leave, INSTANT, out=leave)
    cells = exposure_by_ages(entry, leave, spells.lapsed).set_index("age")
    estimate = KaplanMeier(entry, leave, spells.lapsed)
    rates = estimate.by_age().set_index("age")["kaplan_meier_q"]
    moments = cells.index.to_numpy() + np.array([[2 * INSTANT], [0.5], [1]])
    columns = {
        "lapses": cells["deaths"],
        "exposure_years": cells["exposure_days"] / DAYS_A_YEAR,
        "lapse_rate": rates.reindex(cells.index),
        "at_risk": estimate.at_risk_at(moments).min(axis=0),
    }
    return pd.DataFrame(columns).rename_axis("seniority").reset_index()
