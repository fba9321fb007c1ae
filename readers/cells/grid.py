"""The rows under a header, as columns of codes."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orsaflow.readers.cells import limits
from orsaflow.readers.cells.coded import Coded, joined
from orsaflow.readers.cells.large_text import columns_of
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import as_text
from orsaflow.readers.cells.workbook import Cell

NumberedRows = Iterable[tuple[int, Sequence[Cell]]]
LARGE = 200_000  # bytes, from which pandas' parser is worth trying
_BATCH_CELLS = 1_000_000


@dataclass(frozen=True)
class Grid:
    lines: NDArray[np.int64]
    columns: list[Coded]
    widths: NDArray[np.integer]  # cells in each row, not counting blank ones beyond the header

    @classmethod
    def of_rows(cls, source: Source, rows: NumberedRows, width: int) -> Self:
        """In batches, so that a cell which repeats is not held a million times."""
        rest, count = iter(rows), 0
        batches: list[Self] = []
        while not batches or len(batches[-1].lines):
            batches.append(cls._of_batch(list(islice(rest, _BATCH_CELLS // max(width, 1))), width))
            count += len(batches[-1].lines)
            check_size(source, count, width)
        columns = [joined(parts) for parts in zip(*(batch.columns for batch in batches), strict=True)]
        lines, widths = (np.concatenate([getattr(batch, name) for batch in batches]) for name in ("lines", "widths"))
        return cls(lines, columns, widths)

    @classmethod
    def _of_batch(cls, body: list[tuple[int, Sequence[Cell]]], width: int) -> Self:
        rows, widths = [row for _, row in body], np.full(len(body), width, np.int32)
        for at, row in enumerate(rows):
            if len(row) != width:
                widths[at] = len(row) if len(row) < width or any(map(as_text, row[width:])) else width
                rows[at] = [*row[:width], *[""] * (width - len(row))]
        cells = np.array(rows, dtype=object).reshape(len(rows), width)
        lines = np.array([line for line, _ in body], dtype=np.int64)
        return cls(lines, [Coded(*pd.factorize(column, use_na_sentinel=False)) for column in cells.T], widths)

    @classmethod
    def of_large_text(cls, source: Source, encoding: str | None, separator: str, line: int, width: int) -> Self | None:
        """The rows after `line`, several times quicker.

        None unless each row is one line and none is too long: the rest is for `records` to read or explain.
        """
        if len(source.content) < LARGE:
            return None
        content = source.utf8(encoding)
        stream = io.BytesIO(content)
        header_bytes = sum(map(len, islice(stream, line)))
        count = content.count(b"\n", header_bytes) + (not content.endswith(b"\n"))
        check_size(source, count, width)
        bound = re.escape(separator.encode())
        if separator == " ":
            return None
        if b'"' in content and re.search(rb'" |"(?<![%b\n ]")(?![%b\r\n]|$)' % (bound, bound), content[header_bytes:]):
            return None  # a quote that is padded, doubled or inside a cell
        columns = columns_of(content, header_bytes, separator, width)
        if columns is None or len(columns[0].codes) != count:
            return None
        widths, mark = np.full(count, width, np.int32), separator.encode()
        if content.count(mark, header_bytes) != count * (width - 1):
            stream.seek(header_bytes)
            widths = np.minimum(widths, np.fromiter((row.count(mark) + 1 for row in stream), np.int32, count))
        return cls(line + 1 + np.arange(count), columns, widths)

    def row(self, at: int) -> list[Cell]:
        return [column.cells[column.codes[at]] for column in self.columns]

    def without(self, rows: list[int]) -> Self:
        if not rows:
            return self
        columns = []
        for column in self.columns:
            codes, kept = pd.factorize(np.delete(column.codes, rows))
            columns.append(Coded(codes, column.cells[kept]))
        return type(self)(np.delete(self.lines, rows), columns, np.delete(self.widths, rows))


def check_size(source: Source, rows: int, columns: int) -> None:
    sizes = {
        "rows": (rows, limits.MOST_ROWS),
        "columns": (columns, limits.MOST_COLUMNS),
        "cells": (rows * columns, limits.MOST_CELLS),
    }
    for what, (count, most) in sizes.items():
        if count > most:
            raise source.refusal(f"it has over {most:,} {what}", "Keep only the rows and columns needed")


def records(source: Source, text: str, separator: str) -> Iterator[tuple[int, Sequence[Cell]]]:
    """Each row of a text with the line on which it starts."""
    if '"' in text and separator != " ":
        text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)  # padding after a quote
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error) and '"' not in text:
            raise source.refusal(
                f"a cell has over {csv.field_size_limit():,} characters", "Correct it", [line]
            ) from None
        raise source.refusal("a quotation mark is unclosed or misplaced", "Correct the quotes", [line]) from None
