"""Dates as people write them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orsaflow.readers.cells.limits import LONGEST_VALUE
from orsaflow.readers.cells.words import Ambiguous, Unreadable, as_text, plain
from orsaflow.readers.cells.workbook import Cell
from orsaflow.sentences import say

_MONTH_NAMES = (
    "january janvier",
    "february fevrier",
    "march mars",
    "april avril",
    "may mai",
    "june juin",
    "july juillet",
    "august aout",
    "september septembre",
    "october octobre",
    "november novembre",
    "december decembre",
)
_TIME = re.compile(r"[T ,:]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([AP]M)?\s*(Z|UTC|[+-]\d\d:?(\d\d)?)?$", re.IGNORECASE)
_THREE_NUMBERS = re.compile(r"(\d{1,4})[-/. ]+(\d{1,2})[-/. ]+(\d{1,4})")
# Midnight in Europe; until 1911, Paris was 9 minutes 21 seconds ahead.
_LATE_UTC = re.compile(r"[T ](2[1-3]:00:00|23:50:39)(\.0+)? ?(Z|UTC|\+00(:?00)?)$")
_MIDNIGHT_FURTHER_EAST = re.compile(r"[T ]((1[3-9]|20):00|1[3-9]:30):00(\.0+)? ?(Z|UTC|\+00(:?00)?)$")
_ISO, _SLASHED = (
    re.compile(pattern).fullmatch for pattern in (r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}", r"[0-9]{2}/[0-9]{2}/[12][0-9]{3}")
)
_FORMATS = {"day-first": "%d/%m/%Y", "month-first": "%m/%d/%Y"}
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_NOT_A_DATE = ("is not a date", "Write it as 1950-03-14 or 14/03/1950")


def date_orders(cells: Iterable[Cell]) -> set[str]:
    """The orders that some cell can only be using."""
    found = set()
    for cell in cells:
        if first_two := _day_and_month(cell):
            first, second = first_two
            if second <= 12 < first <= 31:
                found.add("day-first")
            elif first <= 12 < second <= 31:
                found.add("month-first")
    return found


def half_converted(cells: Iterable[Cell]) -> bool:
    """A spreadsheet set to the other order makes 03/04 a date, wrongly, and leaves 13/04 as text."""
    days, texts = [], []
    for cell in cells:
        if isinstance(cell, date):
            days.append(cell)
        elif first_two := _day_and_month(cell):
            texts.append(max(first_two))
    swappable = any(day.day != day.month for day in days) and all(day.day <= 12 for day in days)
    return swappable and bool(texts) and min(texts) > 12


def _day_and_month(cell: Cell) -> tuple[int, int] | None:
    """In the order written, for a date that ends with its year."""
    if not isinstance(cell, str) or _ISO(cell):
        return None
    if _SLASHED(cell):
        return int(cell[:2]), int(cell[3:5])
    text = _without_time(cell)
    if len(text) == 8 and text.isdecimal() and not _starts_with_year(text):
        return int(text[:2]), int(text[2:4])
    numbers = _THREE_NUMBERS.fullmatch(text)
    return (int(numbers[1]), int(numbers[2])) if numbers and len(numbers[1]) <= 2 else None


def _without_time(cell: Cell) -> str:
    return _TIME.sub("", text) if len(text := as_text(cell)) <= LONGEST_VALUE else ""


def _starts_with_year(digits: str) -> bool:
    """Of eight digits. Read so, 20101950 would have a 19th month."""
    return int(digits[:4]) >= 1850 and 1 <= int(digits[4:6]) <= 12


@dataclass
class DateParser:
    """Reads one column, and notes in `assumed` what the user should be told."""

    orders: set[str]
    window: tuple[int, int]  # the years that two digits can stand for; if two fit, the date is refused
    assumed: set[str] = field(default_factory=set)

    def usual(self, cells: NDArray[np.object_]) -> NDArray[np.datetime64]:
        """The dates in the commonest forms, all at once. NaT for the other cells."""
        forms = {"%Y-%m-%d": _ISO} | {_FORMATS[own]: _SLASHED for own in _FORMATS if self.orders == {own}}
        days = np.full(len(cells), np.datetime64("NaT", "s"))
        for form, fits in forms.items():
            rows = [at for at, cell in enumerate(cells) if type(cell) is str and fits(cell)]
            days[rows] = pd.to_datetime(list(cells[rows]), format=form, errors="coerce").as_unit("s").to_numpy()
        return days

    def __call__(self, cell: Cell) -> date:
        if isinstance(cell, date):
            return cell
        text = _without_time(cell)
        if text and _LATE_UTC.search(as_text(cell)):
            raise Ambiguous("is late in the day in UTC, and may be the next day's local midnight", "Export plain dates")
        if text and _MIDNIGHT_FURTHER_EAST.search(as_text(cell)):
            self.assumed.add(
                say("utc-day-kept", "UTC times keep their day, one too early if they are midnights east of Europe")
            )
        try:
            if re.fullmatch(r"\d{8}", text):
                return self._compact(text)
            if re.fullmatch(r"\d{1,7}([.,]\d+)?", text):
                return self._excel_number(int(re.split("[.,]", text)[0]))
            numbers = _THREE_NUMBERS.fullmatch(text)
            year, month, day = self._ordered(*numbers.groups()) if numbers else _with_month_name(text)
            return date(self._year(year), int(month), int(day))
        except (ValueError, OverflowError):
            raise Unreadable(*_NOT_A_DATE) from None

    def _ordered(self, first: str, second: str, third: str) -> tuple[str, str, str]:
        if len(first) == 4 or (self.orders == {"year-first"} and len(third) <= 2):
            return first, second, third
        if len(self.orders) > 1:
            raise Ambiguous("is in a file that mixes day-first and month-first dates", "Write them all one way")
        if self.orders == {"month-first"}:
            return third, first, second
        if self.orders == {"day-first"} or int(first) == int(second) or int(first) > 12:
            return third, second, first
        raise Ambiguous(
            "may have the day or the month first, and no date in the file tells which",
            'Set dates = "day-first" or dates = "month-first" in the file\'s section of the study',
        )

    def _year(self, digits: str) -> int:
        if len(digits) == 4:
            return int(digits)
        if len(digits) != 2:
            raise ValueError(digits)
        fitting = [year for year in range(self.window[0], self.window[1] + 1) if year % 100 == int(digits)]
        if len(fitting) != 1:
            raise Ambiguous("has a two-digit year whose century cannot be told", "Write years with four digits")
        self.assumed.add(
            say(
                "two-digit-years",
                "two-digit years are read between {first} and {last}",
                first=self.window[0],
                last=self.window[1],
            )
        )
        return fitting[0]

    def _compact(self, text: str) -> date:
        if _starts_with_year(text):
            return date(int(text[:4]), int(text[4:6]), int(text[6:]))
        year, month, day = self._ordered(text[:2], text[2:4], text[4:])
        return date(int(year), int(month), int(day))

    def _excel_number(self, number: int) -> date:
        if number < 2200 or 110_000 < number < 2_958_465:  # a year, an age or 140350; the last is 9999-12-31
            raise Unreadable("is a number that is not a likely Excel date", _NOT_A_DATE[1])
        self.assumed.add(say("excel-dates", "numbers are read as Excel dates, counted from 1900"))
        return _EXCEL_DAY_ZERO + timedelta(number)


def _with_month_name(text: str) -> tuple[str, str, str]:
    """14 March 1950, March 14, 1950, 14-mars-50, 14MAR1950."""
    spelt = re.sub(r"(?<=\d)(st|nd|rd|th|er)(?=_|$)", "", plain(text))
    numbers = re.findall(r"\d+", spelt)
    months = {
        month
        for word in re.findall(r"[a-z]{3,}", spelt)
        for month, names in enumerate(_MONTH_NAMES, start=1)
        if any(name.startswith(word) for name in names.split())
    }
    if len(numbers) != 2 or len(months) != 1:
        raise ValueError(text)
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return year, str(months.pop()), day
