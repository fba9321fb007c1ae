"""Own funds in a year over a set of primary scenarios: all valued in full, or ranked first by a proxy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.nested.balance_sheet import BalanceSheet, Position
from orsaflow.actuarial.nested.primary import QUIET, Primary
from orsaflow.actuarial.nested.proxy import proxy_values

RUIN = 1 - montecarlo.CONFIDENCE
MOST_CHUNKS = 20
SAMPLE = 20  # scenarios from anywhere in the distribution on which a proxy is tested, besides the tail
SAFETY = 2  # times the proxy's largest known error


class Distribution(NamedTuple):
    own_funds: Floats  # the proxy's, where a scenario is not valued in full
    in_full: Flags
    proxy: Floats | None
    on_smaller_tables: dict[int, Floats]  # by the number of parts that the table is split into: each one's quantile

    @property
    def quantile(self) -> montecarlo.Estimate:
        return montecarlo.quantile(self.own_funds, RUIN)


@dataclass(frozen=True)
class Simulation:
    sheet: BalanceSheet
    accelerated: bool
    run: montecarlo.Mapper = montecarlo.in_turn

    def distribution(self, scenarios: Primary, splits: Sequence[int]) -> Distribution:
        sheet, count = self.sheet, scenarios.count
        position = sheet.position(scenarios)
        rank = RUIN * count
        tail = int(max(rank + 3 * np.sqrt(rank) + 2, 1.5 * rank))  # holds the quantile's interval, with room to spare

        def own_funds(rows: Ints, splits: Sequence[int] = (1,)) -> Floats:
            """`[table, scenario]`, in full."""
            if scenarios.moves_liabilities():
                size = max(montecarlo.CHUNK, -(-len(rows) // MOST_CHUNKS))
                chunks = [(scenarios.take(rows[at : at + size]), splits) for at in range(0, len(rows), size)]
                run = self.run if len(chunks) > 1 else montecarlo.in_turn  # handing out one chunk costs more than it
                values = np.concatenate(run(_values, sheet, chunks), axis=2)
            else:
                values = _values(sheet, (QUIET, splits))
            return sheet.own_funds(Position(position.assets[rows], position.bonus[rows]), values)

        proxy = None
        if self.accelerated and scenarios.moves_liabilities():
            proxy = sheet.own_funds(position, proxy_values(sheet, scenarios))
            funds, in_full = value_the_tail(proxy, lambda rows: own_funds(rows)[0], tail)
        else:
            funds, in_full = own_funds(np.arange(count))[0], np.ones(count, bool)

        worst = np.sort(own_funds(np.argsort(funds, kind="stable")[:tail], splits), axis=1)
        quantiles = np.array([np.interp(RUIN * (count - 1), np.arange(tail), own) for own in worst])
        by_split = np.split(quantiles, np.cumsum(splits)[:-1])
        return Distribution(funds, in_full, proxy, dict(zip(splits, by_split, strict=True)))


def value_the_tail(proxy: Floats, value: Callable[[Ints], Floats], tail: int) -> tuple[Floats, Flags]:
    """Values the scenarios that the proxy ranks worst, until no other is within its known error of the tail."""
    funds, in_full = proxy.copy(), np.zeros(len(proxy), bool)
    rows = np.union1d(np.argsort(proxy, kind="stable")[: tail + tail // 8], np.arange(min(SAMPLE, len(proxy))))
    while len(rows):
        funds[rows], in_full[rows] = value(rows), True
        error = np.abs(funds - proxy).max() - 1e-12 * np.abs(proxy).max()  # rounding is no error
        edge = np.partition(funds[in_full], tail - 1)[tail - 1]
        rows = np.flatnonzero(~in_full & (proxy - SAFETY * error < edge))
    return funds, in_full


def _values(sheet: BalanceSheet, chunk: tuple[Primary, Sequence[int]]) -> Floats:
    scenarios, splits = chunk
    return sheet.values(scenarios, [table for parts in splits for table in sheet.paths.split(parts)])
