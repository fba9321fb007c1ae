"""The components of longevity risk that move a whole table: each adds to the log of its force of mortality."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.liabilities.cohorts import Cohorts
from orsaflow.actuarial.longevity.moving_drift import SINCE_1950, MovingDrift
from orsaflow.actuarial.tables.table import force, probability

COMPONENTS = TREND, CHANCE, LEVEL, BASIS = ("trend", "chance", "level", "basis")
TOTAL = "total"
HORIZONS = ONE_YEAR, RUN_OFF = ("one_year", "run_off")
SEXES = ("female", "male")
ASSUMED_LEVEL_SD, BASIS_SD = 0.05, 0.015
BASIS_OVER_RUN_OFF = 2  # as neighbouring countries drift apart over 20 years


class Level(NamedTuple):
    """The lasting error of one sex's table."""

    sd: float = ASSUMED_LEVEL_SD
    measured_on: str = ""  # the lives that measure it, or none. Sexes that share them share the error


@dataclass(frozen=True)
class Assumptions:
    components: tuple[str, ...] = COMPONENTS
    trend: MovingDrift = SINCE_1950
    levels: Mapping[str, Level] = field(default_factory=lambda: dict.fromkeys(SEXES, Level()))  # of the book's sexes
    basis_sd: float = BASIS_SD
    missing_years: int = 0  # between the last year of data and the valuation date

    @property
    def assumed(self) -> tuple[str, ...]:
        """The components that rest on judgement."""
        measured = all(level.measured_on for level in self.levels.values())
        return tuple(name for name in self.components if name == BASIS or (name == LEVEL and not measured))

    def loadings(self, component: str, horizon: str, years: int) -> Floats:
        """`[sex, j, k]`: what each of k independent standard normals adds to the log force in year j."""
        if component == TREND:
            one_year = horizon == ONE_YEAR
            return for_both_sexes(
                self.trend.next_year(years) if one_year else self.trend.run_off(years, self.missing_years)
            )
        if component == BASIS:
            return for_both_sexes(
                np.full((years, 1), self.basis_sd * (1 if horizon == ONE_YEAR else BASIS_OVER_RUN_OFF))
            )
        sources = sorted({level.measured_on for level in self.levels.values()})
        loadings = np.zeros((len(SEXES), years, len(sources)))
        for sex, level in self.levels.items():
            loadings[SEXES.index(sex), :, sources.index(level.measured_on)] = level.sd
        return loadings

    def draw(self, component: str, horizon: str, years: int, seed: int, scenarios: int) -> "Shift":
        loadings = self.loadings(component, horizon, years)
        purpose = component if component == LEVEL else f"{component} {horizon}"  # the level's error has no horizon
        return Shift(loadings, normals(seed, purpose, scenarios, loadings.shape[2]))


class Shift(NamedTuple):
    """One component in every scenario."""

    loadings: Floats  # [sex, j, k]
    draws: Floats  # [scenario, k]

    def at(self, scenarios: Ints) -> Floats:
        """`[sex, j, scenario]`"""
        return self.loadings @ self.draws[scenarios].T


def for_both_sexes(by_year: Floats) -> Floats:
    return np.stack([by_year] * len(SEXES))


def normals(seed: int, purpose: str, scenarios: int, count: int) -> Floats:
    """`[scenario, count]`. The first columns are the same whatever the count."""
    draws = np.empty((scenarios, count))
    for chunk in montecarlo.split(seed, f"longevity {purpose}", scenarios):
        draws[chunk.scenarios] = chunk.generator().standard_normal((count, montecarlo.CHUNK)).T[: chunk.size]
    return draws


def together(shifts: Sequence[Shift], scenarios: Ints, years: int) -> Floats:
    return sum((shift.at(scenarios) for shift in shifts), np.zeros((len(SEXES), years, len(scenarios))))


def sex_of(cohorts: Cohorts) -> Ints:
    return np.asarray(np.searchsorted(SEXES, cohorts.sex))


def shifted(q: Floats, cohorts: Cohorts, shift: Floats) -> Floats:
    """`q[j, cohort, scenario]` once `shift[sex, j, scenario]` is added to the log force. The closing q stays 1."""
    multiples = np.exp(shift).transpose(1, 0, 2)[:, sex_of(cohorts)]
    multiples *= force(q)[:, :, None]
    return probability(multiples)
