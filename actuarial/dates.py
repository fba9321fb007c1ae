"""Ages and times in years: whole calendar months / 12, plus the fraction of a month."""

from datetime import date

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orsaflow.actuarial.arrays import Floats, Ints

Days = NDArray[np.datetime64]


def age_at(birth: ArrayLike, day: date) -> Floats:
    """Exact on every birthday. A month after 31 January is the last day of February."""
    born = np.asarray(birth, dtype="datetime64[D]")
    return _months(born, np.full(born.shape, day, dtype="datetime64[D]"), day_of_month(born)) / 12


def years_after(valuation: date, days: ArrayLike) -> Floats:
    """Time from the valuation date to each day, negative in the past.

    From a month's end, every month's end is a whole number of months away. Otherwise a valuation on
    30 June would lose the instalment of an annuity that starts on 31 December.
    """
    ends = np.asarray(days, dtype="datetime64[D]")
    start = np.full(ends.shape, valuation, dtype="datetime64[D]")
    month_ends = is_month_end(start) & (day_of_month(ends) != valuation.day)
    return _months(start, ends, np.where(month_ends, 31, valuation.day)) / 12


def months_on_calendar(anchors: Days, days: Days) -> Floats:
    """From each anchor to its day, whole on the anchor's day of any month. A month's end stays on months' ends."""
    return _months(anchors, days, np.where(is_month_end(anchors), 31, day_of_month(anchors)))


def months_after(day: date, months: Ints) -> Days:
    """A month's end stays on months' ends."""
    start = np.full(months.shape, day, dtype="datetime64[D]")
    return _day_in(_in_unit(start, "M") + months, np.where(is_month_end(start), 31, day.day))


def _months(start: Days, end: Days, anniversary: Ints) -> Floats:
    month = _in_unit(end, "M")
    month = month - (_day_in(month, anniversary) > end).astype(np.int64)
    last, following = _day_in(month, anniversary), _day_in(month + 1, anniversary)
    whole = (month - _in_unit(start, "M")).astype(np.int64)
    return np.asarray(whole + (end - last) / (following - last), dtype=np.float64)


def _day_in(month: Days, day: Ints) -> Days:
    first, next_first = _in_unit(month, "D"), _in_unit(month + 1, "D")
    return np.asarray(np.minimum(first + (day - 1), next_first - 1))


def day_of_month(days: Days) -> Ints:
    return np.asarray(days - _in_unit(days, "M"), dtype=np.int64) + 1


def is_month_end(days: Days) -> NDArray[np.bool_]:
    return np.asarray(day_of_month(days + 1) == 1)


def _in_unit(dates: Days, unit: str) -> Days:
    """numpy goes through the calendar for each date. A book has fewer days than dates, so they are looked up."""
    kind, number, known = f"datetime64[{unit}]", dates.view(np.int64), ~np.isnat(dates)
    given = number[known]
    if not len(given) or np.ptp(given) >= dates.size:
        return dates.astype(kind)
    first = given.min()
    calendar = np.append(np.arange(first, given.max() + 1).astype(dates.dtype), np.datetime64("NaT")).astype(kind)
    return np.asarray(calendar[np.where(known, number - first, -1)])
