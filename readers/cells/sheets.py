"""The rows of a small file, whatever its format, before anything is known of its header."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from orsaflow.readers.cells.grid import check_size, records
from orsaflow.readers.cells.layout import Numbered, tops_of_text
from orsaflow.readers.cells.parquet import read_parquet
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import BLANKS, as_text
from orsaflow.readers.cells.workbook import Cell, Workbook
from orsaflow.schemas.study.fields import FileOptions

_FIGURE = re.compile(r"[-+−]?[.,]?\d[\d\s.,'’]*([eE][-+]?\d+)?\s*[%‰]?")


class Sheet(NamedTuple):
    name: str  # empty unless the file is a workbook
    rows: Numbered
    separator: str | None = None


def sheets_of(source: Source, options: FileOptions) -> list[Sheet]:
    """A text or a Parquet file is one sheet."""
    if source.is_workbook:
        book = Workbook(source)
        names = [options.sheet] if options.sheet else book.sheets
        return [Sheet(name, list(enumerate(book.rows(name), 1))) for name in names]
    if source.is_parquet:
        header, grid = read_parquet(source)
        return [Sheet("", [(1, header), *((line, grid.row(at)) for at, line in enumerate(grid.lines.tolist()))])]
    tops = tops_of_text(source, options)
    separator = max(tops, key=lambda mark: _fit(tops[mark], mark))
    text = source.text(options.encoding)
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    check_size(source, text.count("\n"), max(len(row) for _, row in tops[separator]))
    return [Sheet("", list(records(source, text, separator)), separator)]


def is_figure(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_FIGURE.fullmatch(as_text(cell)[:100]))


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and as_text(cell).casefold() in BLANKS


def _fit(top: Numbered, separator: str) -> tuple[bool, int]:
    """The true separator splits a row of headings as it does the figures. A decimal comma splits only these."""
    rows = [row for _, row in top if len(row) > 1]
    clean = [row for row in rows if not any(mark in str(cell) for cell in row for mark in ";\t|")]
    widths = Counter(len(row) for row in clean if any(map(is_figure, row)))
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    if separator == " " and any(
        "," in str(cell).strip("0123456789")[1:] or str(cell)[-1:] == "," for cell in _all(clean)
    ):
        count //= 2
    headed = any(len(row) >= width and not all(map(is_figure, row)) for row in clean)
    return count > 0 and separator in ";\t|" and 2 * count >= len(rows), 2 * count + headed


def _all(rows: Iterable[Sequence[Cell]]) -> list[Cell]:
    return [cell for row in rows for cell in row]


def cell_at(row: Sequence[Cell], at: int) -> Cell:
    return row[at] if at < len(row) else ""


def filled_in(row: Sequence[Cell]) -> list[int]:
    return [at for at, cell in enumerate(row) if as_text(cell)]
