"""A book's loss under any set of components.

Capital depends only on the worst scenarios. So all are ranked by the book's sensitivities, and the engine values the
worst of them, and then more until the ranking's largest error among them could not bring another into the tail.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.pooled import BLOCK, PooledBook
from orsaflow.actuarial.longevity.chance import Chance
from orsaflow.actuarial.longevity.components import SEXES, Shift, shifted, together
from orsaflow.actuarial.longevity.equivalent import equivalent_shock
from orsaflow.actuarial.montecarlo import CONFIDENCE, Z95, Estimate
from orsaflow.actuarial.tables.table import scale
from orsaflow.threads import in_threads

NUDGE = 1e-4
CUTS = np.sin(np.linspace(-0.5, 0.5, 41) * np.pi)  # closer together near 100%, where the value bends most
FLAT_SHIFTS = np.linspace(1.5, -1.5, 25)
FINE_SHIFTS = np.linspace(1.5, -1.5, 1201)
ROUNDING = 1e-10  # of the best estimate


class Luck(NamedTuple):
    chance: Chance
    alone: Floats  # [band, scenario]


class Losses(NamedTuple):
    """`[row, scenario]`, with a row for each band if they were asked for, and last the whole book.

    They are exact in each row's tail. Below it they are only known to be lower.
    """

    amounts: Floats
    by_chance: Floats  # [scenario]: chance's part of the whole book's loss, in its tail

    @property
    def capital(self) -> Estimate:
        return montecarlo.quantile(self.amounts)


class Exposure:
    """A book by band of ages, on tables that are shifted or cut. Results have a row for each band, then the total."""

    def __init__(self, book: AnnuityBook, q: Floats, curve: Curve, segment: Ints, retained: Floats | None) -> None:
        """A policy's `segment` is `[band, whether it is drawn one by one over the run-off]`."""
        self.q, self.years, self.bands = q, len(q), int(segment[:, 0].max()) + 1
        self._pooled = PooledBook(book, q, curve, 2 * segment[:, 0] + segment[:, 1], retained)
        self.best_estimate = self.value(q[:, :, None])[:, 0]

    def value(self, q: Floats) -> Floats:
        return with_total(self._by_segment(q).sum(axis=1))

    def loss(self, shift: Floats) -> Floats:
        """`[row, scenario]` from `shift[sex, j, scenario]`."""
        blocks = (shift[:, :, first : first + BLOCK] for first in range(0, shift.shape[2], BLOCK))
        values = np.hstack([self.value(shifted(self.q, self._pooled.cohorts, block)) for block in blocks])
        return values - self.best_estimate[:, None]

    @cached_property
    def sensitivity(self) -> Floats:
        """`[row, sex, j]`: the loss for each unit added to the log force."""
        nudges = NUDGE * np.eye(len(SEXES) * self.years).reshape(len(SEXES), self.years, -1)
        return self.loss(nudges).reshape(-1, len(SEXES), self.years) / NUDGE

    @cached_property
    def cost_of_cut(self) -> CubicSpline:
        """Gives `[row, cut]`."""
        costs = self.value(scale(self.q[:, :, None], 1 - CUTS)) - self.best_estimate[:, None]
        return CubicSpline(CUTS, costs, axis=1)

    def equivalent_shock(self, capital: Estimate, rows: Ints) -> Estimate:
        return equivalent_shock(lambda cuts: self.best_estimate[rows, None] + self.cost_of_cut(cuts)[rows], capital)

    def flat_shift(self, losses: Floats) -> Floats:
        """The lasting shift in every log force that costs the whole book as much as each loss."""
        return np.asarray(np.interp(losses, self._of_flat_shifts, FINE_SHIFTS))

    def first_order(self, shift: Shift) -> Floats:
        return np.asarray(np.einsum("rsj,sjk->rk", self.sensitivity, shift.loadings) @ shift.draws.T)

    def losses(self, shifts: Sequence[Shift], luck: Luck | None, by_band: bool, tail: float = 0) -> Losses:
        """Exact as far down as the capital and its error need, and in the worst `tail` of the scenarios."""
        rows = slice(None) if by_band else slice(-1, None)
        ranked = np.asarray(sum(map(self.first_order, shifts)) + (with_total(luck.alone) if luck else 0))[rows]
        if not shifts:
            return Losses(ranked, ranked[-1])
        count = ranked.shape[1]
        beyond = 1 - CONFIDENCE + Z95 * np.sqrt(CONFIDENCE * (1 - CONFIDENCE) / count)
        needed = min(int(max(beyond, tail) * count) + 3, count)
        worst_first, taken = np.argsort(-ranked, axis=1), min(needed + needed // 4 + 20, count)
        amounts, by_chance = np.full(ranked.shape, -np.inf), np.zeros(count)
        while True:
            worst = worst_first[:, :taken]
            new = np.unique(worst[np.isinf(amounts[0, worst])])
            blocks = [new[first : first + BLOCK] for first in range(0, len(new), BLOCK)]
            valued = in_threads(lambda block: self._in_full(shifts, luck, block), blocks)
            for block, (loss, chance) in zip(blocks, valued, strict=True):
                amounts[:, block], by_chance[block] = loss[rows], chance
            threshold = np.partition(amounts, -needed, axis=1)[:, -needed]
            # The ranking's worst error among the milder half of those valued stands for its error on the next ones.
            milder = worst[:, taken // 2 :]
            error = (np.take_along_axis(amounts, milder, 1) - np.take_along_axis(ranked, milder, 1)).max(axis=1)
            reach = np.take_along_axis(ranked, worst[:, -1:], 1)[:, 0] + error
            if taken == count or (reach <= threshold + ROUNDING * np.abs(self.best_estimate[rows])).all():
                return Losses(np.where(np.isinf(amounts), np.minimum(ranked, threshold[:, None]), amounts), by_chance)
            taken = min(taken + taken // 3, count)

    def _in_full(self, shifts: Sequence[Shift], luck: Luck | None, scenarios: Ints) -> tuple[Floats, Floats]:
        q = shifted(self.q, self._pooled.cohorts, together(shifts, scenarios, self.years))
        values = self._by_segment(q)
        chance = luck.chance.on(q, values, scenarios) if luck else np.zeros((self.bands, len(scenarios)))
        return with_total(values.sum(axis=1) + chance) - self.best_estimate[:, None], chance.sum(axis=0)

    def _by_segment(self, q: Floats) -> Floats:
        values = self._pooled.value(q)
        return np.pad(values, ((0, 2 * self.bands - len(values)), (0, 0))).reshape(self.bands, 2, -1)

    @cached_property
    def _of_flat_shifts(self) -> Floats:
        losses = self.loss(np.broadcast_to(FLAT_SHIFTS, (len(SEXES), self.years, len(FLAT_SHIFTS))))[-1]
        return np.maximum.accumulate(CubicSpline(-FLAT_SHIFTS, losses)(-FINE_SHIFTS))


def with_total(by_band: Floats) -> Floats:
    return np.concatenate([by_band, by_band.sum(axis=0, keepdims=True)])
