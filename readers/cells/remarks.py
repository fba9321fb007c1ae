"""The rows under a header that are not data: blanks, totals, notes and repeats of the header."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from orsaflow.errors import name_lines, warn
from orsaflow.readers.cells.grid import Grid
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import BLANKS, as_text, plain
from orsaflow.readers.cells.workbook import ERROR, Cell
from orsaflow.sentences import say

_TOTAL = re.compile(r"(grand_|sous_|sub_?)?(total|totaux|totals|somme|sum|ensemble|tous_ages|all_ages)(_.*)?")
_NOTE = re.compile(r"#(?![A-Z/0]{3})|(?i:(sources?|notes?|n\.?b\.?|champ)\s*:|\(?\d+ (rows?|lignes?)\b)")
_FIGURE = re.compile(r"[-+(€$£]*\d[\d\s.,'’]*[\s€$£)]*")
_UNIT = re.compile(r"[(\[]?(en )?([€$£]|eur(os?)?|ans?|years?|mois|months|jj/mm/aaaa|dd/mm/yyyy)[)\]]?", re.IGNORECASE)
_AXES = ("age", "year", "maturity")  # "Total" in one of these marks a total, even in a full row
_MOST_REMARKS = 100_000  # beyond, the rows are faulty data, and there is no need to look at each


def data_rows(source: Source, grid: Grid, header: Sequence[Cell], filled: Mapping[str, int]) -> Grid:
    """`filled` holds the positions of the columns that every row of data fills."""
    blank = grid.widths <= len(header)
    for codes, cells in grid.columns:
        blank = blank & (cells == "")[codes] if blank.any() else blank
    unusual = grid.widths < len(header)
    for name, position in filled.items():
        codes, cells = grid.columns[position]
        odd = (cells == "") | (cells == header[position])
        if name in _AXES:
            odd |= np.array([is_total(cell) for cell in cells], dtype=bool)
        unusual |= odd[codes]
    last = np.flatnonzero(~blank)[-20:]
    unusual[last] = True  # a closing note can fill the columns that data must
    passed_over = []
    rows = np.flatnonzero(unusual & ~blank)
    for at in (rows if len(rows) <= _MOST_REMARKS else last).tolist():
        texts = [as_text(cell) for cell in grid.row(at)]
        if not any(texts):
            blank[at] = grid.widths[at] <= len(header)
        elif list(map(plain, texts)) == list(map(plain, header)) or _is_remark(texts, filled, at == last[-1]):
            passed_over.append(at)
    warn_of_remarks(source, grid.lines[passed_over].tolist())
    if blank.sum() + len(passed_over) == len(grid.lines):
        raise source.refusal("it has a header and no rows", "Export it again with its data")
    return grid.without(np.flatnonzero(blank).tolist() + passed_over)


def warn_of_remarks(source: Source, lines: list[int]) -> None:
    if lines:
        warn(
            say(
                "remark-passed-over",
                "{file}, {lines}: passed over as a total, a note or a repeated header.",
                file=source.name,
                lines=name_lines(lines),
            )
        )


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and cell[:1].isalpha() and bool(_TOTAL.fullmatch(plain(cell[:100])))


def _is_remark(row: list[str], filled: Mapping[str, int], is_last: bool) -> bool:
    texts = [text for text in row if text]
    if len(texts) == 1 and max(len(re.findall(f"{mark}[^ ]", texts[0])) for mark in (",", ";", "\t", r"\|")) > 1:
        return False  # a row of data with another separator
    if len(texts) == 1 and texts[0] != ERROR and len(re.findall(r"[^\W\d]{2,}", texts[0])) > 1:
        return True
    if re.fullmatch(r"[-=_*`]{3,}(csv)?", "".join(texts)):
        return True
    if any(is_total(row[position]) for name, position in filled.items() if name in _AXES):
        return True
    lacking = sum(row[position].casefold() in BLANKS for position in filled.values())
    if not lacking:
        return False
    unlabelled_total = is_last and lacking >= max(len(filled) / 2, 2) and not row[0]
    return (
        (is_total(texts[0]) and (len(texts) == 1 or any(_FIGURE.fullmatch(text[:100]) for text in texts)))
        or bool(_NOTE.match(texts[0]))
        or all(_UNIT.fullmatch(text) for text in texts)
        or (unlabelled_total and all(_FIGURE.fullmatch(text[:100]) for text in texts))
    )
