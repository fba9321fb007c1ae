"""Finds the table in a user's file: its sheet or separator, its header, and its rows of data."""

import csv
import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from orsaflow.errors import Fault, InputError, name_lines, some, suggest, warn
from orsaflow.readers.grid import Grid, NumberedRows, records
from orsaflow.readers.source import Source
from orsaflow.readers.words import as_text, plain
from orsaflow.readers.workbook import Cell, Workbook
from orsaflow.schemas.study_fields import FileOptions

HEADER_WITHIN = 50  # rows
_TOTAL = re.compile(r"(grand_|sous_|sub_?)?(total|totaux|totals|somme|sum)(_[a-z_]*)?")


@dataclass(frozen=True)
class Wanted:
    """The columns of one form of file."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # other usual headings, in `plain` form
    may_be_blank: tuple[str, ...] = ()  # among the required
    extra: tuple[str, ...] = ()  # headings that the study itself names

    @property
    def names(self) -> tuple[str, ...]:
        return *self.required, *self.optional, *self.extra

    @property
    def filled(self) -> list[str]:
        return [name for name in self.required if name not in self.may_be_blank]


@dataclass(frozen=True)
class Layout:
    form: Wanted
    grid: Grid
    positions: dict[str, int]  # by our name, for the columns that the file has
    header: list[str]
    separator: str | None


def find_table(source: Source, options: FileOptions, forms: Sequence[Wanted]) -> Layout:
    """Of several forms, takes the one that the header comes nearest to."""
    known = [name for form in forms for name in form.names]
    for name in options.columns.keys() - known:
        raise source.refusal(f"the study maps a column {name}, which this kind of file has not", suggest(name, known))
    names = {plain(name): name for name in known} | dict(forms[0].aliases)
    names = {heading: name for heading, name in names.items() if name not in options.columns}
    names |= {plain(heading): name for name, heading in options.columns.items()}
    # Spaces and underscores do not count, so that BirthDate is birth_date.
    finder = _HeaderFinder({heading.replace("_", ""): name for heading, name in names.items()})

    separator, sheet = None, None
    if source.is_workbook:
        sheet = _sheet(source, options, min(len(form.required) for form in forms), finder)
        top = sheet[:HEADER_WITHIN]
    else:
        top, separator = _top_of_text(source, options, finder)
    line, header = top[finder.best(top)[1]] if top else (1, [])
    present = set(map(finder.name, header))
    form = max(forms, key=lambda form: len(present.intersection(form.required)) / len(form.required))
    positions = _positions(source, line, header, finder, form, options)

    grid = Grid.of_large_text(source, options.encoding, separator, line, len(header)) if separator else None
    if grid is None:
        rows: NumberedRows = records(source, source.text(options.encoding), separator) if separator else sheet or []
        grid = Grid.of_rows((row for row in rows if row[0] > line), len(header))
    grid = _data_rows(source, grid, header, [positions[name] for name in form.filled])
    if short := grid.lines[grid.widths <= max(positions.values())].tolist():
        warn(f"{source.name}, {name_lines(short)}: the row stops early. Its missing cells are taken as blank.")
    return Layout(form, grid, positions, list(map(as_text, header)), separator)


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


def _sheet(
    source: Source, options: FileOptions, fewest: int, finder: _HeaderFinder
) -> list[tuple[int, Sequence[Cell]]]:
    book = Workbook(source)
    sheets = {name: list(enumerate(book.rows(name), 1)) for name in ([options.sheet] if options.sheet else book.sheets)}
    scores = {name: finder.best(rows[:HEADER_WITHIN])[0] for name, rows in sheets.items()}
    fitting = [name for name, (headings, _) in scores.items() if headings >= max(fewest - 1, 2)]
    if len(fitting) > 1:
        raise source.refusal(
            f"the sheets {some(fitting)} could each be the table", f'Choose one: sheet = "{fitting[0]}"'
        )
    best = max(scores, key=scores.__getitem__)
    if others := [name for name, (_, width) in scores.items() if width and name != best]:
        warn(f"{source.name}: only the sheet {best} is read, and not {some(others)}. Set sheet to confirm it.")
    return list(sheets[best])


def _top_of_text(
    source: Source, options: FileOptions, finder: _HeaderFinder
) -> tuple[list[tuple[int, Sequence[Cell]]], str]:
    """The first lines, split by the separator that makes the best header of one of them."""
    lines = source.text(options.encoding, first_bytes=400_000).split("\n")[:HEADER_WITHIN]

    def split(separator: str) -> list[tuple[int, Sequence[Cell]]]:
        readers = (csv.reader([line[:50_000]], delimiter=separator, skipinitialspace=True) for line in lines)
        return [(number, next(reader, [])) for number, reader in enumerate(readers, 1)]

    def score(separator: str) -> tuple[int, int]:
        found, width = finder.best(split(separator))[0]
        return found, 0 if separator == " " else width

    separator = max(",;\t| ", key=score)
    return split(separator), separator


def _positions(
    source: Source,
    line: int,
    header: Sequence[Cell],
    finder: _HeaderFinder,
    wanted: Wanted,
    options: FileOptions,
) -> dict[str, int]:
    names = [name if name in wanted.names else None for name in map(finder.name, header)]
    others = [as_text(cell) for cell, name in zip(header, names, strict=True) if not name and as_text(cell)]
    faults = []

    def fault(name: str, cause: str, remedy: str) -> None:
        faults.append(Fault(source.name, cause, remedy, [line], name))

    for name in wanted.names:
        near = [other for other in others if difflib.SequenceMatcher(None, plain(other), name).ratio() >= 0.87]
        mapping = f'columns = {{ {name} = "{near[0] if near else "its heading"}" }}'
        if names.count(name) > 1:
            fault(name, "two columns have this meaning", "Remove or rename one")
        elif name in names:
            continue
        elif name not in wanted.optional or name in options.columns:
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
    if others := [other for other in others if other != "run_id"]:  # our own exports carry one
        warn(f"{source.name}: these columns are not used: {some(others, 20)}.")
    return {name: position for position, name in enumerate(names) if name}


def _data_rows(source: Source, grid: Grid, header: Sequence[Cell], filled: list[int]) -> Grid:
    """Leaves out blank rows and, with a warning, totals, notes and repeats of the header."""
    unusual = grid.widths < len(header)
    for position in filled:
        codes, cells = grid.columns[position]
        unusual |= ((cells == "") | (cells == header[position]))[codes]
    if len(filled) == 1:  # a note in the one column that must be filled would pass for data
        unusual[-20:] = True
    blank, passed_over = [], []
    for at in np.flatnonzero(unusual).tolist():
        row = grid.row(at)
        texts = [text for text in map(as_text, row) if text]
        if not texts and grid.widths[at] <= len(header):
            blank.append(at)
        elif texts and (row == list(header) or _is_remark(texts, lacking=not all(as_text(row[p]) for p in filled))):
            passed_over.append(at)
    if passed_over:
        lines = name_lines(grid.lines[passed_over].tolist())
        warn(f"{source.name}, {lines}: passed over as a total, a note or a repeated header.")
    if len(blank) + len(passed_over) == len(grid.lines):
        raise source.refusal("it has a header and no rows", "Export it again with its data")
    return grid.without(blank + passed_over)


def _is_remark(texts: list[str], lacking: bool) -> bool:
    """`lacking`: a cell that every row of data has is blank."""
    if len(texts) == 1 and len(re.findall(r"[^\W\d]{2,}", texts[0])) > 1:
        return True
    return lacking and bool(_TOTAL.fullmatch(plain(texts[0])) or texts[0].startswith("#"))
