"""Exact exposure, without cutting each spell into pieces.

A spell covers everything from its start on, less everything from its end on. So it is enough to count
starts and ends in each cell and take running sums, and the cost is that of reading the spells once.
Days are numbered from 1970-01-01, and a spell runs from the start of `start` to the start of `stop`.
"""

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.cores import by_blocks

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
        origin_of, origins = pd.factorize(origin)
        self._origin_of = origin_of.astype(np.int32)
        self._born = year_of(origins)
        first, last = year_of(np.array([start.min(), stop.max() - 1]))
        self._years = np.arange(first - 1, last + 2)
        self._days = anniversary(origins[:, None], self._years)  # [origin, year]

    def exposure(self, event: Flags, amount: Floats | None = None) -> pd.DataFrame:
        """Days and events by whole years since the origin (`age`) and calendar `year`; by amounts too, if given."""
        # Each year has two parts: before the anniversary, and from it on.
        edges = np.stack([np.broadcast_to(new_year(self._years), self._days.shape), self._days], axis=2)
        edges = edges.reshape(len(edges), -1)
        lengths = np.diff(edges, append=edges[:, -1:]).ravel()
        count, starts = len(self.start), edges.ravel()
        first = by_blocks(lambda rows: self._part(rows, self.start[rows]), count)
        last = by_blocks(lambda rows: self._part(rows, self.stop[rows] - 1), count)

        def total(parts: Ints, weights: np.ndarray | None = None) -> Floats:
            return np.asarray(np.bincount(parts, weights, edges.size), dtype=np.float64)

        def days_into(parts: Ints, instants: Ints, weight: Floats | None) -> Floats:
            def of(rows: slice) -> Floats:
                into = np.asarray(instants[rows] - starts[parts[rows]], np.float64)
                return into if weight is None else weight[rows] * into

            return total(parts, by_blocks(of, count))

        def days(weight: Floats | None) -> Floats:
            whole = np.cumsum(total(first, weight) - total(last, weight)) * lengths
            return np.maximum(whole + (days_into(last, self.stop, weight) - days_into(first, self.start, weight)), 0)

        year = np.broadcast_to(np.repeat(self._years, 2), edges.shape)
        age = year - self._born[:, None] - (np.arange(edges.shape[1]) % 2 == 0)
        parts = {"age": age.ravel(), "year": year.ravel(), "exposure_days": days(None), "deaths": total(last[event])}
        if amount is not None:
            parts |= {"amount_days": days(amount), "amount_deaths": total(last[event], amount[event])}
            parts["amount_squares"] = total(last[event], amount[event] ** 2)
        used = np.flatnonzero(parts["exposure_days"])
        cells = pd.DataFrame({name: column[used] for name, column in parts.items()})
        return cells.groupby(["age", "year"]).sum().reset_index()

    def exact_ages(self) -> tuple[Floats, Floats]:
        """At the start and at the end of each spell, whole on every anniversary."""
        whole, days = (self._years - self._born[:, None]).ravel(), self._days.ravel()

        def age(rows: slice, day_lived: Ints, instant: Ints) -> Floats:
            last = (self._part(rows, day_lived) - 1) // 2
            return np.asarray(whole[last] + (instant - days[last]) / (days[last + 1] - days[last]))

        start, stop = self.start, self.stop
        entry = by_blocks(lambda rows: age(rows, start[rows], start[rows]), len(start))
        return entry, by_blocks(lambda rows: age(rows, stop[rows] - 1, stop[rows]), len(stop))

    def _part(self, rows: slice, days: Ints) -> Ints:
        place = self._origin_of[rows] * len(self._years) + (year_of(days) - self._years[0])
        return np.asarray(2 * place + (days >= self._days.ravel()[place]))


def exposure_by_ages(entry: Floats, leave: Floats, event: Flags, amount: Floats | None = None) -> pd.DataFrame:
    """The same for spells (entry, exit] in years: an event at exactly 61 belongs to age 60."""
    first, last = entry.astype(np.int64), leave.astype(np.int64)
    size, ended = int(last.max()) + 1, np.maximum(np.ceil(leave[event]).astype(np.int64) - 1, 0)

    def days(weight: Floats | None) -> Floats:
        years = np.cumsum(np.bincount(first, weight, size) - np.bincount(last, weight, size))
        for sign, whole, exact in ((1, last, leave), (-1, first, entry)):
            part = exact - whole
            years = years + sign * np.bincount(whole, part if weight is None else weight * part, size)
        return np.where(years > 1e-9, years, 0) * DAYS_A_YEAR  # what rounding leaves of spells of no length

    cells = pd.DataFrame({"age": np.arange(size), "year": np.nan, "exposure_days": days(None)})
    cells["deaths"] = np.bincount(ended, minlength=size)
    if amount is not None:
        deaths, squares = (np.bincount(ended, amount[event] ** power, size) for power in (1, 2))
        cells = cells.assign(amount_days=days(amount), amount_deaths=deaths, amount_squares=squares)
    return cells[(cells["exposure_days"] > 0) | (cells["deaths"] > 0)]
