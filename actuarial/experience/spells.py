"""Lives under observation, given by dates or by ages, behind one interface."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.experience.exposure import Anniversaries, anniversary, exposure_by_ages, year_of
from orsaflow.cores import by_blocks

SELECT_YEARS = 5  # of seniority, each looked at on its own for a selection effect


@dataclass(frozen=True)
class Spells(ABC):
    row: np.ndarray  # in the frame of lives
    start: np.ndarray
    stop: np.ndarray
    joined: np.ndarray  # where seniority counts from
    died: Flags
    lapsed: Flags
    amount: Floats

    def take(self, chosen: Flags | Ints, **changes: Any) -> Self:
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return type(self)(*(changes.get(field.name, getattr(self, field.name))[rows] for field in fields(self)))

    @abstractmethod
    def exposures(self) -> pd.DataFrame:
        """`exposure_days` and `deaths` by `age` and `year`."""

    @abstractmethod
    def exact_ages(self) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def _after(self, years: int) -> np.ndarray:
        """When each policy reaches that seniority."""

    @abstractmethod
    def seniorities(self) -> tuple[Floats, Floats]:
        """At the start and the end of each spell. A lapse on an anniversary ends the year before."""

    def exposures_by_seniority(self) -> pd.DataFrame:
        """With a column `value`: 0, 1... and then 5+."""
        by_seniority, opens = [], self.joined
        for seniority in range(SELECT_YEARS + 1):
            closes = self._after(seniority + 1) if seniority < SELECT_YEARS else self.stop
            start, stop = np.maximum(self.start, opens), np.minimum(self.stop, closes)
            if (inside := stop > start).any():
                part = self.take(inside, start=start, stop=stop, died=self.died & (stop == self.stop))
                by_seniority.append(part.exposures().assign(value=f"{seniority}{'+' * (seniority == SELECT_YEARS)}"))
            opens = closes
        return pd.concat(by_seniority) if by_seniority else pd.DataFrame()

    def seasoned(self, years: int) -> Self:
        """What is left after each policy's first years."""
        start = np.maximum(self.start, self._after(years))
        return self.take(self.stop > start, start=start)

    @property
    def amounts(self) -> Floats | None:
        """A blank one counts for nothing."""
        return None if np.isnan(self.amount).all() else np.nan_to_num(self.amount)


@dataclass(frozen=True)
class DatedSpells(Spells):
    born: Ints

    @classmethod
    def observed(cls, lives: pd.DataFrame, first_day: date, last_day: date) -> Self:
        """From the start of the entry day to the end of the exit day, inside the window."""
        opens, closes = days(pd.Series(pd.to_datetime([first_day, last_day])))
        entry, leave = (
            days(lives["entry_date"]),
            days(lives["exit_date"].fillna(pd.Timestamp(last_day) + pd.Timedelta(days=1))),
        )
        joined = days(lives["start_date"].fillna(_first_of_policy(lives, "entry_date")))
        start, stop = np.maximum(entry, opens), np.minimum(leave, closes) + 1
        died = (lives["outcome"] == "death").to_numpy() & (leave <= closes)
        lapsed = (lives["outcome"] == "lapse").to_numpy() & (leave <= closes)
        amount, born = _amounts(lives), days(lives["birth_date"])
        row = np.arange(len(lives), dtype=np.int32)
        return cls(row, start, stop, joined, died, lapsed, amount, born).take(stop > start)

    @cached_property
    def _birthdays(self) -> Anniversaries:
        return Anniversaries(self.born, self.start, self.stop)

    def exposures(self) -> pd.DataFrame:
        return self._birthdays.exposure(self.died, self.amounts)

    def exact_ages(self) -> tuple[Floats, Floats]:
        return self._birthdays.exact_ages()

    @cached_property
    def _joining_days(self) -> tuple[Ints, Ints]:
        codes, distinct = pd.factorize(self.joined)
        return codes.astype(np.int32), distinct

    def _after(self, years: int) -> Ints:
        codes, distinct = self._joining_days
        return anniversary(distinct, year_of(distinct) + years).astype(self.joined.dtype)[codes]

    def seniorities(self) -> tuple[Floats, Floats]:
        return Anniversaries(self.joined, self.start - 1, self.stop - 1).exact_ages()


@dataclass(frozen=True)
class AgedSpells(Spells):
    @classmethod
    def observed(cls, lives: pd.DataFrame) -> Self:
        entry, leave, joined = lives["entry_age"], lives["exit_age"], _first_of_policy(lives, "entry_age")
        died, lapsed = ((lives["outcome"] == outcome).to_numpy() for outcome in ("death", "lapse"))
        start, stop, since = (column.to_numpy(np.float64) for column in (entry, leave, joined))
        return cls(np.arange(len(lives)), start, stop, since, died, lapsed, _amounts(lives))

    def exposures(self) -> pd.DataFrame:
        return exposure_by_ages(self.start, self.stop, self.died, self.amounts)

    def exact_ages(self) -> tuple[Floats, Floats]:
        return self.start, self.stop

    def _after(self, years: int) -> Floats:
        return np.asarray(np.round(self.joined + years, 9))

    def seniorities(self) -> tuple[Floats, Floats]:
        return np.round(self.start - self.joined, 9), np.round(self.stop - self.joined, 9)


def days(dates: "pd.Series[Any]") -> Ints:
    """In 32 bits, which halves the memory of millions of spells."""
    instants = dates.to_numpy()
    return by_blocks(lambda rows: instants[rows].astype("datetime64[D]").astype(np.int32), len(instants))


def _amounts(lives: pd.DataFrame) -> Floats:
    return np.asarray(lives["amount"] if "amount" in lives else np.full(len(lives), np.nan), np.float64)


def _first_of_policy(lives: pd.DataFrame, column: str) -> "pd.Series[Any]":
    policy = lives["policy"].to_numpy()
    if (policy[1:] > policy[:-1]).all():
        return lives[column]
    return lives[column].groupby(lives["policy"]).transform("min")
