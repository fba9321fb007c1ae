"""Streams: payments that go on while one life, or two together, survive. All cash flows come from here.

With l(x) linear between birthdays, a life's survival during year k of the projection is a blend of
three values, l(x + k), l(x + k + 1) and l(x + k + 2). So the value of a year's instalments is a weighted
sum of those three (of their nine products, for two lives), with weights that do not depend on mortality.

All streams are paid on one grid of dates, a month apart. An instalment between two of them is shared between
both so as to keep its mean time, which leaves an error of the second order: about 0.001% of its value.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.tables.table import survivors

BATCH = 1000  # streams valued at once, few enough to stay in the processor's cache
EVE = 1 - 1e-7  # the date just before an anniversary, and so before its bonus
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
    phase: Floats  # instalment n falls at (n + phase) / frequency years, and belongs to the year n // frequency
    first_period: Ints  # the first n that is paid
    end_period: Ints  # the first that is no longer paid
    is_expense: Flags

    @property
    def lives(self) -> int:
        return int(self.cohort.shape[1])

    def take(self, rows: Ints | Flags) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def batches(self, q: Floats) -> Iterator[tuple[Ints, Self, int]]:
        """Rows of one kind that share their grid of dates, those streams, and the years that they can last on `q`."""
        lifespan = ((q == 1).argmax(axis=0) + 1)[self.cohort].min(axis=1)
        years = np.minimum(lifespan, -(-self.end_period // self.frequency))
        calendar = 2 * self.frequency * self._steps_apart + self.is_expense
        for dates in np.unique(calendar):
            alike = np.flatnonzero((calendar == dates) & (self.end_period > self.first_period))
            alike = alike[np.argsort(years[alike], kind="stable")]
            for first in range(0, len(alike), BATCH):
                rows = alike[first : first + BATCH]
                yield rows, self.take(rows), int(years[rows[-1]])

    @property
    def dates(self) -> Floats:
        """When, within each year, one batch is paid."""
        return self._whole_year[0]

    def weights(self, discount: Discount, years: int) -> Floats:
        """`[stream, blend, year]` for one batch: the discounted amount that multiplies each l, or product."""
        factors, blend = discount(np.arange(years) + self.dates[:, None]), self._blend()
        weights = ((blend * self._whole_year[1][:, None]).reshape(-1, len(factors)) @ factors).reshape(
            len(blend), -1, years
        )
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
        blend = blend * self._whole_year[1][:, None]
        return np.asarray(flows.T + blend.reshape(-1, blend.shape[2]).T @ amounts.reshape(-1, years))

    @property
    def _steps_apart(self) -> Ints:
        """Of the grid, between two instalments. A step is a month, or less if the period is not whole months."""
        return np.asarray(-(-12 // self.frequency))

    @cached_property
    def _whole_year(self) -> tuple[Floats, Floats, Flags]:
        """The grid's dates that one batch uses, its instalments `[stream, date]`, and which dates those are."""
        due = self._on_grid(np.arange(len(self.policy)), 0, self.frequency[:, None])
        steps, used = due.shape[1] - 2, np.asarray(due.any(axis=0))
        return np.r_[np.arange(steps) / steps, EVE, 1][used], due[:, used], used

    def _on_grid(self, rows: Ints, first: Ints | int, end: Ints) -> Floats:
        """`[row, date]`: a year's instalments from number `first`, and before number `end`."""
        apart = self._steps_apart[rows, None]
        steps = int(self.frequency[0] * self._steps_apart[0])
        position = (self.phase[rows, None] * apart).round(9)
        earlier = np.maximum(np.ceil(position) - 1, 0)  # the step in which the year's first instalment falls
        late = position - earlier
        number, step = np.divmod(np.arange(steps), apart)
        paid = (step == earlier) & (number >= first) & (number < end)
        due = np.zeros((len(rows), steps + 2))
        due[:, :steps] = paid * (1 - late)
        due[:, 1:-1] += paid * late
        on_anniversary = late[:, 0] == 1
        due[on_anniversary, -2:] = due[on_anniversary, :-3:-1]
        return due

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

    def _part_years(self, years: int) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Streams whose first or last year is paid in part: their rows, that year, and its instalments by date."""
        for bound in (self.first_period, self.end_period):
            rows = np.flatnonzero((bound % self.frequency > 0) & (bound < years * self.frequency))
            if len(rows):
                year = bound[rows] // self.frequency[rows]
                first, end = (
                    (number[rows] - year * self.frequency[rows])[:, None]
                    for number in (self.first_period, self.end_period)
                )
                yield rows, year, self._on_grid(rows, first, end)[:, self._whole_year[2]]

    def survival(self, alive: Floats, years: int) -> tuple[Floats, Floats]:
        return survival(self.cohort, self.fraction, alive, years)


def survival(cohorts: Ints, fractions: Floats, alive: Floats, years: int) -> tuple[Floats, Floats]:
    """What the weights multiply, `[stream, blend, year]`, and survival to the start of each year.

    `alive` comes from `by_cohort`.
    """
    windows, to_year_start = [], np.ones((len(cohorts), years))
    for cohort, fraction in zip(cohorts.T, fractions.T[:, :, None], strict=True):
        surviving = alive[cohort, : years + 2]
        surviving /= 1 - fraction * (1 - surviving[:, 1:2])  # the life is known to be alive today
        windows.append(np.lib.stride_tricks.sliding_window_view(surviving, years, axis=1))
        to_year_start *= (1 - fraction) * surviving[:, :years] + fraction * surviving[:, 1 : years + 1]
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
