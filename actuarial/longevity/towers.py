"""The Towers Perrin projection: mortality falls each year by a random factor of its band of ages."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.cohorts import Cohorts
from orsaflow.actuarial.longevity.factors import band_index
from orsaflow.actuarial.montecarlo import CHUNK, Chunk, Surfaces, split
from orsaflow.actuarial.tables.table import running_product, scale


@dataclass(frozen=True)
class Towers:
    factors: pd.DataFrame  # sex, band_start, mean, sd; "total" serves a sex that has no rows
    per_year: bool  # a new draw each year, or one held for the whole scenario
    scenarios: int
    seed: int

    def simulate(self, cohorts: Cohorts, q: Floats) -> Surfaces:
        """Every call sees the same draws, whatever the lives."""
        draw = partial(self._surface, q, self._moments(cohorts, len(q)))
        return Surfaces(draw, split(self.seed, "towers", self.scenarios), "the Towers Perrin view")

    def _surface(self, q: Floats, moments: Floats, chunk: Chunk) -> Floats:
        mean, sd = moments
        draws = chunk.generator().standard_normal((len(q) if self.per_year else 1, 1, CHUNK))[..., : chunk.size]
        yearly_ratio = np.multiply(-sd, draws)
        yearly_ratio += 1 - mean
        return scale(q[:, :, None], running_product(yearly_ratio))

    def _moments(self, cohorts: Cohorts, years: int) -> Floats:
        moments = np.empty((2, years, len(cohorts.age), 1))
        by_sex = dict(list(self.factors.sort_values("band_start").groupby("sex")))
        for sex in np.unique(cohorts.sex):
            sex_factors = by_sex[sex] if sex in by_sex else by_sex["total"]
            ages = cohorts.age[cohorts.sex == sex] + np.arange(years)[:, None]
            band = band_index(sex_factors["band_start"].tolist(), ages)
            moments[:, :, cohorts.sex == sex, 0] = sex_factors[["mean", "sd"]].to_numpy().T[:, band]
        return moments
