"""The titles above a block of figures, and what its header of several rows says of each column."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from orsaflow.readers.cells.layout import Numbered
from orsaflow.readers.cells.sheets import cell_at, filled_in
from orsaflow.readers.cells.words import as_text, column_letter, sex_named
from orsaflow.readers.cells.workbook import Cell

YEAR = re.compile(r"(1[7-9]|2[0-4])\d\d")
LONGEST_HEADING = 300


class Axis(NamedTuple):
    """What runs down the block."""

    name: str
    is_heading: Callable[[str], bool]
    value: Callable[[Cell], float | None]


@dataclass(frozen=True)
class Heading:
    """All that stands over a column. A merged cell stands over each column that it spans."""

    at: int
    texts: tuple[str, ...]  # the nearest to the figures first
    spread: frozenset[str] = frozenset()  # those that are written further left

    @property
    def letter(self) -> str:
        return column_letter(self.at)

    def __str__(self) -> str:
        path = " / ".join(" ".join(text.split())[:45] for text in reversed(self.texts[:3]))
        return f"{self.letter} ({path})" if path else self.letter

    def answers_to(self, name: str, spelling: Callable[[str], str]) -> bool:
        """To any of its rows, or to several from the top down, as in "Males / qx"."""
        texts = [spelling(text) for text in reversed(self.texts)]
        ends = {0}  # how much of the name the rows so far can spell
        for text in texts:
            ends |= {end + len(text) for end in ends if spelling(name).startswith(text, end)}
        return bool(spelling(name)) and len(spelling(name)) in ends


def letters_of(headings: Sequence[Heading]) -> str:
    """As `columns` takes them. "column" is spelt out where a heading could be taken for the letter."""
    if len(headings) > 2 and all(after.at == before.at + 1 for before, after in pairwise(headings)):
        return f"{headings[0].letter}:{headings[-1].letter}"
    letters = ", ".join(heading.letter for heading in headings)
    return f"column {letters}" if letters in ("F", "H", "L", "M", "P", "Q", "T", "X", "Y") else letters


def titles_and_header(
    above: Numbered, column: int, axis: Axis, separator: str | None
) -> tuple[tuple[str, ...], Numbered]:
    """The header is the rows of several cells next to the figures. A blank row or a lone cell ends it."""
    titles: list[str] = []
    header: Numbered = []
    ended = False
    for line, row in reversed(above):
        if header and separator in (",", " ") and _is_split_title(row, axis, header):
            row = [re.sub(r", (?=000\b)", ",", f"{separator} ".join(as_text(row[at]) for at in filled_in(row)))]
        filled = filled_in(row)
        if header and max(len(filled_in(own)) for _, own in header) > 1:
            ended = ended or header[0][0] - line > 1 + sum(str(cell).count("\n") for cell in row) or len(filled) < 2
        of_sexes = len({sex_named(row[at]) for at in filled} - {None}) > 1  # groups, though a blank row sets them off
        if of_sexes or (not ended and (len(filled) > 1 or filled[0] > column)):
            header.insert(0, (line, row))
        else:
            titles.append(" ".join(as_text(row[at])[:LONGEST_HEADING] for at in filled[:20]))
    return tuple(titles), header


def _is_split_title(row: Sequence[Cell], axis: Axis, header: Numbered) -> bool:
    """A sentence that its own commas have cut into cells, above a header that is whole without it."""
    filled = filled_in(row)
    texts = [as_text(row[at])[:LONGEST_HEADING] for at in filled]
    sexes, years = (
        {sex_named(text, by_initial=True) for text in texts} - {None},
        sum(map(bool, map(YEAR.fullmatch, texts))),
    )
    whole = any(axis.is_heading(as_text(cell)[:LONGEST_HEADING]) for _, own in header for cell in own)
    if not whole or filled != list(range(len(filled))) or len(sexes) > 1 or years > 1:
        return False
    return len(row) != len(header[-1][1]) or (" " in texts[0] and not axis.is_heading(texts[0]))


def headings_of(header: list[Sequence[Cell]], width: int, data: list[Sequence[Cell]]) -> tuple[Heading, ...]:
    """A group reaches right, up to the next one, to the end of the group above it, or to an empty column."""
    empty = {at for at in range(width) if not any(as_text(cell_at(row, at)) for row in (*header, *data))}
    texts: list[list[str]] = [[] for _ in range(width)]
    spread: list[set[str]] = [set() for _ in range(width)]
    bounds, lowest = set(empty), max((at for at, row in enumerate(header) if len(filled_in(row)) > 1), default=0)
    for level, row in enumerate(header):
        group = ""
        for at in range(width):
            own = as_text(cell_at(row, at))[:LONGEST_HEADING]
            own = "" if own.startswith("Unnamed: ") else own  # what pandas makes of the rest of a merged cell
            group = own or ("" if at in bounds or level >= lowest else group)
            if group and group not in texts[at]:
                texts[at].insert(0, group)
                spread[at] |= {group} - {own}
        bounds |= set(filled_in(row))
    return tuple(Heading(at, tuple(texts[at]), frozenset(spread[at])) for at in range(width))
