"""Finds the table in a user's file: its sheet or separator, its header, and its rows of data."""

import csv
import difflib
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from orsaflow.errors import Fault, InputError, name_lines, some, suggest, warn
from orsaflow.readers.source import Source
from orsaflow.readers.words import as_text, plain
from orsaflow.readers.workbook import Cell, Workbook
from orsaflow.schemas.study_fields import FileOptions

HEADER_WITHIN = 50  # rows
_TOTAL = re.compile(r"(grand_|sous_|sub_?)?(total|totaux|totals|somme|sum)(_[a-z_]*)?")
NumberedRows = Iterable[tuple[int, Sequence[Cell]]]


@dataclass(frozen=True)
class Wanted:
    """The columns of one kind of file."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # other usual headings, in `plain` form


@dataclass(frozen=True)
class Layout:
    lines: NDArray[np.int64]
    cells: dict[str, NDArray[np.object_]]  # by our name, for the columns that the file has
    headings: dict[str, str]  # as the file spells them
    separator: str | None
    overlong: NDArray[np.bool_]  # rows with cells beyond the header


def find_table(source: Source, options: FileOptions, wanted: Wanted) -> Layout:
    known = (*wanted.required, *wanted.optional)
    for name in options.columns.keys() - known:
        raise source.refusal(f"the study maps a column {name}, which this kind of file has not", suggest(name, known))
    names = {plain(name): name for name in known} | dict(wanted.aliases)
    names = {heading: name for heading, name in names.items() if name not in options.columns}
    names |= {plain(heading): name for name, heading in options.columns.items()}
    # Spaces and underscores do not count, so that BirthDate is birth_date.
    finder = _HeaderFinder({heading.replace("_", ""): name for heading, name in names.items()})

    rows, separator = _sheet(source, options, wanted, finder) if source.is_workbook else _text(source, options, finder)
    rows = iter(rows)
    top = list(islice(rows, HEADER_WITHIN))
    at = finder.best(top)[1]
    line, header = top[at] if top else (1, [])
    positions = _positions(source, line, header, finder, wanted, options)
    body = _data_rows(source, [*top[at + 1 :], *rows], header, [positions[name] for name in wanted.required])

    width = len(header)
    grid = np.full((len(body), width), "", dtype=object)
    for target, (_, row) in zip(grid, body, strict=True):
        target[: len(row)] = row[:width]
    if short := [line for line, row in body if len(row) <= max(positions.values())]:
        warn(f"{source.name}, {name_lines(short)}: the row stops early. Its missing cells are taken as blank.")
    return Layout(
        np.array([line for line, _ in body], dtype=np.int64),
        {name: grid[:, position] for name, position in positions.items()},
        {name: as_text(header[position]) for name, position in positions.items()},
        separator,
        np.array([len(row) > width and any(map(as_text, row[width:])) for _, row in body], dtype=bool),
    )


@dataclass(frozen=True)
class _HeaderFinder:
    names: dict[str, str]

    def name(self, cell: Cell) -> str | None:
        return self.names.get(plain(cell).replace("_", ""))

    def best(self, top: Sequence[tuple[int, Sequence[Cell]]]) -> tuple[tuple[int, int], int]:
        """The score and position of the row with most known headings; failing any, of the widest."""
        scores = [(len(set(map(self.name, row)) - {None}), sum(cell != "" for cell in row)) for _, row in top]
        best = max(scores, default=(0, 0))
        return best, scores.index(best) if scores else 0


def _sheet(source: Source, options: FileOptions, wanted: Wanted, finder: _HeaderFinder) -> tuple[NumberedRows, None]:
    book = Workbook(source)
    sheets = {name: list(enumerate(book.rows(name), 1)) for name in ([options.sheet] if options.sheet else book.sheets)}
    scores = {name: finder.best(rows[:HEADER_WITHIN])[0] for name, rows in sheets.items()}
    fitting = [name for name, (headings, _) in scores.items() if headings >= len(wanted.required)]
    if len(fitting) > 1:
        raise source.refusal(
            f"the sheets {some(fitting)} could each be the table", f'Choose one: sheet = "{fitting[0]}"'
        )
    return sheets[max(scores, key=scores.__getitem__)], None


def _text(source: Source, options: FileOptions, finder: _HeaderFinder) -> tuple[NumberedRows, str]:
    text = source.text(options.encoding)
    top = text[:200_000].split("\n")[:HEADER_WITHIN]

    def score(separator: str) -> tuple[int, int]:
        rows = [next(csv.reader([line[:50_000]], delimiter=separator, skipinitialspace=True), []) for line in top]
        found, width = finder.best(list(enumerate(rows)))[0]
        return found, 0 if separator == " " else width

    separator = max(",;\t| ", key=score)
    return _records(source, text, separator), separator


def _records(source: Source, text: str, separator: str) -> Iterator[tuple[int, Sequence[Cell]]]:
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


def _positions(
    source: Source,
    line: int,
    header: Sequence[Cell],
    finder: _HeaderFinder,
    wanted: Wanted,
    options: FileOptions,
) -> dict[str, int]:
    names = [finder.name(cell) for cell in header]
    others = [as_text(cell) for cell, name in zip(header, names, strict=True) if not name and as_text(cell)]
    faults = []

    def fault(name: str, cause: str, remedy: str) -> None:
        faults.append(Fault(source.name, cause, remedy, [line], name))

    for name in (*wanted.required, *wanted.optional):
        near = [other for other in others if difflib.SequenceMatcher(None, plain(other), name).ratio() >= 0.87]
        mapping = f'columns = {{ {name} = "{near[0] if near else "its heading"}" }}'
        if names.count(name) > 1:
            fault(name, "two columns have this meaning", "Remove or rename one")
        elif name in names:
            continue
        elif name in wanted.required or name in options.columns:
            cause = f"no heading is {options.columns.get(name, name)!r}"
            among = some((repr(as_text(cell)[:40]) for cell in header if cell != ""), 15)
            fault(
                name,
                f"{cause} among {among or 'none'}",
                f"Rename the column, or map it in the study: {mapping}",
            )
        elif near:  # going on would give every row the default
            fault(
                name,
                f"{near[0]!r} looks like this column misspelt",
                f"Rename it, or map it in the study: {mapping}",
            )
    if faults:
        raise InputError(*faults)
    if others:
        warn(f"{source.name}: these columns are not used: {some(others, 20)}.")
    return {name: position for position, name in enumerate(names) if name}


def _data_rows(
    source: Source, rows: NumberedRows, header: Sequence[Cell], required: list[int]
) -> list[tuple[int, Sequence[Cell]]]:
    """Leaves out blank rows and, with a warning, totals, notes and repeats of the header."""
    body, passed_over = [], []
    last, first = max(required), required[0]
    for line, row in rows:
        if len(row) > last and all(row[position] != "" for position in required) and row[first] != header[first]:
            body.append((line, row))  # the usual case, kept quick
            continue
        filled = [text for text in map(as_text, row) if text]
        if not filled:
            continue
        is_total = _TOTAL.fullmatch(plain(filled[0])) and len(required) > 1
        is_note = filled[0].startswith("#") or (len(filled) == 1 and len(re.findall(r"[^\W\d]{2,}", filled[0])) > 1)
        if is_total or is_note or list(row) == list(header):
            passed_over.append(line)
        else:
            body.append((line, row))
    if passed_over:
        warn(f"{source.name}, {name_lines(passed_over)}: passed over as a total, a note or a repeated header.")
    if not body:
        raise source.refusal("it has a header and no rows", "Export it again with its data")
    return body
