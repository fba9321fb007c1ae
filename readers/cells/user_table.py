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
from orsaflow.readers.cells.dates import DateParser, date_orders, half_converted
from orsaflow.readers.cells.layout import Layout, Wanted, find_table
from orsaflow.readers.cells.numbers import SHARES, decimal_marks, parse_number, shifted, usual_numbers
from orsaflow.readers.cells.remarks import warn_of_remarks
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import BLANKS, Ambiguous, Unreadable, as_text, plain
from orsaflow.readers.cells.workbook import Cell
from orsaflow.schemas.declaration import Column
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

_NO_DATE = BLANKS | {"0000-00-00", "00/00/0000", "00000000"}
_SPOILT = re.compile(r"#(ERROR|NOT CALCULATED|N/A|[A-Z/0]+[!?]|##+)|\d[.,]\d+E\+\d\d")
_OPEN_END = re.compile(r"\s*(ans?)?\s*(\+|et plus|ou plus|and over)?$")
_THOUSANDS = re.compile(r"\b[kKM] ?(€|\$|EUR)|\bkeur|(?i:milliers|millions|thousands)|['’]000")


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

    def __init__(self, source: Source, options: FileOptions, *forms: Wanted, layout: Layout | None = None) -> None:
        self.source, self._options = source, options
        self._layout = layout or find_table(source, options, forms)
        grid = self._layout.grid
        self.lines = grid.lines
        self._distinct = {name: grid.columns[position] for name, position in self._layout.positions.items()}
        self._problems: list[_Problem] = []
        self._totals = np.zeros(len(grid.lines), bool)
        self.reject(
            grid.widths > len(grid.columns),
            None,
            "the row has more cells than the header",
            "Put quotes around text and numbers that hold the separator",
        )

    def __contains__(self, name: str) -> bool:
        return name in self._distinct

    def text(self, name: str) -> "pd.Series[str]":
        values = pd.Series(self._parse(name, _text, blanks=frozenset({""}), usual=_usual_texts), dtype="str")
        guessed = self._layout.separator and not (self.source.unicode_encoding or self._options.encoding)
        if guessed and not "".join(map(str, self.distinct(name))).isascii():
            warn(
                say(
                    "accents-guessed",
                    "{file}: accents in {column} are read as Windows-1252. If they look wrong, set encoding.",
                    file=self.source.name,
                    column=name,
                )
            )
        return values

    def choice(self, name: str, meanings: Mapping[str, str], remedy: str) -> "pd.Series[str]":
        category = self.category(name, meanings, remedy)
        return pd.Series(pd.array([*category.categories, None], dtype="str").take(category.codes))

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
        if name not in self:
            return np.arange(len(self.lines))
        codes, cells = self._distinct[name]
        if not _are_bare(cells):
            trimmed, cells = pd.factorize(np.array([as_text(cell) for cell in cells], dtype=object))
            codes = trimmed[codes]
        identities, blank = codes.astype(np.int64), np.flatnonzero((cells == "")[codes])
        identities[blank] = len(cells) + blank
        return identities

    def copies(self, identifier: str, identities: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Rows that repeat an earlier one in every column of the file. Without an identifier, none does."""
        found = np.zeros(len(self.lines), bool)
        rows = np.flatnonzero((np.bincount(identities) > 1)[identities])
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

    def warn_of_initials(self, sexes: "pd.Series[str]") -> None:
        """In Spanish and Portuguese, M is the woman."""
        if {"h", "m"} <= set(map(plain, self.distinct("sex"))) and not (sexes == "female").any():
            warn(
                say(
                    "sex-h-and-m",
                    "{file}, column sex: H and M are both read as male, and the book has no woman.",
                    file=self.source.name,
                )
            )

    def number(
        self,
        column: Column,
        required: bool | None = None,
        open_ended: bool = False,
        words: Mapping[str, float] | None = None,
    ) -> "pd.Series[float]":
        """Checked against the column's declared kind and bounds.

        `open_ended` takes 110+ for 110. `words` are spellings of numbers, such as monthly for 12.
        """
        if column.name not in self:
            return pd.Series(np.full(len(self.lines), np.nan))
        given = self._options.decimal
        marks = {str(given)} if given else decimal_marks(self.distinct(column.name))
        if not marks and any(type(cell) is str and ("." in cell or "," in cell) for cell in self.distinct(column.name)):
            marks = self._decimal_marks
        is_rate = column.unit == "decimal"
        low, high = -np.inf if column.low is None else column.low, 1e15 if column.high is None else column.high
        places = self._places_by_heading(column.name, marks, low, high) if is_rate else 0
        self._warn_of_thousands(column)

        def usual(cells: NDArray[np.object_]) -> NDArray[np.float64]:
            values = usual_numbers(cells, marks)
            fit = (low <= values) & (values <= high) & ((np.floor(values) == values) | (column.kind != "integer"))
            return np.where(fit & (places == 0), values, np.nan)

        def parse(cell: Cell) -> float:
            if words and plain(cell) in words:
                return words[plain(cell)]
            value = parse_number(_OPEN_END.sub("", as_text(cell)[:200]) if open_ended else cell, marks, is_rate)
            value = value if _has_sign(cell) else shifted(value, places)
            if column.kind == "integer" and (value % 1 or abs(value) > 1e15):
                raise Unreadable("is not a whole number", "Correct it")
            if not low <= value <= high:
                percent = is_rate and value and not _has_sign(cell) and low <= value / 100 <= high
                remedy = "Rates are decimals: write 0.02 or 2%, not 2" if percent else "Correct it"
                raise Unreadable(f"is under {low:g}" if value < low else f"is over {high:g}", remedy)
            return value

        values = self._parse(column.name, parse, np.float64("nan"), required=required, usual=usual)
        return pd.Series(values, dtype="float64", copy=False)

    def date(self, name: str, window: tuple[int, int]) -> "pd.Series[pd.Timestamp]":
        """`window` holds the years that two digits can stand for."""
        parser = DateParser(self._date_orders, window)
        if self.source.is_workbook and half_converted(self.distinct(name)):
            raise self.source.refusal(
                "only the dates that could be read either way are date cells, and the rest are text, "
                "so a spreadsheet has swapped their day and month",
                "Go back to the original export, or make the whole column one kind",
                column=name,
            )
        missing = np.datetime64("NaT", "s")
        days = self._parse(name, lambda cell: np.datetime64(parser(cell), "s"), missing, _NO_DATE, usual=parser.usual)
        for assumption in sorted(parser.assumed):
            warn(
                say(
                    "column-assumption",
                    "{file}, column {column}: {assumption}.",
                    file=self.source.name,
                    column=name,
                    assumption=assumption,
                )
            )
        return pd.Series(days, copy=False)

    def warn_if_tiny(self, name: str, rates: "pd.Series[float]", least: float) -> None:
        """For rates that are all under `least`, as when 0.02 is written 0.02%."""
        if 0 < (largest := rates.abs().max()) < least:
            warn(
                say(
                    "rates-tiny",
                    "Alarm: in {file}, no {column} is over {largest:.3g}%. Check that it was not divided by 100 twice.",
                    file=self.source.name,
                    column=name,
                    largest=largest * 100,
                ),
                first_page=True,
            )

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
        repeated = keys.duplicated(keep=False)
        repeated = repeated & keys.notna().all(axis=1) if repeated.any() else repeated
        self.reject(repeated, str(keys.columns[0]), f"these rows have the same {', '.join(keys.columns)}", remedy)

    def pass_over(self, totals: ArrayLike) -> None:
        """For totals that fill every column, and that only their figures give away."""
        self._totals |= np.asarray(totals, dtype=bool)
        warn_of_remarks(self.source, self.lines[self._totals].tolist())

    def finish(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Refuses the file, or sets its faulty rows aside if the study says so. Adds the column `line`."""
        frame = frame.assign(line=pd.Series(self.lines, frame.index, copy=False))
        problems = (own._replace(rows=own.rows[~self._totals[own.rows]]) for own in self._problems)
        self._problems = [problem for problem in problems if len(problem.rows)]
        if not self._problems:
            return frame[~self._totals].reset_index(drop=True) if self._totals.any() else frame
        faulty = np.unique(np.concatenate([problem.rows for problem in self._problems]))
        kept = np.setdiff1d(np.flatnonzero(~self._totals), faulty, assume_unique=True)
        hopeless = not len(kept) or any(problem.always_refuse for problem in self._problems)
        if self._options.invalid_rows == "refuse" or hopeless:
            raise InputError(*map(self._fault, self._problems))
        causes = defaultdict(list)
        for problem in self._problems:
            for row in problem.rows:
                causes[row].append(": ".join(filter(None, (problem.column, self._cause(problem, [row])))))
        lines = self.lines[faulty]
        warn(
            say(
                "rows-set-aside",
                "{file}: {count:,} of {rows:,} rows are set aside and count in no figure ({lines}). The table"
                " rejected_rows gives the causes.",
                file=self.source.name,
                count=len(faulty),
                rows=len(frame),
                lines=name_lines(lines.tolist()),
            ),
            rejected={(self.source.name, int(self.lines[row])): "; ".join(causes[row]) for row in faulty},
        )
        return frame.iloc[kept].reset_index(drop=True)

    def warn_of(self, finished: pd.DataFrame, rows: "pd.Series[bool]", doubt: str) -> None:
        if rows.any():
            warn(
                say(
                    "rows-doubtful",
                    "{file}, {lines}: {doubt}.",
                    file=self.source.name,
                    lines=name_lines(finished["line"][rows].tolist()),
                    doubt=doubt,
                )
            )

    def distinct(self, name: str) -> list[Cell]:
        return list(self._distinct[name][1]) if name in self else []

    def _heading(self, name: str) -> str:
        return self._layout.header[self._layout.positions[name]]

    def _places_by_heading(self, name: str, marks: set[str], low: float, high: float) -> int:
        """Under "rate (%)", 2 is 2%. But 0.02 there may be 2% too, so only a figure that cannot be a decimal tells."""
        sign = next((sign for sign in SHARES if sign in self._heading(name)), None)
        values = usual_numbers(self._distinct[name].cells.astype(object), marks) if sign else np.zeros(0)
        if sign is None or not (np.abs(values) > 0).any():
            return 0
        place = say("file-column", "{file}, column {column}", file=self.source.name, column=name)
        if ((values > high) | (values < low)).any():
            warn(
                say(
                    "heading-share-used",
                    "{place}: as its heading says, figures are read in {sign}.",
                    place=place,
                    sign=sign,
                )
            )
            return SHARES[sign]
        if not self.source.is_workbook:  # where a cell that shows 2% holds 0.02
            cause = f"its heading says {sign}, and its figures could be decimals all the same"
            raise self.source.refusal(cause, f"Put {sign} in each cell, or take it out of the heading", column=name)
        warn(
            say(
                "heading-share-ignored",
                "{place}: its heading says {sign}, but its cells are read as decimals, up to {largest:.2%}.",
                place=place,
                sign=sign,
                largest=np.nanmax(values),
            )
        )
        return 0

    def _warn_of_thousands(self, column: Column) -> None:
        if column.unit == "currency" and _THOUSANDS.search(heading := self._heading(column.name)):
            warn(
                say(
                    "heading-thousands",
                    "Alarm: in {file}, {heading} is read in units, not in thousands or millions.",
                    file=self.source.name,
                    heading=repr(heading[:60]),
                ),
                first_page=True,
            )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """For a column that does not tell its own: the other columns', or else the point of a plain CSV."""
        others = (name for name in self._distinct if not name.endswith("_id"))
        marks = decimal_marks(cell for name in others for cell in self.distinct(name))
        return marks or ({"."} if self._layout.separator == "," or self.source.is_parquet else set())

    @cached_property
    def _date_orders(self) -> set[str]:
        if self._options.dates:
            return {self._options.dates}
        return date_orders(cell for name in self._distinct if name.endswith("date") for cell in self.distinct(name))

    def _parse(
        self,
        name: str,
        parse: Callable[[Cell], object],
        missing: object = None,
        blanks: frozenset[str] = BLANKS,
        required: bool | None = None,
        usual: Callable[[NDArray[np.object_]], np.ndarray] | None = None,
    ) -> np.ndarray:
        """`usual` reads most cells at once, and leaves the others missing for `parse`."""
        dtype = getattr(missing, "dtype", object)
        if name not in self:
            return np.full(len(self.lines), missing, dtype)
        codes, cells = self._distinct[name]
        cells = cells.astype(object, copy=False)
        values = usual(cells) if usual else np.full(len(cells), missing, dtype)
        failures = defaultdict(list)
        for code in np.flatnonzero(pd.isna(values)).tolist() if usual else range(len(cells)):
            cell = cells[code]
            if isinstance(cell, str) and as_text(cell).casefold() in blanks:
                if name in self._layout.form.filled if required is None else required:
                    failures["the cell is blank", "Fill it in", False, False].append(code)
                continue
            try:
                values[code] = parse(cell)
            except Unreadable as error:
                failures[error.cause, error.remedy, True, isinstance(error, Ambiguous)].append(code)
        found = (_Problem(np.flatnonzero(np.isin(codes, own)), name, *failure) for failure, own in failures.items())
        self._problems += sorted((problem for problem in found if len(problem.rows)), key=lambda own: own.rows[0])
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
        if column and column in self and plain(heading := self._heading(column)) != column:
            column = f"{column} ({heading})"
        cause = self._cause(problem, problem.rows)
        return Fault(self.source.name, cause, problem.remedy, pd.unique(self.lines[problem.rows]).tolist(), column)


def _are_bare(cells: NDArray[np.object_]) -> bool:
    """Whether `as_text` would change none. Trimming millions of ids takes seconds, and few files need it."""
    if isinstance(cells.dtype, np.dtypes.StringDType):
        return True
    try:
        joined = "".join(["".join(cells[first : first + 2**16].tolist()) for first in range(0, len(cells), 2**16)])
    except TypeError:
        return False
    return joined.isascii() and joined.isprintable() and " " not in joined and '"' not in joined


def is_open_ended(age: Cell) -> bool:
    return as_text(age).endswith(("+", "plus", "over"))


def _usual_texts(cells: NDArray[np.object_]) -> NDArray[np.object_]:
    texts = cells.copy() if _are_bare(cells) else np.array([as_text(cell) for cell in cells], dtype=object)
    texts[texts == ""] = None
    if "#" in (joined := "".join(filter(None, texts))) or "E+" in joined:
        texts[[at for at, text in enumerate(texts) if text and _SPOILT.fullmatch(text)]] = None
    return texts


def _text(cell: Cell) -> str:
    if _SPOILT.fullmatch(text := as_text(cell)):
        if text.startswith("#"):
            raise Unreadable("is a spreadsheet's error", "Correct the formula")
        raise Unreadable("has lost its last digits in a spreadsheet", "Export it again, with the column as text")
    return text


def _has_sign(cell: Cell) -> bool:
    return as_text(cell)[-1:] in SHARES
