"""Streams: payments that go on while one life, or two together, survive. All cash flows come from here.

With l(x) linear between birthdays, a life's survival during year k of the projection is a blend of
three values, l(x + k), l(x + k + 1) and l(x + k + 2). So the value of a year's instalments is a weighted
sum of those three (of their nine products, for two lives), with weights that do not depend on mortality.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.tables.table import survivors

BATCH = 1000  # streams valued at once, few enough to stay in the processor's cache
Discount = Callable[[Floats], Floats]  # today's value of 1 at some times


@dataclass(frozen=True)
class Streams:
    """Arrays with a row for each stream. All have the same number of lives, one or two."""

    policy: Ints
    cohort: Ints  # [stream, life]
    fraction: Floats  # [stream, life]: the part of the year of age already lived
    amount: Floats  # of the first year; negative where a stream takes back what two others count twice
    growth: Floats
    frequency: Ints
    in_advance: Flags
    first_period: Ints  # period n covers n / frequency to (n + 1) / frequency years
    end_period: Ints  # the first that is no longer paid
    is_expense: Flags

    @property
    def lives(self) -> int:
        return int(self.cohort.shape[1])

    def take(self, rows: Ints | Flags) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def batches(self, q: Floats) -> Iterator[tuple[Ints, Self, int]]:
        """Rows of one kind that share their payment dates, those streams, and the years that they can last on `q`."""
        lifespan = ((q == 1).argmax(axis=0) + 1)[self.cohort].min(axis=1)
        years = np.minimum(lifespan, -(-self.end_period // self.frequency))
        calendar = 4 * self.frequency + 2 * self.in_advance + self.is_expense
        for dates in np.unique(calendar):
            alike = np.flatnonzero((calendar == dates) & (self.end_period > self.first_period))
            alike = alike[np.argsort(years[alike], kind="stable")]
            for first in range(0, len(alike), BATCH):
                rows = alike[first : first + BATCH]
                yield rows, self.take(rows), int(years[rows[-1]])

    @property
    def dates(self) -> Floats:
        """When, within each year, one batch is paid."""
        return np.asarray((np.arange(self.frequency[0]) + (not self.in_advance[0])) / self.frequency[0])

    def weights(self, discount: Discount, years: int) -> Floats:
        """`[stream, blend, year]` for one batch: the discounted amount that multiplies each l, or product."""
        factors, blend = discount(np.arange(years) + self.dates[:, None]), self._blend()
        weights = (blend.reshape(-1, len(factors)) @ factors).reshape(len(blend), -1, years)
        for rows, year, paid in self._part_years(years):
            weights[rows, :, year] = np.einsum("sbd,sd->sb", blend[rows], paid * factors.T[year])
        weights *= self._instalments(years)[:, None]
        return weights

    def cash_flows(self, blends: Floats) -> Floats:
        """`[date, year]` for one batch, undiscounted, from the first result of `survival`."""
        years, blend = blends.shape[2], self._blend()
        amounts = blends * self._instalments(years)[:, None]
        flows = np.zeros((years, blend.shape[2]))
        for rows, year, paid in self._part_years(years):
            np.add.at(flows, year, paid * np.einsum("sbd,sb->sd", blend[rows], amounts[rows, :, year]))
            amounts[rows, :, year] = 0
        return np.asarray(flows.T + blend.reshape(-1, blend.shape[2]).T @ amounts.reshape(-1, years))

    def _blend(self) -> Floats:
        """`[stream, blend, date]`"""
        birthdays_passed = self.fraction[:, :, None, None] + self.dates
        shares = np.maximum(0, 1 - np.abs(birthdays_passed - np.arange(3)[:, None]))
        return _products([shares[:, life] for life in range(self.lives)])

    def _instalments(self, years: int) -> Floats:
        year = np.arange(years)
        rates, rate = np.unique(self.growth, return_inverse=True)
        instalments = np.exp(np.log1p(rates)[:, None] * year)[rate] * (self.amount / self.frequency)[:, None]
        first, last = self.first_period // self.frequency, (self.end_period - 1) // self.frequency
        bounded = np.flatnonzero((first > 0) | (last < years - 1))
        instalments[bounded] *= (year >= first[bounded, None]) & (year <= last[bounded, None])
        return np.asarray(instalments)

    def _part_years(self, years: int) -> Iterator[tuple[Ints, Ints, Flags]]:
        """Streams whose first or last year is paid in part: their rows, that year, and the dates paid."""
        frequency = int(self.frequency[0])
        for bound in (self.first_period, self.end_period):
            rows = np.flatnonzero((bound % frequency > 0) & (bound < years * frequency))
            year = bound[rows] // frequency
            period = year[:, None] * frequency + np.arange(frequency)
            yield rows, year, (period >= self.first_period[rows, None]) & (period < self.end_period[rows, None])

    def survival(self, alive: Floats, years: int) -> tuple[Floats, Floats]:
        return survival(self.cohort, self.fraction, alive, years)


def survival(cohorts: Ints, fractions: Floats, alive: Floats, years: int) -> tuple[Floats, Floats]:
    """What the weights multiply, `[stream, blend, year]`, and survival to the start of each year.

    `alive` comes from `by_cohort`.
    """
    windows, to_year_start = [], np.ones((len(cohorts), years))
    for cohort, fraction in zip(cohorts.T, fractions.T[:, :, None], strict=True):
        own = alive[cohort, : years + 2]
        own /= 1 - fraction * (1 - own[:, 1:2])  # the life is known to be alive today
        windows.append(np.lib.stride_tricks.sliding_window_view(own, years, axis=1))
        to_year_start *= (1 - fraction) * own[:, :years] + fraction * own[:, 1 : years + 1]
    return _products(windows), to_year_start


def by_cohort(q: Floats) -> Floats:
    """Survivors as `[cohort, j]`, with the extra zero that the last year's blend reads."""
    return np.ascontiguousarray(np.pad(survivors(q), ((0, 1), (0, 0))).T)


def _products(by_life: list[Floats]) -> Floats:
    """From each life's `[stream, 3, n]` to the `[stream, 9, n]` of two independent lives."""
    if len(by_life) == 1:
        return by_life[0]
    first, second = by_life
    return (first[:, :, None] * second[:, None]).reshape(len(first), 9, -1)
