"""Views of a book's longevity capital, in total and by band of ages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.liabilities.pooled import PooledBook
from orsaflow.actuarial.longevity.equivalent import equivalent_shock
from orsaflow.actuarial.models.fit import account_for_refits
from orsaflow.actuarial.montecarlo import Chunk, Estimate, Mapper, Surfaces, in_turn
from orsaflow.actuarial.solvency.rules import LONGEVITY_SHOCK
from orsaflow.actuarial.tables.table import scale

AGE_BANDS = (0, 60, 70, 80, 90)
FEWEST_POLICIES = 5


@dataclass(frozen=True)
class AgeBands:
    starts: Ints
    of_policy: Ints

    @classmethod
    def of(cls, ages: Ints, wanted: Sequence[int] = AGE_BANDS) -> Self:
        """A thin band joins its neighbour, so that none shows an individual."""
        starts = [0]
        for start in wanted[1:]:
            below, above = ((ages >= starts[-1]) & (ages < start)).sum(), (ages >= start).sum()
            if min(below, above) >= FEWEST_POLICIES:
                starts.append(start)
        return cls(np.array(starts), np.searchsorted(starts, ages, side="right") - 1)

    def add_up(self, by_policy: Floats) -> Floats:
        return np.asarray(np.bincount(self.of_policy, by_policy), dtype=np.float64)


@dataclass(frozen=True)
class View:
    """Each array has an entry for each band, then one for the whole book."""

    capital: Estimate
    equivalent_shock: Estimate
    losses: Floats | None = None  # of the whole book, by scenario
    failed_refits: int = 0

    def figures(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "capital": self.capital.value,
                "capital_se": self.capital.se,
                "equivalent_shock": self.equivalent_shock.value,
                "equivalent_shock_se": self.equivalent_shock.se,
            }
        )


def standard_view(cost_by_band: Floats) -> View:
    capital = _with_total(cost_by_band)
    exact = np.zeros_like(capital)
    return View(Estimate(capital, exact), Estimate(exact + LONGEVITY_SHOCK, exact))


def simulated_view(book: PooledBook, surfaces: Surfaces, from_median: bool, mapper: Mapper = in_turn) -> View:
    """The 99.5% quantile of the book's value over the surfaces, less its median or its best estimate."""
    values = _with_total(np.concatenate(mapper(_value, (book, surfaces.draw), surfaces.chunks), axis=1))
    failed = surfaces.count - values.shape[1]
    account_for_refits(failed, surfaces.count, surfaces.name)
    if from_median:
        losses = values - np.median(values, axis=1, keepdims=True)
        capital = montecarlo.quantile_less_median(values)
    else:
        losses = values - _with_total(book.best_estimate())[:, None]
        capital = montecarlo.quantile(losses)
    equivalent = equivalent_shock(lambda cuts: _with_total(book.value(scale(book.q[:, :, None], 1 - cuts))), capital)
    return View(capital, equivalent, losses[-1], failed)


def _value(shared: tuple[PooledBook, Callable[[Chunk], Floats]], chunk: Chunk) -> Floats:
    book, draw = shared
    q = draw(chunk)
    return book.value(q) if q.shape[2] else np.empty((book.segments, 0))


def histogram(losses: Floats, bins: int = 60) -> pd.DataFrame:
    counts, edges = np.histogram(losses, bins)
    share = counts / len(losses)
    return pd.DataFrame(
        {
            "loss_from": edges[:-1],
            "loss_to": edges[1:],
            "share": share,
            "share_se": np.sqrt(share * (1 - share) / len(losses)),
        }
    )


def _with_total(by_band: Floats) -> Floats:
    return np.concatenate([by_band, by_band.sum(axis=0, keepdims=True)])
