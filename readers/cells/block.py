"""A block of figures as publishers lay one out: titles, a header of several rows, and ages or maturities down."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from orsaflow.errors import InputError, name_lines, some, warn
from orsaflow.readers.cells.grid import check_size
from orsaflow.readers.cells.header import (
    LONGEST_HEADING,
    YEAR,
    Axis,
    Heading,
    headings_of,
    titles_and_header,
)
from orsaflow.readers.cells.layout import HEADER_WITHIN, Numbered
from orsaflow.readers.cells.numbers import decimal_marks, parse_number
from orsaflow.readers.cells.remarks import is_total
from orsaflow.readers.cells.sheets import Sheet, cell_at, filled_in, is_figure, sheets_of
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import Unreadable, as_text, column_number, plain
from orsaflow.readers.cells.workbook import Cell
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

Floats = NDArray[np.float64]
_AXIS_WITHIN = 60  # columns


@dataclass(frozen=True)
class Block:
    source: Source
    options: FileOptions
    sheet: Sheet
    titles: tuple[str, ...]  # the nearest to the figures first
    headings: tuple[Heading, ...]
    line: int  # of the header's last row
    axis: int  # the column by which the block was found
    rows: Numbered  # of figures, each as wide as the header
    captions: Numbered  # the other rows under the header
    _figures: dict[int, Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def find(cls, source: Source, options: FileOptions, sheet: Sheet, axis: Axis) -> Self | None:
        rows = [(line, row) for line, row in sheet.rows if any(map(as_text, row))]
        if (found := _start(rows[: HEADER_WITHIN + 3], axis, options.columns.get(axis.name))) is None:
            return None
        start, column = found
        titles, header = titles_and_header(rows[:start], column, axis, sheet.separator)
        width = max(len(row) for _, row in header or rows[start : start + 1])
        check_size(source, len(rows), width)
        data, captions = _data_and_captions(rows[start:], header, column, axis, width)
        line = header[-1][0] if header else rows[start][0]
        headings = headings_of([row for _, row in header], width, [row for _, row in data[:200]])
        return cls(source, options, sheet, titles, headings, line, column, data, captions)

    def cells(self, at: int) -> list[Cell]:
        return [row[at] for _, row in self.rows]

    def figures(self, at: int) -> Floats:
        """NaN where a cell is blank or no number. A cell with % or ‰ is a decimal already."""
        if at not in self._figures:
            cells = self.cells(at)
            marks, values = self._marks(cells), dict.fromkeys(cells, math.nan)
            for cell in values:
                with suppress(Unreadable):
                    values[cell] = parse_number(cell, marks, percent_allowed=True)
            self._figures[at] = np.array([values[cell] for cell in cells])
        return self._figures[at]

    def has_figures(self, at: int) -> bool:
        return any(is_figure(row[at]) for _, row in self.rows)

    def named(self, key: str) -> list[Heading]:
        """The columns that the study maps to `key`: by heading, by group and heading, or by letters as in "B, D:F"."""
        name = self.options.columns[key]
        if lettered := re.fullmatch(r"column +(.*)", name, re.IGNORECASE):
            named = self._lettered(lettered[1].upper())
        else:
            exact, loose = (
                [heading for heading in self.headings if heading.answers_to(name, spelling)]
                for spelling in (_as_typed, _letters)
            )
            named = exact or self._lettered(name) or loose
        if not named:
            among = some((heading for heading in self.headings if heading.texts), 15) or "none"
            cause = f"no heading is {name!r} among {among}"
            raise self.refusal(cause, "Map it by its heading, by its group and heading, or by its letter", key)
        return [heading for heading in named if self.has_figures(heading.at)] or named

    def refusal(self, cause: str, remedy: str, column: str | None = None) -> InputError:
        place = f"in sheet {self.sheet.name}, " if self.sheet.name else ""
        return self.source.refusal(place + cause, remedy, [self.line], column)

    def check_rows(self) -> None:
        """For the block that is read, and not for those that were only looked at."""
        if long := [line for line, row in self.rows if any(map(as_text, row[len(self.headings) :]))]:
            remedy = "Put quotes around text and numbers that hold the separator"
            raise self.source.refusal("the row has more cells than the header", remedy, long)
        if self.captions:
            lines = name_lines([line for line, _ in self.captions])
            english = say(
                "block-captions",
                "{file}, {lines}: passed over as a total, a note or a repeated header.",
                file=self.source.name,
                lines=lines,
            )
            warn(english)

    def warn_of_other_sheets(self, sheets: Sequence[Sheet]) -> None:
        if others := [own.name for own in sheets if own.rows and own is not self.sheet]:
            warn(
                say(
                    "one-sheet-read",
                    "{file}: only the sheet {sheet} is read, and not {others}. Set sheet to confirm it.",
                    file=self.source.name,
                    sheet=self.sheet.name,
                    others=some(others),
                )
            )

    def warn_of_unused(self, letters: Sequence[str]) -> None:
        file, columns = self.source.name, some(letters, 20)
        warn(say("block-unused", "{file}: these columns are not used: {columns}.", file=file, columns=columns))

    @property
    def place(self) -> str:
        return f"{self.source.name}, sheet {self.sheet.name}" if self.sheet.name else self.source.name

    def _lettered(self, name: str) -> list[Heading]:
        spans = [re.fullmatch(r" *([A-Z]{1,3})(?::([A-Z]{1,3}))? *", part) for part in name.split(",")]
        ends = [(column_number(span[1]), column_number(span[2] or span[1])) for span in spans if span]
        if len(ends) < len(spans) or max(last for _, last in ends) >= len(self.headings):
            return []
        return [heading for heading in self.headings if any(first <= heading.at <= last for first, last in ends)]

    def _marks(self, cells: list[Cell]) -> set[str]:
        """The column's own decimal mark, or else the other columns', or else the point of a plain CSV."""
        if self.options.decimal:
            return {self.options.decimal}
        if marks := decimal_marks(set(cells)):
            return marks
        if not any(isinstance(cell, str) and ("." in cell or "," in cell) for cell in cells):
            return set()
        marks = decimal_marks({cell for _, row in self.rows[:500] for cell in row})
        return marks or ({"."} if self.sheet.separator == "," or self.source.is_parquet else set())


def blocks_of(source: Source, options: FileOptions, axis: Axis) -> list[Block]:
    found = (Block.find(source, options, sheet, axis) for sheet in sheets_of(source, options))
    return [block for block in found if block]


def without_axis(source: Source, sheets: Sequence[Sheet], axis: Axis) -> InputError:
    """Why no block was found."""
    rows = [(line, row) for sheet in sheets for line, row in sheet.rows[:HEADER_WITHIN] if filled_in(row)]
    if len(rows) == 1:
        return source.refusal("it has a header and no rows", "Export it again with its data")
    lone = [line for line, row in rows if len(filled_in(row)) == 1 and re.search(r"\d[,;\t]\d", str(row[0]))]
    if 2 * len(lone) >= len(rows) > 0:
        cause = "each row is in one cell, as when a spreadsheet opens a CSV file with another separator"
        return source.refusal(cause, "Give the original export", lone[:1])
    for line, row in rows:
        values = [axis.value(cell) for cell in row[1:8]]
        if len(values) > 2 and all(a is not None and b == a + 1 for a, b in pairwise(values)):
            return source.refusal("it runs across, and not down", "Paste it transposed", [line], axis.name)
    remedy = f"Give a row for each, under the heading {axis.name}"
    return source.refusal("no column holds such values beside rates", remedy, column=axis.name)


def _start(top: Numbered, axis: Axis, mapped: str | None) -> tuple[int, int] | None:
    """The first row of figures and the axis's column: under its heading, or else where its values start to count up."""

    def is_heading(cell: Cell) -> bool:
        text = as_text(cell)[:LONGEST_HEADING]
        if mapped and _letters(text) and _letters(mapped).endswith(_letters(text)):
            return True
        return axis.is_heading(text) and axis.value(cell) is None

    rows = [row for _, row in top]
    columns = range(min(max(map(len, rows), default=0), _AXIS_WITHIN))
    headed, counting = [], []
    for column in columns:
        values = [None if _counts_across(row) else axis.value(cell_at(row, column)) for row in rows]
        starts = [at for at, value in enumerate(values) if value is not None and len(filled_in(rows[at])) > 1]
        names = [at for at, row in enumerate(rows) if is_heading(cell_at(row, column))]
        if under := next((at for at in starts if names and at > names[0]), None):
            name = max(at for at in names if at < under)
            followed = len(rows) - under < 3 or any(value is not None for value in values[under + 1 : under + 3])
            if len(filled_in(rows[name])) > 1 or followed:
                headed.append((not followed, _with_faulty_rows(rows, under, name), column))
        for at in starts:
            run = values[at : at + 3]
            if len(run) > 1 and all(a is not None and b == a + 1 for a, b in pairwise(run)):
                counting.append((False, _with_faulty_rows(rows, at, -1), column))
                break
    if not (headed or counting):
        return None
    _, start, column = min(headed or counting)
    return start, column


def _with_faulty_rows(rows: list[Sequence[Cell]], start: int, heading: int) -> int:
    """A first row whose age is misprinted is data all the same, and must not pass for a row of the header."""
    while start - 1 > heading and _has_measures(rows[start - 1]) and not _counts_across(rows[start - 1]):
        start -= 1
    return start


def _has_measures(row: Sequence[Cell]) -> bool:
    return len(filled_in(row)) > 1 and any(is_figure(cell) and not YEAR.fullmatch(as_text(cell)) for cell in row)


def _counts_across(row: Sequence[Cell]) -> bool:
    """Such as the months of a duration, or the numbers that a printed table gives its columns."""
    texts = [text for cell in islice(row, _AXIS_WITHIN) if (text := as_text(cell)).isdecimal() and len(text) < 4]
    whole = len(texts) >= len(filled_in(row[:_AXIS_WITHIN])) - 2
    return whole and len(texts) > 2 and int(texts[0]) < 2 and all(int(b) == int(a) + 1 for a, b in pairwise(texts))


def _data_and_captions(
    body: Numbered, header: Numbered, column: int, axis: Axis, width: int
) -> tuple[Numbered, Numbered]:
    """A row with figures is data even if its age is faulty, so that it is refused and not lost."""
    values = [axis.value(cell_at(row, column)) is not None for _, row in body]
    last = max(at for at, valued in enumerate(values) if valued)
    usual = len(filled_in(body[last][1]))
    repeats = {tuple(plain(row[at]) for at in filled_in(row)) for _, row in header}
    data: Numbered = []
    captions: Numbered = []
    for at, (line, row) in enumerate(body):
        is_data = values[at]
        if not is_data:
            filled = [row[own] for own in filled_in(row)]
            is_data = _has_measures(row) or (len(filled) == 1 and len(re.findall(r"\d[;,\t|]\d", str(filled[0]))) > 1)
            is_data &= not is_total(filled[0]) and tuple(map(plain, filled)) not in repeats and not _counts_across(row)
            if at > last:  # only a row that goes on from the last, and like it, may be a misprinted one
                is_data &= line == body[last][0] + 1 and sum(map(is_figure, filled)) >= usual - 1
        (data if is_data else captions).append((line, [*row, *[""] * (width - len(row))]))
    return data, captions


def _as_typed(text: str) -> str:
    """Letter case tells l(x) from L(x), and a sign q (%) from q (‰)."""
    return re.sub(r"[\s/>|:]+", "", as_text(text))


def _letters(text: str) -> str:
    return plain(text).replace("_", "")
