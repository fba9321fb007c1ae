"""Each annuity's own calendar: when its instalments fall, and which of them are still to be paid."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.dates import Days, day_of_month, is_month_end, months_on_calendar
from orsaflow.actuarial.tables.table import OLDEST

FOR_LIFE = OLDEST + 1  # years
ROUNDING = 1e-9  # far under a day; keeps a due date on its own side of a period's end


@dataclass(frozen=True)
class Instalments:
    """A policy's instalment n falls (n + phase) / frequency years after the valuation date."""

    frequency: Ints
    phase: Floats  # above 0 and up to 1 in arrears, from 0 and under 1 in advance
    first_period: Ints  # the first n that is paid
    end_period: Ints  # the first that is no longer paid

    @classmethod
    def of(cls, policies: pd.DataFrame, valuation: date) -> Self:
        frequency = policies["payments_per_year"].to_numpy(np.int64)
        in_arrears = (policies["timing"] != "advance").to_numpy(bool)
        today = np.full(len(policies), valuation, dtype="datetime64[D]")
        next_payment = _days(policies, "next_payment_date")
        start, end = (_as_contracts_mean(_days(policies, column)) for column in ("start_date", "end_date"))
        anchor = _or_else(next_payment, _or_else(start, today))

        def periods_to(days: Days, blank: float) -> Floats:
            """Due dates are numbered from the anchor, so that they are the whole numbers here."""
            periods, given = np.full(len(days), blank, np.float64), ~np.isnat(days)
            periods[given] = months_on_calendar(anchor[given], days[given]) * frequency[given] / 12
            return np.where(np.isclose(periods, periods.round(), rtol=0, atol=ROUNDING), periods.round(), periods)

        now = periods_to(today, 0)
        coming = np.where(in_arrears, np.floor(now) + 1, np.ceil(now))
        first = np.ceil(periods_to(start, -np.inf)) + in_arrears
        first[~np.isnat(next_payment) & ~(next_payment < start)] = 0
        # Where periods run from the first of a month, their last day is a month's end.
        closes_a_period = (day_of_month(anchor) == 1) & ~np.isnat(end) & is_month_end(end)
        after_last = np.floor(periods_to(end + closes_a_period.astype(np.int64), np.inf)) + in_arrears
        first_period, end_period = (
            np.clip(due - coming, 0, FOR_LIFE * frequency).astype(np.int64) for due in (first, after_last)
        )
        return cls(frequency, coming - now, first_period, end_period)


def undated(policies: pd.DataFrame) -> Flags:
    """Policies whose periods are taken to run from the valuation date, for want of a date of their own."""
    return np.isnat(_days(policies, "start_date")) & np.isnat(_days(policies, "next_payment_date"))


def end_a_day_early(policies: pd.DataFrame, valuation: date) -> Flags:
    """Policies that lose their last instalment by one day, as one from 15 March to 14 March does."""
    later = policies.assign(end_date=policies["end_date"] + pd.Timedelta(days=1))
    return np.asarray(Instalments.of(later, valuation).end_period > Instalments.of(policies, valuation).end_period)


def at_the_other_extreme(policies: pd.DataFrame, valuation: date) -> pd.DataFrame:
    """Undated policies are paid as late as they can be in arrears, and as early in advance. This is the reverse."""
    tomorrow = pd.Timestamp(valuation) + pd.Timedelta(days=1)

    def last_day(frequency: int) -> pd.Timestamp:
        period = pd.Timedelta(days=365 // frequency) if 12 % frequency else pd.DateOffset(months=12 // frequency)
        return tomorrow + period - pd.Timedelta(days=2)

    frequency = policies["payments_per_year"]
    latest = frequency.map({payments: last_day(int(payments)) for payments in frequency.unique()})
    return policies.assign(next_payment_date=latest.where(policies["timing"] == "advance", tomorrow))


def _days(policies: pd.DataFrame, column: str) -> Days:
    if column not in policies:
        return np.full(len(policies), "NaT", dtype="datetime64[D]")
    return np.asarray(policies[column], dtype="datetime64[D]")


def _as_contracts_mean(days: Days) -> Days:
    """A contract that starts or ends on the first of a month does so as the month before closes."""
    return np.asarray(days - (day_of_month(days) == 1).astype(np.int64))


def _or_else(days: Days, others: Days) -> Days:
    return np.where(np.isnat(days), others, days)
