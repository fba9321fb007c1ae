"""Raw rates by age: Hoem's, and Kaplan and Meier's with late entry, with their intervals and bands."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import gammaincinv

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.experience.exposure import DAYS_A_YEAR
from orsaflow.actuarial.montecarlo import Z95


def poisson_interval(count: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
    """Garwood's exact interval for a Poisson mean. It holds at least as often as it claims, even at no deaths."""
    deaths, tail = np.asarray(count, dtype=np.float64), (1 - level) / 2
    low = np.where(deaths > 0, gammaincinv(np.maximum(deaths, 1e-300), tail), 0)
    return low, np.asarray(gammaincinv(deaths + 1, 1 - tail), dtype=np.float64)


def hoem(exposures: pd.DataFrame, ages: tuple[int, int], repeats: float = 1) -> pd.DataFrame:
    """Deaths over years exposed, which estimates m. Šidák's band holds at all of `ages` together."""
    totals = exposures.groupby("age")[["deaths", "exposure_days"]].sum().reset_index()
    years = totals["exposure_days"] / DAYS_A_YEAR
    exposed = years.where(years > 0) / repeats
    deaths = totals["deaths"] / repeats  # the effective number
    banded = exposed.where(totals["age"].between(*ages))
    low, high = poisson_interval(deaths)
    band_low, band_high = poisson_interval(deaths, 0.95 ** (1 / max(banded.count(), 1)))
    return totals[["age", "deaths"]].assign(
        exposure_years=years,
        hoem_rate=deaths / exposed,
        hoem_low=low / exposed,
        hoem_high=high / exposed,
        band_low=band_low / banded,
        band_high=band_high / banded,
    )


class KaplanMeier:
    """On spells (entry, exit]: a life that enters at the very age of a death is not at risk for it."""

    def __init__(self, entry: Floats, leave: Floats, died: Flags, repeats: float = 1) -> None:
        self._entries, self._exits = np.sort(entry), np.sort(leave)
        self.ages, self.deaths = np.unique(leave[died & (leave > entry)], return_counts=True)
        self.at_risk = self.at_risk_at(self.ages)
        with np.errstate(divide="ignore"):  # infinite where the last life at risk dies
            self._hazards = -np.log1p(-self.deaths / self.at_risk)
            self._greenwood = repeats * self.deaths / self.at_risk / (self.at_risk - self.deaths)

    def at_risk_at(self, ages: Floats) -> Ints:
        return np.asarray(np.searchsorted(self._entries, ages) - np.searchsorted(self._exits, ages))

    def by_age(self) -> pd.DataFrame:
        """Each age's q on its own deaths, so that an empty risk set at one age does not spoil the later ones."""
        age, size = np.ceil(self.ages).astype(np.int64) - 1, int(self._exits[-1]) + 1
        hazard, variance = np.bincount(age, self._hazards, size), np.bincount(age, self._greenwood, size)
        with np.errstate(all="ignore"):  # there is no interval without a death, or without a survivor
            spread = np.exp(Z95 * np.sqrt(variance) / hazard)
            columns = {
                "kaplan_meier_q": -np.expm1(-hazard),
                "kaplan_meier_se": np.exp(-hazard) * np.sqrt(variance),
                "kaplan_meier_low": -np.expm1(-hazard / spread),
                "kaplan_meier_high": -np.expm1(-hazard * spread),
            }
        return pd.DataFrame({"age": np.arange(size), **columns})

    def survival(self, start: float, ages: Floats) -> pd.DataFrame:
        """From `start` to each age, with Greenwood's error and Nair's equal-precision band over those ages."""
        later = self.ages > start
        reached = np.searchsorted(self.ages[later], ages, side="right")
        survival = np.exp(-np.r_[0, np.cumsum(self._hazards[later])][reached])
        variance = np.r_[0, np.cumsum(self._greenwood[later])][reached]
        se = survival * np.sqrt(np.where(survival > 0, variance, np.nan))
        usable = variance[(variance > 0) & np.isfinite(variance)]
        margin = (
            equal_precision_constant(usable[0], usable[-1]) * np.where(se > 0, se, np.nan) if len(usable) else np.nan
        )
        bands = {"band_low": np.maximum(survival - margin, 0), "band_high": np.minimum(survival + margin, 1)}
        return pd.DataFrame({"age": ages, "survival": survival, "greenwood_se": se, **bands})

    def empty_at(self) -> Floats:
        """Ages at which nobody is left at risk, though others enter later."""
        ends = self._exits[:-1][self._exits[:-1] < self._entries[1:]]
        wiped_out = self.ages[(self.at_risk == self.deaths) & (self.ages < self._exits[-1])]
        return np.union1d(ends, wiped_out)


def equal_precision_constant(first_variance: float, last_variance: float) -> float:
    """The 95% multiplier of Nair's band, by Miller and Siegmund's approximation, from Greenwood's sums."""
    span = np.log(last_variance / first_variance)

    def excess(c: float) -> float:
        return float(np.exp(-c * c / 2) / np.sqrt(2 * np.pi) * (4 / c + (c - 1 / c) * span) - 0.05)

    return float(brentq(excess, 1.5, 6))
