"""A back-test of the capital itself: the moving drift's bounds on an annuity, against what the next years did.

At each year-end, every age's level and drift are the filter's estimates from the data to that date. The annuity pays
1 a year in arrears, to the last age of the data. Over one year, its outcome is its value with that year's rates and
the revised estimates. Over a longer span, it is what the payments of those years really cost.
"""

from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri

from orsaflow.actuarial.arrays import Floats, tail_sums
from orsaflow.actuarial.longevity.moving_drift import FEWEST_YEARS, MovingDrift

AGES, SPANS = (55, 65, 75, 85), (1, 10, 20)
LAST_AGE = 99
INTEREST = 0.02
BOUNDS = {"bound_95": 0.95, "bound_99_5": 0.995}


def backtest_capital(log_rates: pd.DataFrame, trend: MovingDrift) -> pd.DataFrame:
    """From one sex's rates by year and age. A span that includes a missing year is not tested."""
    single_ages = log_rates.reindex(columns=range(AGES[0], LAST_AGE + 1))
    usable = single_ages.notna().sum()
    # From the first age that most years have, up to the next that they lack.
    present = usable.index[(usable > usable.max() / 2)]
    ages = present[present - present.min() == np.arange(len(present))] if len(present) else present
    rates, rows = single_ages[ages].to_numpy(np.float64), []
    known = ~np.isnan(rates).any(axis=1)
    if not len(ages) or known.sum() <= FEWEST_YEARS:
        return pd.DataFrame(columns=["age", "span", "year", "outcome", *BOUNDS])
    filtered = list(trend.filter(rates))
    for age, span in product(AGES, SPANS):
        term = ages[-1] + 1 - age if span == 1 else span
        if age not in ages or term < 5 or age + term > ages[-1] + 1:
            continue
        ahead = np.arange(term)
        columns = age - ages[0] + ahead
        loadings = trend.next_year(term) if span == 1 else trend.run_off(term)
        for origin in np.flatnonzero(known)[FEWEST_YEARS - 1 :]:
            if origin + span >= len(rates) or not known[origin + 1 : origin + span + 1].all():
                continue
            today, later = filtered[origin], filtered[origin + 1]
            central = today.level[columns] + (ahead + 1) * today.drift[columns]
            outcome = later.level[columns] + ahead * later.drift[columns]
            outcome[:span] = rates[origin + 1 + ahead[:span], columns[:span]]
            values = {"outcome": _payments(outcome).sum()}
            values |= {name: _bound(central, loadings, level) for name, level in BOUNDS.items()}
            rises = {name: value / _payments(central).sum() - 1 for name, value in values.items()}
            rows.append({"age": age, "span": span, "year": log_rates.index[origin], **rises})
    return pd.DataFrame(rows, columns=["age", "span", "year", "outcome", *BOUNDS])


def _payments(log_rates: Floats) -> Floats:
    return np.asarray(np.exp(-np.cumsum(np.exp(log_rates) + np.log1p(INTEREST))))


def _bound(central: Floats, loadings: Floats, level: float) -> float:
    """The value on the likeliest path among those that far out: exact over one year, and to first order beyond."""
    direction = loadings.T @ (np.exp(central) * tail_sums(_payments(central)))
    return float(_payments(central - ndtri(level) * loadings @ direction / (np.linalg.norm(direction) or 1)).sum())
