"""The first year's mortality as the whole longevity risk draws it over one year."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.cohorts import Cohorts
from orsaflow.actuarial.longevity.components import (
    BASIS,
    LEVEL,
    ONE_YEAR,
    SEXES,
    TREND,
    Assumptions,
    normals,
    sex_of,
)
from orsaflow.actuarial.tables.table import force, probability

TYPICAL_YEARS = 20  # over which a scenario's shifts are averaged into one figure


@dataclass(frozen=True)
class WholeRiskYear:
    """Surprises are `[scenario, k]`: standard normals for the trend, the levels and the basis, then chance's shift."""

    assumptions: Assumptions
    chance: Floats  # sorted: for each loss by chance, net of treaties, the lasting shift that costs as much

    def surprises(self, seed: int, count: int) -> Floats:
        draws = normals(seed, "primary", count, self.loadings(1).shape[2])
        draws[:, -1] = np.interp(ndtr(draws[:, -1]), np.linspace(0, 1, len(self.chance)), self.chance)
        return draws

    def level(self, surprises: Floats) -> Floats:
        return np.asarray(surprises @ self.loadings(TYPICAL_YEARS).mean(axis=(0, 1)))

    def score(self, surprises: Floats) -> Floats:
        """The nation's surprise: it alone can move with the markets."""
        return surprises[:, 0]

    def loadings(self, years: int) -> Floats:
        """`[sex, j, k]`"""
        assumptions = self.assumptions
        moves = [
            assumptions.loadings(name, ONE_YEAR, years) * (name in assumptions.components)
            for name in (TREND, LEVEL, BASIS)
        ]
        return np.concatenate([*moves, np.ones((len(SEXES), years, 1))], axis=2)


class ShiftedSurfaces:
    """Borrowers share the nation's trend with annuitants. The other components are the annuitants' own."""

    def __init__(self, year: WholeRiskYear, cohorts: Cohorts, q: Floats, annuities: bool) -> None:
        self._force, self._sex, self._loadings = force(q)[:, :, None], sex_of(cohorts), year.loadings(len(q))
        self._loadings[:, :, 1:] *= annuities

    def first_year(self, noise: Floats) -> Floats:
        return np.exp(self._loadings @ noise[:, :, 0].T).transpose(1, 0, 2)[:, self._sex]

    def q(self, ratios: Floats) -> Floats:
        return probability(self._force * ratios)
