"""Finds the table in a user's file: its sheet or separator, its header, and its rows of data."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from orsaflow.errors import InputError, name_lines, some, warn
from orsaflow.readers.cells import limits
from orsaflow.readers.cells.grid import Grid, check_size, records
from orsaflow.readers.cells.headings import Headings
from orsaflow.readers.cells.headings import Wanted as Wanted
from orsaflow.readers.cells.parquet import read_parquet
from orsaflow.readers.cells.remarks import data_rows
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import as_text
from orsaflow.readers.cells.workbook import Cell, Workbook
from orsaflow.readers.published.publications import refuse_published
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

HEADER_WITHIN = 50  # rows
Numbered = list[tuple[int, Sequence[Cell]]]


@dataclass(frozen=True)
class Layout:
    form: Wanted
    grid: Grid
    positions: dict[str, int]  # by our name, for the columns that the file has
    header: list[str]
    separator: str | None


def find_table(source: Source, options: FileOptions, forms: Sequence[Wanted]) -> Layout:
    """Of several forms, takes the one that the header comes nearest to."""
    headings = Headings.of(source, options, forms)
    separator, grid, rows = None, None, []
    try:
        if source.is_parquet:
            names, grid = read_parquet(source)
            top: Numbered = [(1, names)]
        elif source.is_workbook:
            rows = _sheet(source, options, forms, headings)
            top = rows[:HEADER_WITHIN]
        else:
            top, separator = _best_top(tops_of_text(source, options), headings)
        line, header = _header_of(top, headings)
        check_size(source, 0, len(header))
        if any(headings.score(re.split("[,;\t]", str(cell)[:5000]))[0] > 1 for cell in header[:1]):
            cause = "each row is in one cell, as when a spreadsheet opens a CSV file with another separator"
            raise source.refusal(cause, "Give the original export", [line])
        present = set(map(headings.name, header))
        form = max(forms, key=lambda form: len(present.intersection(form.required)) / len(form.required))
        positions = headings.positions(source, line, header, form, options)
    except InputError:
        refuse_published(source, options, f"a table of {some(forms[0].required, 8)}")
        raise
    if options.sheet and not source.is_workbook:
        warn(say("sheet-not-applicable", "{file} is not a workbook, so sheet does not apply to it.", file=source.name))

    grid = Grid.of_large_text(source, options.encoding, separator, line, len(header)) if separator else grid
    if grid is None:
        numbered = records(source, source.text(options.encoding), separator) if separator else rows
        grid = Grid.of_rows(source, (row for row in numbered if row[0] > line), len(header))
    grid = data_rows(source, grid, header, {name: positions[name] for name in form.filled})
    if short := grid.lines[grid.widths <= max(positions.values())].tolist():
        warn(
            say(
                "row-short",
                "{file}, {lines}: the row stops early. Its missing cells are taken as blank.",
                file=source.name,
                lines=name_lines(short),
            )
        )
    return Layout(form, grid, positions, list(map(as_text, header)), separator)


def _header_of(top: Numbered, headings: Headings) -> tuple[int, Sequence[Cell]]:
    """The row with most known headings; failing any, the widest."""
    scores = [headings.score(row[: limits.MOST_COLUMNS]) for _, row in top]
    if not scores:
        return 1, []
    best = max(scores)
    # Where two exports are joined, the second header may be the fuller. The first one's rows must not pass for titles.
    fitting = (at for at, score in enumerate(scores) if score == best or score[0] >= max(best[0] * 2 / 3, 3))
    return top[next(fitting)]


def tops_of_text(source: Source, options: FileOptions) -> dict[str, Numbered]:
    """The first lines, as each separator would split them."""
    lines = source.text(options.encoding, first_bytes=400_000).split("\n")[:HEADER_WITHIN]

    def split(separator: str) -> Numbered:
        readers = (csv.reader([line[:50_000]], delimiter=separator, skipinitialspace=True) for line in lines)
        return [(number, next(reader, [])) for number, reader in enumerate(readers, 1)]

    return {separator: split(separator) for separator in ",;\t| "}


def _best_top(tops: dict[str, Numbered], headings: Headings) -> tuple[Numbered, str]:
    def score(separator: str) -> tuple[int, int]:
        found, width = headings.score(_header_of(tops[separator], headings)[1])
        return (found if found > 1 else 0, 0) if separator == " " else (found, width)  # any title has spaces

    separator = max(tops, key=score)
    return tops[separator], separator


def _sheet(source: Source, options: FileOptions, forms: Sequence[Wanted], headings: Headings) -> Numbered:
    book = Workbook(source)
    sheets: dict[str, Numbered] = {
        name: list(enumerate(book.rows(name), 1)) for name in ([options.sheet] if options.sheet else book.sheets)
    }
    headers = {name: _header_of(rows[:HEADER_WITHIN], headings)[1] for name, rows in sheets.items()}
    scores = {
        name: (any(_nearly(form, own, headings) for form in forms), *headings.score(own))
        for name, own in headers.items()
    }
    fitting = [name for name, (fits, _, _) in scores.items() if fits]
    if len(fitting) > 1:
        raise source.refusal(
            f"the sheets {some(fitting)} could each be the table", f'Choose one: sheet = "{fitting[0]}"'
        )
    best = max(scores, key=scores.__getitem__)
    if others := [name for name, (_, _, width) in scores.items() if width and name != best]:
        warn(
            say(
                "one-sheet-read",
                "{file}: only the sheet {sheet} is read, and not {others}. Set sheet to confirm it.",
                file=source.name,
                sheet=best,
                others=some(others),
            )
        )
    return sheets[best]


def _nearly(form: Wanted, header: Sequence[Cell], headings: Headings) -> bool:
    """One heading may be missing: a second sheet of policies must not be dropped for a misspelling."""
    present = set(map(headings.name, header)) & set(form.required if len(form.required) > 1 else form.names)
    return len(present) >= max(len(form.required) - 1, 2)
