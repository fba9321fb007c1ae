"""The rows under a header, as columns of codes. A column has few distinct cells, so each is held once."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orsaflow.readers.source import Source
from orsaflow.readers.words import as_text
from orsaflow.readers.workbook import Cell

NumberedRows = Iterable[tuple[int, Sequence[Cell]]]
LARGE = 5_000_000  # bytes, from which pandas' parser is worth trying


class Coded(NamedTuple):
    codes: NDArray[np.integer]
    cells: NDArray[np.object_]


@dataclass(frozen=True)
class Grid:
    lines: NDArray[np.int64]
    columns: list[Coded]
    widths: NDArray[np.integer]  # cells in each row, not counting blank ones beyond the header

    @classmethod
    def of_rows(cls, rows: NumberedRows, width: int) -> Self:
        body = list(rows)
        cells, widths = np.full((len(body), width), "", dtype=object), np.zeros(len(body), np.int64)
        for at, (_, row) in enumerate(body):
            cells[at, : len(row)] = row[:width]
            widths[at] = len(row) if len(row) <= width or any(map(as_text, row[width:])) else width
        lines = np.array([line for line, _ in body], dtype=np.int64)
        return cls(lines, [Coded(*pd.factorize(column)) for column in cells.T], widths)

    @classmethod
    def of_large_text(cls, source: Source, encoding: str | None, separator: str, line: int, width: int) -> Self | None:
        """The rows after `line`, several times quicker.

        None unless each row is one line and none is too long: the rest is for `records` to read or explain.
        """
        content, encoding = source.content, source.unicode_encoding or encoding or "cp1252"
        if (
            len(content) < LARGE
            or separator == " "
            or b"\0" in content
            or content.count(b"\r") != content.count(b"\r\n")
        ):
            return None
        stream = io.BytesIO(content)
        header_bytes = sum(map(len, islice(stream, line)))
        count = content.count(b"\n", header_bytes) + (not content.endswith(b"\n"))
        bound = re.escape(separator.encode())
        if b'"' in content and re.search(rb'" |"(?<![%b\n ]")(?![%b\r\n]|$)' % (bound, bound), content[header_bytes:]):
            return None  # a quote that is padded, doubled or inside a cell
        # Categories are quickest, but pandas makes numbers of any that can be, and 007 is not 7.
        first = next(csv.reader([stream.readline().decode("ascii", "replace").strip()], delimiter=separator), [])
        wordy = [at for at, cell in enumerate(first[:width]) if re.fullmatch(r"\d+([-/])\d+\1\d+|[a-zA-Z ]*", cell)]
        frame = _parsed(stream, header_bytes, encoding, separator, width, wordy)
        frame = _parsed(stream, header_bytes, encoding, separator, width, []) if frame is None and wordy else frame
        if frame is None or len(frame) != count:
            return None
        widths, mark = np.full(count, width, np.int32), separator.encode()
        if content.count(mark, header_bytes) != count * (width - 1):
            stream.seek(header_bytes)
            widths = np.minimum(widths, np.fromiter((row.count(mark) + 1 for row in stream), np.int32, count))
        columns = [_coded(column) for _, column in frame.items()]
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


def _parsed(
    stream: io.BytesIO, start: int, encoding: str, separator: str, width: int, wordy: list[int]
) -> pd.DataFrame | None:
    stream.seek(start)
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                stream,
                sep=separator,
                names=range(width),
                index_col=False,
                dtype={at: "category" if at in wordy else object for at in range(width)},
                encoding=encoding,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (TypeError, ValueError, pd.errors.ParserWarning):
        return None
    return frame if all(frame.iloc[:, at].cat.categories.inferred_type == "string" for at in wordy) else None


def _coded(column: pd.Series) -> Coded:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return Coded(column.cat.codes.to_numpy(), column.cat.categories.to_numpy(object))
    return Coded(*pd.factorize(column.to_numpy()))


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
    except csv.Error:
        raise source.refusal("a quotation mark is unclosed or misplaced", "Correct the quotes", [line]) from None
