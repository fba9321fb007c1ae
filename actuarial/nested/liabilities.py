"""The books' expected cash flows in each scenario of mortality, from the one valuation engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.liabilities.cash_flows import CashFlows
from orsaflow.actuarial.montecarlo import Mapper, in_turn
from orsaflow.actuarial.nested.books import FIXED, Book
from orsaflow.actuarial.nested.mortality import MortalityModel, Surfaces
from orsaflow.actuarial.nested.whole_risk import ShiftedSurfaces, WholeRiskYear

ANCHORS = np.array([-2.5758, 0, 2.5758])  # scores of mortality: its two one-in-200 years, and its median
AT_ONCE = 50  # surfaces


class Liabilities:
    """Flows are `[part, scenario, time]`, over all the books. `other` is owed today, and grows like cash.

    `certain` flows are the same on every table.
    """

    def __init__(
        self,
        books: Sequence[Book],
        mortality: MortalityModel | WholeRiskYear | None,
        other: float = 0,
        certain: CashFlows | None = None,
    ) -> None:
        self.mortality, self._books, certain = mortality, books, certain or CashFlows()
        due = certain.amounts != 0
        times, amounts = np.r_[0.0, certain.times[due].round(9)], np.r_[other, certain.amounts[due]]
        self.times = np.unique(np.concatenate([times, [1.0], *(book.times for book in books)]))
        self._certain = np.bincount(np.searchsorted(self.times, times), amounts, len(self.times))
        self._positions = [np.searchsorted(self.times, book.times) for book in books]
        self._futures: list[Surfaces] = []
        self._surfaces: Sequence[Surfaces | ShiftedSurfaces] = self._futures
        if isinstance(mortality, WholeRiskYear):  # the annuities come first
            self._surfaces = [ShiftedSurfaces(mortality, book.cohorts, book.q, book is books[0]) for book in books]
        elif mortality:
            self._futures += [Surfaces(mortality, book.cohorts, book.q) for book in books]
        self.central = self._together([book.central[:, :, None] for book in books], 1)

    @property
    def years(self) -> int:
        """Enough to cover the year that the last flow starts or falls in."""
        return int(self.times[-1]) + 1

    def after(self, surprises: Floats | None) -> Floats:
        """The first year as simulated, and later ones on the central forecast adjusted to it."""
        if surprises is None:
            return self.central
        parts = (surprises[first : first + AT_ONCE, :, None] for first in range(0, len(surprises), AT_ONCE))
        return np.concatenate([self.on([own.first_year(part) for own in self._surfaces]) for part in parts], axis=1)

    def on(self, ratios: Sequence[Floats]) -> Floats:
        """With each book's force of mortality multiplied by its `ratios[j, cohort, scenario]`."""
        flows = [book.flows(own.q(ratio)) for book, own, ratio in zip(self._books, self._surfaces, ratios, strict=True)]
        return self._together(flows, ratios[0].shape[2])

    def secondary(self, block: tuple[int, int, int]) -> Floats:
        """`[start, part, time]`: what antithetic futures of mortality add to central flows, summed over them.

        The first start is today. In the others, each future is adjusted to a first year at one of the anchors.
        """
        assert isinstance(self.mortality, MortalityModel)
        seed, number, pairs = block
        anchors = self.mortality.typical(ANCHORS)
        first_years = [own.first_year(anchors[:, :, None]) for own in self._surfaces]
        total = -2 * pairs * np.concatenate([self.central, self.after(anchors)], axis=1)
        for generator, size in montecarlo.chunks(seed, f"secondary mortality {number}", pairs):
            noise = self.mortality.noise(generator, size, max(own.years for own in self._futures))
            for half in np.array_split(noise, -(-2 * size // AT_ONCE)):
                both = np.concatenate([half, -half])
                futures = [own.whole_future(both) for own in self._futures]
                total[:, 0] += self.on(futures).sum(axis=1)
                later = [future / own.first_year(both) for future, own in zip(futures, self._surfaces, strict=True)]
                for at in range(len(ANCHORS)):
                    adjusted = [own * first[:, :, at, None] for own, first in zip(later, first_years, strict=True)]
                    total[:, 1 + at] += self.on(adjusted).sum(axis=1)
        return np.asarray(total.transpose(1, 0, 2))

    def _together(self, by_book: Sequence[Floats], scenarios: int) -> Floats:
        summed = np.zeros((2, scenarios, len(self.times)))
        summed[FIXED] = self._certain
        for flows, positions in zip(by_book, self._positions, strict=True):
            summed[:, :, positions] += flows.transpose(0, 2, 1)
        return summed


@dataclass(frozen=True)
class Convexity:
    """How far the mean flows over secondary futures of mortality lie from those of the central forecast.

    Those futures are independent of the markets' paths, so a value needs only their mean. It is exact at the
    anchors, and a parabola through them elsewhere, which saves a projection for each scenario and path.
    """

    sums: Floats  # [block, start, part, time]
    paths: Ints  # by block

    @classmethod
    def of(cls, liabilities: Liabilities, edges: Sequence[int], seed: int, run: Mapper = in_turn) -> Self:
        """With as many futures in each block as the markets' table has paths there."""
        pairs = (np.diff(edges) + 1) // 2
        blocks = [(seed, number, int(own)) for number, own in enumerate(pairs)]
        return cls(np.array(run(Liabilities.secondary, liabilities, blocks)), 2 * pairs)

    def today(self, blocks: range) -> Floats:
        return self._mean(blocks)[0:1].transpose(1, 0, 2)

    def after(self, scores: Floats, blocks: range) -> Floats:
        weights = np.vander(scores, len(ANCHORS)) @ np.linalg.inv(np.vander(ANCHORS))
        return np.asarray(weights @ self._mean(blocks)[1:].transpose(1, 0, 2))

    def _mean(self, blocks: range) -> Floats:
        return np.asarray(self.sums[blocks].sum(axis=0) / self.paths[blocks].sum())
