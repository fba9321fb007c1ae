"""Yearly mortality improvement by band of ages."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from orsaflow.errors import OrsaflowError, some, warn
from orsaflow.sentences import say

FEWEST_FACTORS = 3  # Shapiro-Wilk needs three


def band_rates(population: pd.DataFrame, bands: Sequence[int]) -> pd.DataFrame:
    """The central death rate by year (rows) and band (columns), for one sex.

    Ages under the first band are left out, and the last band is open. A band with a missing cell has no
    rate that year: a rate on its other ages would pass for a change in mortality.
    """
    starts = np.sort(population["age"].unique())
    if astray := [band for band in bands if band not in starts and band > starts[0]]:
        raise OrsaflowError(
            f"no age group of the population starts at {some(astray)}; they start at {some(starts, 25)}"
        )
    if len(bands) > 1 and bands[1] <= starts[0]:
        raise OrsaflowError(f"the population starts at age {starts[0]}, so the first band is empty")

    cells = population[population["age"] >= bands[0]]
    grids = {name: cells.pivot(index="year", columns="age", values=name) for name in ("rate", "deaths", "exposure")}
    band_of_age = np.asarray(bands)[band_index(bands, grids["rate"].columns.to_numpy())]
    rates = {}
    for band in bands:
        rate, deaths, exposure = (grid.loc[:, band_of_age == band] for grid in grids.values())
        if rate.shape[1] == 1:
            rates[band] = rate.iloc[:, 0]
        elif grids["exposure"].isna().all(axis=None):
            raise OrsaflowError(
                f"the band from {band} merges several age groups, and the rates come without weights; "
                f"give population.weights, or a band for each of {some(starts, 25)}"
            )
        else:
            total = exposure.sum(axis=1, skipna=False)
            rates[band] = deaths.sum(axis=1, skipna=False) / total.where(total > 0)
    return pd.DataFrame(rates)


def band_index(bands: Sequence[int], ages: np.ndarray) -> np.ndarray:
    """Ages under the first band take the first band."""
    return np.maximum(np.searchsorted(bands, ages, side="right") - 1, 0)


def improvements(rates: pd.DataFrame, years: tuple[int, int], step: int, excluded: Collection[int]) -> pd.DataFrame:
    """The annualised fall in each band's rate over consecutive steps: `band_start`, `year`, `factor`.

    Steps start at the first of `years` and do not overlap, so that the factors can be independent.
    """
    ends = [end for end in range(years[0] + step, years[1] + 1, step) if {end, end - step}.isdisjoint(excluded)]
    usable = rates.where(rates > 0)
    ratio = usable.reindex(ends) / usable.reindex([end - step for end in ends]).to_numpy()
    factors = 1 - ratio ** (1 / step)
    if scarce := list(factors.columns[factors.count() < FEWEST_FACTORS]):
        raise OrsaflowError(
            f"the years {years[0]} to {years[1]} give fewer than {FEWEST_FACTORS} improvement factors "
            f"for the bands from {some(scarce)}"
        )
    if missing := list(factors.index[factors.isna().any(axis=1)]):
        warn(
            say(
                "factors-missing",
                "Improvement factors that end in {years} are left out for some bands: a rate that they need "
                "is missing or zero.",
                years=some(missing),
            )
        )
    history: pd.DataFrame = factors.rename_axis(index="year").reset_index()
    return history.melt("year", var_name="band_start", value_name="factor").dropna().astype({"band_start": int})


def summarise(history: pd.DataFrame) -> pd.DataFrame:
    by_band = history.groupby("band_start")["factor"]
    return by_band.agg(mean="mean", sd="std", observations="count", normality_p=normality_p).reset_index()


def normality_p(sample: "pd.Series[float] | np.ndarray") -> float:
    """Shapiro-Wilk's p-value, on the first 5,000 values since it is unreliable beyond; NaN if all are equal."""
    from scipy.stats import shapiro  # takes a second to import, which `orsaflow check` should not pay

    values = np.asarray(sample)[:5000]
    return float(shapiro(values).pvalue) if np.ptp(values) > 1e-14 else np.nan
