"""Dates as people write them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta

from orsaflow.readers.words import Ambiguous, Unreadable, as_text, plain
from orsaflow.readers.workbook import Cell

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
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_NOT_A_DATE = ("is not a date", "Write it as 1950-03-14 or 14/03/1950")


def date_orders(cells: Iterable[Cell]) -> set[str]:
    """The orders that some cell can only be using."""
    found = set()
    for cell in cells:
        numbers = _THREE_NUMBERS.fullmatch(_TIME.sub("", as_text(cell))) if isinstance(cell, str) else None
        if numbers and len(numbers[1]) <= 2:
            first, second = int(numbers[1]), int(numbers[2])
            if second <= 12 < first <= 31:
                found.add("day-first")
            elif first <= 12 < second <= 31:
                found.add("month-first")
    return found


@dataclass
class DateParser:
    """Reads one column, and notes in `assumed` what the user should be told."""

    orders: set[str]
    window: tuple[int, int]  # the years that two digits can stand for; if two fit, the date is refused
    assumed: set[str] = field(default_factory=set)

    def __call__(self, cell: Cell) -> date:
        if isinstance(cell, date):
            return cell
        text = _TIME.sub("", as_text(cell))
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
        self.assumed.add(f"two-digit years are read between {self.window[0]} and {self.window[1]}")
        return fitting[0]

    def _compact(self, text: str) -> date:
        if 1850 <= int(text[:4]) <= 9999 and 1 <= int(text[4:6]) <= 12:
            return date(int(text[:4]), int(text[4:6]), int(text[6:]))
        year, month, day = self._ordered(text[:2], text[2:4], text[4:])
        return date(int(year), int(month), int(day))

    def _excel_number(self, number: int) -> date:
        if number < 2200 or 110_000 < number < 2_958_465:  # a year, an age or 140350; the last is 9999-12-31
            raise Unreadable("is a number that is not a likely Excel date", _NOT_A_DATE[1])
        self.assumed.add("numbers are read as Excel dates, counted from 1900")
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
