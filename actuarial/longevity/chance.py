"""Chance: who dies, and when.

People are drawn one by one wherever that can show: all of a small book, and in a large one those who cost most. The
others of each band of ages form a crowd, drawn as one amount with their exact variance and skewness.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.longevity.components import ONE_YEAR, RUN_OFF, normals
from orsaflow.actuarial.longevity.people import ALIVE, DEAD, People
from orsaflow.actuarial.montecarlo import Chunk
from orsaflow.actuarial.tables.table import survivors
from orsaflow.threads import in_threads

ALWAYS_ONE_BY_ONE = {ONE_YEAR: 10_000, RUN_OFF: 500}  # few people die in a year, so it takes more to make a crowd
MOST_SKEWNESS = 0.25  # of a crowd: that of 16 expected deaths
MOST_OF_A_CROWD = 0.02  # one person's share of its variance
PEOPLE_AT_ONCE, DRAWS_AT_ONCE = 10_000, 200_000


class Chance(ABC):
    """Over one horizon. Losses are `[band, scenario]`, and a scenario has the same luck on any table."""

    def __init__(self, people: People, cumulants: Floats, band: Ints, horizon: str, seed: int, scenarios: int) -> None:
        self.bands, self._q = int(band.max()) + 1, people.q
        self.one_by_one = drawn_one_by_one(cumulants, band, ALWAYS_ONE_BY_ONE[horizon])
        self._outcomes = people.outcomes(self.one_by_one)[horizon]
        self._lives = self._outcomes.lives
        self._band = band[self.one_by_one][self._lives.person]  # of each life
        self._stream = Chunk(seed, f"longevity lives {horizon}", 0, scenarios)
        self._expected = self._by_band(band, cumulants[0] * self.one_by_one)
        self._best_estimate = self._by_band(band, cumulants[0])
        variance, third = (self._by_band(band, moment * ~self.one_by_one) for moment in cumulants[1:])
        self._crowds = skewed(normals(seed, f"crowds {horizon}", scenarios, self.bands).T, variance, third)
        self._prepare()

    def alone(self) -> Floats:
        """Every scenario's loss on the best estimate's table."""
        return np.asarray(np.hstack(list(in_threads(self._central, self._blocks()))) + self._crowds)

    @abstractmethod
    def on(self, q: Floats, values: Floats, scenarios: Ints) -> Floats:
        """What chance adds to `values[band, crowd or one by one, scenario]`, the book's on `q[j, cohort, scenario]`."""

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def _central(self, scenarios: Ints) -> Floats: ...

    def _blocks(self) -> Iterator[Ints]:
        count, size = self._stream.size, DRAWS_AT_ONCE // len(self._band) + 8
        return (np.arange(first, min(first + size, count)) for first in range(0, count, size))

    def _uniforms(self, scenarios: Ints) -> Floats:
        """`[scenario, life]` for scenarios in rising order. Each has its own place in one stream."""
        generator, uniforms = self._stream.generator(), np.empty((len(scenarios), len(self._band)))
        skipped = np.diff(scenarios, prepend=-1) - 1
        starts = np.union1d(0, np.flatnonzero(skipped))
        for start, run in zip(starts, np.split(uniforms, starts[1:]), strict=True):
            generator.bit_generator.advance(int(skipped[start]) * len(self._band))  # type: ignore[attr-defined]
            generator.random(out=run)
        return uniforms

    def _by_band(self, band: Ints, amounts: Floats) -> Floats:
        return np.asarray(np.bincount(band, amounts, self.bands), dtype=np.float64)[:, None]

    def _adder(self, band: Ints, amounts: Floats) -> sparse.csr_array:
        return sparse.csr_array((amounts, (band, np.arange(len(band)))), shape=(self.bands, len(band)))


class OneYear(Chance):
    """Each life dies or not, and the survivors are valued."""

    def _prepare(self) -> None:
        single, joint, people = self._outcomes.single, self._outcomes.joint, self._lives.people
        neither, spouse_only, both, annuitant_only = joint[:, [2, 1, 2, 3], [DEAD, DEAD, ALIVE, DEAD]].T
        # What a life's death changes, and what more changes when both of a couple die.
        self._of_a_death = single[:, DEAD] - single[:, ALIVE]
        self._of_a_death[:people] += np.bincount(self._lives.partner, spouse_only - both, people)
        self._of_a_death[people:] += annuitant_only - both
        self._of_two = neither - spouse_only - annuitant_only + both
        self._adders = self._adder(self._band, self._of_a_death), self._adder(self._band[people:], self._of_two)
        self._dying = self._lives.dying(self._q)
        self._mean = self._expected_change(self._dying[:, None])

    def on(self, q: Floats, values: Floats, scenarios: Ints) -> Floats:
        dying = self._lives.dying(q)
        expected = self._expected_change(dying)
        # Survivors are worth more on a lighter table: by as much as their band, once the year's deaths are set apart.
        at_todays_prices = self._best_estimate + expected - self._mean
        worth = np.divide(values.sum(axis=1), at_todays_prices, out=np.ones_like(expected), where=at_todays_prices > 0)
        deaths = dying.sum(axis=0) / (self._dying.sum() or 1)
        crowds = self._crowds[:, scenarios] * np.sqrt(deaths)
        return np.asarray(worth * (self._change(self._uniforms(scenarios) < dying.T) - expected + crowds))

    def _central(self, scenarios: Ints) -> Floats:
        return self._change(self._uniforms(scenarios) < self._dying) - self._mean

    def _change(self, dead: Flags) -> Floats:
        """From `dead[scenario, life]`."""
        count, people = len(dead), self._lives.people
        scenario, life = np.divmod(np.flatnonzero(dead), dead.shape[1])
        change = self._of_a_death[life]
        spouses = np.flatnonzero(life >= people)
        spouse = life[spouses] - people
        change[spouses] += self._of_two[spouse] * dead[scenario[spouses], self._lives.partner[spouse]]
        total = np.bincount(self._band[life] * count + scenario, change, self.bands * count)
        return np.asarray(total, dtype=np.float64).reshape(self.bands, count)

    def _expected_change(self, dying: Floats) -> Floats:
        both = dying[self._lives.partner] * dying[self._lives.people :]
        return np.asarray(self._adders[0] @ dying + self._adders[1] @ both)


class RunOff(Chance):
    """Each life has a lifetime."""

    def _prepare(self) -> None:
        self._to_bands = self._adder(self._band, np.ones(len(self._band)))
        self._steps = 2 ** np.arange(len(self._q).bit_length())[::-1]
        self._survivors = self._searchable(self._q[:, :, None])

    def on(self, q: Floats, values: Floats, scenarios: Ints) -> Floats:
        return np.asarray(self._paid(self._searchable(q), scenarios) - values[:, 1] + self._crowds[:, scenarios])

    def _central(self, scenarios: Ints) -> Floats:
        return self._paid(self._survivors, scenarios) - self._expected

    def _searchable(self, q: Floats) -> Floats:
        """Survivors as `[scenario, cohort, j]`, with zeros up to a power of two."""
        alive = np.zeros((q.shape[2], q.shape[1], 2 * self._steps[0]))
        alive[:, :, : len(q) + 1] = survivors(q).T
        return alive

    def _paid(self, alive: Floats, scenarios: Ints) -> Floats:
        lives, single, joint = self._lives, self._outcomes.single, self._outcomes.joint
        # A life dies when its cohort's l falls to a random share of today's. The year is found by bisection.
        last_l = self._uniforms(scenarios) * (1 - lives.fraction * (1 - alive[:, lives.cohort, 1]))
        start = (np.arange(len(alive))[:, None] * alive.shape[1] + lives.cohort) * alive.shape[2]
        place, flat = np.broadcast_to(start, last_l.shape).copy(), alive.ravel()
        for step in self._steps:
            place += step * (flat[step:].take(place) > last_l)
        year = place - start
        paid = single.take(year + np.arange(len(single)) * single.shape[1])
        annuitant, spouse = year[:, lives.partner], year[:, lives.people :]
        gap = np.clip(annuitant - spouse, -2, 2) + 2
        paid[:, lives.people :] += joint[np.arange(len(joint)), gap, np.minimum(annuitant, spouse)]
        return np.asarray(self._to_bands @ paid.T)


def chance_of(people: People, band: Ints, seed: int, scenarios: int) -> dict[str, Chance]:
    """By horizon. `band` is each person's."""
    block = np.arange(len(band)) // PEOPLE_AT_ONCE

    def cumulants(number: int) -> dict[str, Floats]:
        return {horizon: outcomes.cumulants() for horizon, outcomes in people.outcomes(block == number).items()}

    parts = list(in_threads(cumulants, range(block[-1] + 1)))
    kinds: dict[str, type[OneYear | RunOff]] = {ONE_YEAR: OneYear, RUN_OFF: RunOff}
    return {
        horizon: kind(people, np.hstack([part[horizon] for part in parts]), band, horizon, seed, scenarios)
        for horizon, kind in kinds.items()
    }


def drawn_one_by_one(cumulants: Floats, band: Ints, at_least: int) -> Flags:
    """Those of largest variance, and as many more as it takes to leave in each band a crowd that is nearly normal."""
    _, variance, third = cumulants
    # In single precision like people tie, whatever the order in which their policies were added up.
    smallest_first = np.argsort((variance / (variance.max() or 1)).astype(np.float32), kind="stable")[:-at_least]
    one_by_one = np.ones(len(band), bool)
    for number in np.unique(band):
        people = smallest_first[band[smallest_first] == number]
        spread = np.cumsum(variance[people])
        smooth = variance[people] <= MOST_OF_A_CROWD * spread
        even = np.abs(np.cumsum(third[people])) <= MOST_SKEWNESS * spread**1.5
        one_by_one[people[: np.flatnonzero(smooth & even).max(initial=-1) + 1]] = False
    return one_by_one


def skewed(normal: Floats, variance: Floats, third: Floats) -> Floats:
    """A centred gamma with these moments, by Wilson and Hilferty's cube, expanded so that the skewness may be 0."""
    skewness = np.divide(third, variance**1.5, out=np.zeros_like(third), where=variance**1.5 > 0)
    root = normal / 6 - skewness / 36
    return np.asarray(np.sqrt(variance) * 2 * root * (3 + skewness * root * (3 + skewness * root)))
