"""The one reader for users' tables: typed columns, and every fault with its lines."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from orsaflow.errors import Fault, InputError, name_lines, some, warn
from orsaflow.readers.dates import DateParser, date_orders
from orsaflow.readers.layout import Wanted, find_table
from orsaflow.readers.numbers import decimal_marks, parse_number
from orsaflow.readers.source import Source
from orsaflow.readers.words import BLANKS, Ambiguous, Unreadable, as_text, plain
from orsaflow.readers.workbook import Cell
from orsaflow.schemas.declaration import Column
from orsaflow.schemas.study_fields import FileOptions


class _Problem(NamedTuple):
    rows: NDArray[np.intp]
    column: str | None
    cause: str
    remedy: str
    quote: bool  # the cause goes on from the cell's text
    always_refuse: bool


class UserTable:
    """Each getter gives a whole column, missing where a cell is blank or faulty. `finish` reports the faults.

    A column has few distinct values, so only those are parsed.
    """

    def __init__(self, source: Source, options: FileOptions, *forms: Wanted) -> None:
        self.source, self._options = source, options
        self._layout = find_table(source, options, forms)
        grid = self._layout.grid
        self.lines = grid.lines
        self._distinct = {name: grid.columns[position] for name, position in self._layout.positions.items()}
        self._problems: list[_Problem] = []
        self.reject(
            grid.widths > len(grid.columns),
            None,
            "the row has more cells than the header",
            "Put quotes around text and numbers that hold the separator",
        )

    def __contains__(self, name: str) -> bool:
        return name in self._distinct

    def text(self, name: str) -> "pd.Series[str]":
        values = pd.Series(self._parse(name, as_text, blanks=frozenset({""})), dtype="str")
        guessed = self._layout.separator and not (self.source.unicode_encoding or self._options.encoding)
        if guessed and not "".join(values.dropna()).isascii():
            warn(f"{self.source.name}: accents in {name} are read as Windows-1252. If they look wrong, set encoding.")
        return values

    def choice(self, name: str, meanings: Mapping[str, str], remedy: str) -> "pd.Series[str]":
        return pd.Series(self.category(name, meanings, remedy)).astype("str")

    def category(
        self, name: str, meanings: Mapping[str, str], remedy: str, absent: str | None = None
    ) -> "pd.Categorical[str]":
        """With `absent`, that is every row's value if the file lacks the column; if it has it, none may be blank."""
        categories = sorted(set(meanings.values()))

        def parse(cell: Cell) -> int:
            if plain(cell) not in meanings:
                raise Unreadable("is not a known value", remedy)
            return categories.index(meanings[plain(cell)])

        missing = categories.index(absent) if absent and name not in self else -1
        codes = self._parse(name, parse, np.int8(missing), required=True if absent else None)
        return pd.Categorical.from_codes(codes, pd.Index(categories))

    def recoded(self, name: str, meaning: Callable[[Cell], str]) -> "pd.Categorical[str]":
        """For a column in which no cell is wrong."""
        codes, cells = self._distinct[name]
        return pd.Categorical([meaning(cell) for cell in cells])[codes]

    def identities(self, name: str) -> NDArray[np.int64]:
        """The same number for the same text, without holding the texts. A blank cell gets a number of its own."""
        own = np.arange(len(self.lines))
        if name not in self:
            return own
        codes, cells = self._distinct[name]
        # Trimming millions of ids takes seconds, and few files need it.
        if self._layout.separator is None or re.search(r"[^!#-~]", "".join(cells)):
            trimmed, cells = pd.factorize(np.array([as_text(cell) for cell in cells], dtype=object))
            codes = trimmed[codes]
        return np.where((cells == "")[codes], len(cells) + own, codes)

    def copies(self, identifier: str, identities: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Rows that repeat an earlier one in every column of the file. Without an identifier, none does."""
        found = np.zeros(len(self.lines), bool)
        rows = np.flatnonzero(np.bincount(identities)[identities] > 1)
        others = (own for at, own in enumerate(self._layout.grid.columns) if at != self._layout.positions[identifier])
        columns = {at: column.codes[rows] for at, column in enumerate(others)}
        found[rows] = pd.DataFrame(
            {"identity": identities[rows], **{str(at): own for at, own in columns.items()}}
        ).duplicated()
        return found

    def set_aside(self) -> dict[str, int]:
        """Faulty rows by cause, with no cell's content."""
        causes: Counter[str] = Counter()
        for problem in self._problems:
            subject = f"{problem.column} " if problem.quote else f"{problem.column}: " if problem.column else ""
            causes[subject + problem.cause] += len(problem.rows)
        return dict(causes)

    def spellings(self, name: str) -> set[str]:
        return set(map(plain, self.distinct(name)))

    def number(self, column: Column, required: bool | None = None, open_ended: bool = False) -> "pd.Series[float]":
        """Checked against the column's declared kind and bounds. `open_ended` takes 110+ for 110."""
        given = self._options.decimal
        marks = {str(given)} if given else decimal_marks(self.distinct(column.name)) or self._decimal_marks
        is_rate = column.unit == "decimal"
        low, high = (
            (-np.inf if column.low is None else column.low),
            (np.inf if column.high is None else column.high),
        )

        def parse(cell: Cell) -> float:
            value = parse_number(
                as_text(cell).removesuffix("+") if open_ended else cell, marks, percent_allowed=is_rate
            )
            if column.kind == "integer" and (value % 1 or abs(value) > 1e15):
                raise Unreadable("is not a whole number", "Correct it")
            if not low <= value <= high:
                remedy = "Rates are decimals: write 0.02 or 2%, not 2" if is_rate and value > high else "Correct it"
                raise Unreadable(f"is under {low:g}" if value < low else f"is over {high:g}", remedy)
            return value

        return pd.Series(self._parse(column.name, parse, np.float64("nan"), required=required), dtype="float64")

    def date(self, name: str, window: tuple[int, int]) -> "pd.Series[pd.Timestamp]":
        """`window` holds the years that two digits can stand for."""
        parser = DateParser(self._date_orders, window)
        days = self._parse(name, lambda cell: np.datetime64(parser(cell), "s"), missing=np.datetime64("NaT", "s"))
        for assumption in sorted(parser.assumed):
            warn(f"{self.source.name}, column {name}: {assumption}.")
        return pd.Series(days)

    def reject(self, rows: ArrayLike, column: str | None, cause: str, remedy: str, always_refuse: bool = False) -> None:
        """Rows whose cell in that column is already faulty are not reported twice."""
        faulty = np.array(rows, dtype=bool)
        for problem in self._problems:
            if problem.column == column:
                faulty[problem.rows] = False
        if faulty.any():
            self._problems.append(_Problem(np.flatnonzero(faulty), column, cause, remedy, False, always_refuse))

    def reject_repeats(self, keys: pd.DataFrame, remedy: str) -> None:
        """Nothing tells which of two rows with one key is right, so both are faulty."""
        repeated = keys.duplicated(keep=False) & keys.notna().all(axis=1)
        self.reject(repeated, str(keys.columns[0]), f"these rows have the same {', '.join(keys.columns)}", remedy)

    def finish(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Refuses the file, or sets its faulty rows aside if the study says so. Adds the column `line`."""
        frame = frame.assign(line=self.lines)
        if not self._problems:
            return frame
        faulty = np.unique(np.concatenate([problem.rows for problem in self._problems]))
        hopeless = len(faulty) == len(frame) or any(problem.always_refuse for problem in self._problems)
        if self._options.invalid_rows == "refuse" or hopeless:
            raise InputError(*map(self._fault, self._problems))
        causes = defaultdict(list)
        for problem in self._problems:
            for row in problem.rows:
                causes[row].append(": ".join(filter(None, (problem.column, self._cause(problem, [row])))))
        lines = self.lines[faulty]
        warn(
            f"{self.source.name}: {len(faulty):,} of {len(frame):,} rows are set aside and count in no figure "
            f"({name_lines(lines.tolist())}). The table rejected_rows gives the causes.",
            rejected={(self.source.name, int(self.lines[row])): "; ".join(causes[row]) for row in faulty},
        )
        return frame.iloc[np.delete(np.arange(len(frame)), faulty)].reset_index(drop=True)

    def warn_of(self, finished: pd.DataFrame, rows: "pd.Series[bool]", doubt: str) -> None:
        if rows.any():
            warn(f"{self.source.name}, {name_lines(finished['line'][rows].tolist())}: {doubt}.")

    def distinct(self, name: str) -> list[Cell]:
        return list(self._distinct[name][1]) if name in self else []

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """For a column that does not tell its own: the other columns', or else the point of a plain CSV."""
        others = (name for name in self._distinct if not name.endswith("_id"))
        marks = decimal_marks(cell for name in others for cell in self.distinct(name))
        return marks or ({"."} if self._layout.separator == "," else set())

    @cached_property
    def _date_orders(self) -> set[str]:
        if self._options.dates:
            return {self._options.dates}
        return date_orders(cell for name in self._distinct if name.endswith("_date") for cell in self.distinct(name))

    def _parse(
        self,
        name: str,
        parse: Callable[[Cell], object],
        missing: object = None,
        blanks: frozenset[str] = BLANKS,
        required: bool | None = None,
    ) -> np.ndarray:
        dtype = getattr(missing, "dtype", object)
        if name not in self:
            return np.full(len(self.lines), missing, dtype)
        codes, cells = self._distinct[name]
        values = np.full(len(cells), missing, dtype)
        failures = defaultdict(list)
        for code, cell in enumerate(cells):
            if isinstance(cell, str) and as_text(cell).casefold() in blanks:
                if name in self._layout.form.filled if required is None else required:
                    failures["the cell is blank", "Fill it in", False, False].append(code)
                continue
            try:
                values[code] = parse(cell)
            except Unreadable as error:
                failures[error.cause, error.remedy, True, isinstance(error, Ambiguous)].append(code)
        for failure, failed in failures.items():
            self._problems.append(_Problem(np.flatnonzero(np.isin(codes, failed)), name, *failure))
        return np.asarray(values[codes])

    def _cause(self, problem: _Problem, rows: ArrayLike) -> str:
        if not (problem.quote and problem.column):
            return problem.cause
        column = self._distinct[problem.column]
        cells = column.cells[pd.unique(column.codes[np.asarray(rows)])]
        first, *others = (repr(as_text(cell)[:40]) for cell in cells)
        return f"{first} {problem.cause}" + (f" (likewise {some(others, 3)})" if others else "")

    def _fault(self, problem: _Problem) -> Fault:
        column = problem.column
        if (
            column
            and column in self
            and plain(heading := self._layout.header[self._layout.positions[column]]) != column
        ):
            column = f"{column} ({heading})"
        cause = self._cause(problem, problem.rows)
        return Fault(self.source.name, cause, problem.remedy, self.lines[problem.rows].tolist(), column)
