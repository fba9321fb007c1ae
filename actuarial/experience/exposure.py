"""Exact exposure, without cutting each spell into pieces.

A spell covers everything from its start on, less everything from its end on. So it is enough to count
starts and ends in each cell and take running sums, and the cost is that of reading the spells once.
Days are numbered from 1970-01-01, and a spell runs from the start of `start` to the start of `stop`.
"""

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Flags, Floats, Ints

DAYS_A_YEAR = 365.25


def year_of(days: Ints) -> Ints:
    first = int(days.min())
    calendar = np.arange(first, days.max() + 1).astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64)
    return np.asarray((calendar + 1970)[days - first])  # a look-up is far quicker than converting every day


def new_year(years: Ints) -> Ints:
    return (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)


def anniversary(origin: Ints, years: Ints) -> Ints:
    """The origin's day and month in each year. A 29 February falls on 1 March in other years."""
    day = origin.astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    later = month + 12 * (years - 1970 - day.astype("datetime64[Y]").astype(np.int64))
    return np.asarray((later.astype("datetime64[D]") + (day - month)).astype(np.int64))


class Anniversaries:
    """Birthdays, or policy anniversaries, of some spells in every year that they touch."""

    def __init__(self, origin: Ints, start: Ints, stop: Ints) -> None:
        self.start, self.stop = start, stop
        self._origin_of, origins = pd.factorize(origin)
        self._born = year_of(origins)
        first, last = year_of(np.array([start.min(), stop.max() - 1]))
        self._years = np.arange(first - 1, last + 2)
        self._days = anniversary(origins[:, None], self._years)  # [origin, year]

    def exposure(self, event: Flags) -> pd.DataFrame:
        """Days and events by whole years since the origin (`age`) and calendar `year`."""
        # Each year has two parts: before the anniversary, and from it on.
        edges = np.stack([np.broadcast_to(new_year(self._years), self._days.shape), self._days], axis=2)
        edges = edges.reshape(len(edges), -1)
        lengths = np.diff(edges, append=edges[:, -1:]).ravel()
        first, last = self._part(self.start), self._part(self.stop - 1)

        def total(parts: Ints, weights: Ints | None = None) -> Floats:
            return np.asarray(np.bincount(parts, weights, edges.size), dtype=np.float64)

        starts = edges.ravel()
        days = np.cumsum(total(first) - total(last)) * lengths
        days += total(last, self.stop - starts[last]) - total(first, self.start - starts[first])
        year = np.broadcast_to(np.repeat(self._years, 2), edges.shape)
        age = year - self._born[:, None] - (np.arange(edges.shape[1]) % 2 == 0)
        used = np.flatnonzero(days)
        parts = {"age": age.ravel(), "year": year.ravel(), "exposure_days": days, "deaths": total(last[event])}
        return (
            pd.DataFrame({name: each[used] for name, each in parts.items()})
            .groupby(["age", "year"])
            .sum()
            .reset_index()
        )

    def exact_ages(self) -> tuple[Floats, Floats]:
        """At the start and at the end of each spell, whole on every anniversary."""
        return self._age(self.start, self.start), self._age(self.stop - 1, self.stop)

    def _part(self, days: Ints) -> Ints:
        place = self._origin_of * len(self._years) + (year_of(days) - self._years[0])
        return np.asarray(2 * place + (days >= self._days.ravel()[place]))

    def _age(self, day_lived: Ints, instant: Ints) -> Floats:
        last, days = (self._part(day_lived) - 1) // 2, self._days.ravel()
        whole = (self._years - self._born[:, None]).ravel()[last]
        return np.asarray(whole + (instant - days[last]) / (days[last + 1] - days[last]))


def exposure_by_ages(entry: Floats, leave: Floats, event: Flags) -> pd.DataFrame:
    """The same for spells (entry, exit] in years: an event at exactly 61 belongs to age 60."""
    first, last = np.floor(entry).astype(np.int64), np.floor(leave).astype(np.int64)
    size = int(last.max()) + 1
    years = np.cumsum(np.bincount(first, minlength=size) - np.bincount(last, minlength=size))
    years = years + np.bincount(last, leave - last, size) - np.bincount(first, entry - first, size)
    deaths = np.bincount(np.maximum(np.ceil(leave[event]).astype(np.int64) - 1, 0), minlength=size)
    years = np.where(years > 1e-9, years, 0)  # what rounding leaves of spells of no length
    cells = pd.DataFrame(
        {"age": np.arange(size), "year": np.nan, "exposure_days": years * DAYS_A_YEAR, "deaths": deaths}
    )
    return cells[(years > 0) | (deaths > 0)]
