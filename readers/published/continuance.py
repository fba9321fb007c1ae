"""A table of those still unable to work, as the BCAC publishes it: ages at the start down, and months across."""

import re

import numpy as np
import pandas as pd

from orsaflow.errors import InputError, some
from orsaflow.readers.cells.block import Block, blocks_of
from orsaflow.readers.cells.header import Heading
from orsaflow.readers.cells.notes import note
from orsaflow.readers.cells.numbers import parse_number
from orsaflow.readers.cells.sheets import is_blank
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import Unreadable, as_text, plain, sex_named
from orsaflow.readers.published.vocabulary import AGES, age_of
from orsaflow.schemas.study.fields import FileOptions

_DURATION = re.compile(r"(?:x|m|mois|months?)?_?(\d{1,3})(?:_?(?:m|mois|months?))?")
_NOT_MONTHS = re.compile(
    r"invalid|anciennete_(en_)?an|(duration|duree)_(in_years|en_an)|(^|_)(jours|days|weeks|semaines)"
)
_TRANSITIONS = re.compile(r"passage|transition|deces|mortalit")


def is_continuance(block: Block) -> bool:
    """Every age starts from the same number, and its row falls."""
    if len(durations := _durations(block)) < 3:
        return False
    left = np.array([block.figures(heading.at) for heading in durations.values()])
    steps = np.diff(left, axis=0)
    return bool(np.nanmax(left[0], initial=0) >= 1 and (steps < 0).sum() > 4 * (steps > 0).sum())


def read_continuance(source: Source, options: FileOptions) -> pd.DataFrame | None:
    """The recovery rates, 1 − l(month) / l(month − 1), where l(0) enter. None if the file is not laid out so."""
    if len(source.content) > 2**24:
        return None
    try:
        blocks = [block for block in blocks_of(source, options, AGES) if len(_durations(block)) > 2]
    except InputError:
        return None
    if not blocks:
        return None
    monthly = [block for block in blocks if is_continuance(block) and not _other_law(block)]
    if not monthly:
        cause = _other_law(blocks[0]) or "its rows do not fall from month to month, as the numbers still unable do"
        raise blocks[0].refusal(cause, "Give the table of those still in incapacity, by month")
    sexes = [sex_named(block.sheet.name, by_initial=True) for block in monthly] if len(monthly) > 1 else ["total"]
    if None in sexes or len(set(sexes)) < len(sexes):
        names = [block.sheet.name for block in monthly]
        raise source.refusal(f"the sheets {some(names)} could each be the table", f'Choose one: sheet = "{names[0]}"')
    return pd.concat([_rates(block).assign(sex=sex) for block, sex in zip(monthly, sexes, strict=True)])


def _other_law(block: Block) -> str | None:
    """The BCAC's workbook has three more sheets of the same shape."""
    corner = block.headings[block.axis].texts
    words = plain(" ".join((block.sheet.name or block.source.name, *block.titles, *corner)))
    if _TRANSITIONS.search(words):
        return "it counts those who die or pass into invalidity, not those still unable to work"
    if _NOT_MONTHS.search(words) and not ("incapacit" in words and "mois" in words):
        return "it is a table of invalidity, or its durations are not in months"
    return None


def _durations(block: Block) -> dict[int, Heading]:
    """By month, if the headings count up from 0 or 1."""
    found = [
        (int(month[1]), heading)
        for heading in block.headings
        if heading.at != block.axis and heading.texts and (month := _DURATION.fullmatch(_label(heading.texts[0])))
    ]
    months = [month for month, _ in found]
    return dict(found) if months and months[0] < 2 and months == list(range(months[0], months[-1] + 1)) else {}


def _label(heading: str) -> str:
    try:
        return as_text(parse_number(heading, {"."}))
    except Unreadable:
        return plain(heading)


def _rates(block: Block) -> pd.DataFrame:
    source, durations = block.source, _durations(block)
    block.check_rows()
    lines = np.array([line for line, _ in block.rows])
    ages = np.array([age_of(cell) for cell in block.cells(block.axis)], dtype=float)
    left = np.array([block.figures(heading.at) for heading in durations.values()]).T
    blank = np.array([list(map(is_blank, block.cells(heading.at))) for heading in durations.values()]).T
    months = np.array(list(durations))
    checks = (
        (~(ages <= 150), "the age is not a whole number of years", "Correct it"),
        (
            pd.Series(ages).duplicated(keep=False),
            "these rows have the same age",
            "Give each age once, with a sheet for each sex",
        ),
        ((~blank & ~(left >= 0)).any(axis=1), "a cell is not a number of 0 or more", "Correct it, or set decimal"),
        ((blank[:, :-1] & ~blank[:, 1:]).any(axis=1), "a month is blank, and a later one is not", "Fill it in"),
        ((np.diff(left) > 0).any(axis=1), "the number still unable rises from one month to the next", "Correct it"),
        (blank[:, :2].any(axis=1) | (left[:, 0] == 0), "it has no rate for month 1", "Fill it in"),
    )
    for faulty, cause, remedy in checks:
        if faulty.any():
            raise source.refusal(cause, remedy, lines[np.asarray(faulty)].tolist())
    if months[0] == 1 and np.ptp(left[:, 0]) > 0:
        cause = "its ages do not start from one number, so it lacks those who enter, at month 0"
        raise block.refusal(cause, "Add that column, such as 10000 at each age")
    first, *_, last = durations.values()
    note(
        f"{block.place}: age is column {block.headings[block.axis]}; columns {first.letter} to {last.letter} are read "
        f"as those still unable after 0 to {len(months) - 1} months"
    )
    rates = 1 - left[:, 1:] / np.where(left[:, :-1] > 0, left[:, :-1], np.nan)
    row, step = np.nonzero(np.isfinite(rates))
    return pd.DataFrame({"age": ages[row], "month": step + 1, "recovery_rate": rates[row, step], "line": lines[row]})
