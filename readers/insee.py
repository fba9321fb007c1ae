"""INSEE's workbooks: death rates (table 67), quotients (table 69) and population (table 6)."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from orsaflow.errors import warn
from orsaflow.readers.numbers import parse_number
from orsaflow.readers.source import Source
from orsaflow.readers.words import BLANKS, Unreadable, as_text, plain
from orsaflow.readers.workbook import Cell, Rows, Workbook

_SEXES = {"sexe_masculin": "male", "sexe_feminin": "female", "ensemble": "total"}
_BRING_RATES = "Give table 67 (taux de mortalité) or table 69's quotients de mortalité"
Entry = tuple[str, int, int, float]  # sex, year, age, value


def read_insee_rates(source: Source) -> "pd.Series[float]":
    """Central rates by sex, year and first age of the group. Ages are those reached in the year."""
    book = Workbook(source)
    entries = [entry for sheet in book.sheets for entry in _rates_of_sheet(source, sheet, book.rows(sheet))]
    if not entries:
        raise source.refusal("no sheet has death rates with a row for each year", _BRING_RATES)
    warn(
        f"{source.name} counts the age reached in the year, on average half a year above the exact age. "
        "Bands and fitted ages follow that definition."
    )
    return _series(source, entries)


def read_insee_population(source: Source) -> "pd.Series[float]":
    """The population on 1 January by sex, year and completed age; the last age is an open group."""
    book = Workbook(source)
    entries = [entry for sheet in book.sheets for entry in _population_of_sheet(source, sheet, book.rows(sheet))]
    if not entries:
        raise source.refusal("no sheet is a population on 1 January", "Give INSEE's table 6, or HMD's population")
    by_sex = _series(source, entries)
    total = by_sex.groupby(["year", "age"]).sum(skipna=False).reset_index().itertuples(index=False, name=None)
    return _series(source, entries + [("total", year, age, people) for year, age, people in total])


def _rates_of_sheet(source: Source, sheet: str, rows: Rows) -> Iterator[Entry]:
    at = next((i for i, row in enumerate(rows[:20]) if row and plain(row[0]) == "annee"), None)
    if at is None:
        return
    title = plain(" ".join(as_text(cell) for row in rows[:at] for cell in row))
    quotients = "quotients_de_mortalite" in title and "pour_100_000" in title
    if not quotients and not ("taux_de_mortalite" in title and "pour_1_000_" in title):
        raise source.refusal(f"sheet {sheet} holds neither rates per 1,000 nor quotients per 100,000", _BRING_RATES)
    sex = next((sex for words, sex in _SEXES.items() if words in title), None)
    if sex is None or "atteint" not in title:
        raise source.refusal(
            f"the title of sheet {sheet} does not give its sex and kind of age", "Use INSEE's file unedited"
        )
    ages = {column: age for column, cell in enumerate(rows[at]) if (age := _first_age(cell)) is not None}
    for line, row in enumerate(rows[at + 1 :], at + 2):
        if year := re.fullmatch(r"(\d{4})\s*(\(?[a-z*]\)?)?", as_text(row[0])):  # 2021 (p) is provisional
            for column, age in ages.items():
                value = _number(source, sheet, line, row[column], most=99_999 if quotients else 2000)
                yield sex, int(year[1]), age, -np.log1p(-value / 100_000) if quotients else value / 1000


def _population_of_sheet(source: Source, sheet: str, rows: Rows) -> Iterator[Entry]:
    top = [[plain(cell) for cell in row] for row in rows[:10]]
    year = re.search(r"population.*1er_janvier_(\d{4})", "_".join(cell for row in top for cell in row if cell))
    header = next((row for row in top if "sexe_masculin" in row and "sexe_feminin" in row), None)
    if not (year and header):
        return
    for line, row in enumerate(rows, 1):
        # A row of one generation starts with its birth year; those of the summary below do not.
        if re.match(r"\d{4}\b", as_text(row[0])) and (age := _first_age(row[1])) is not None:
            for words in ("sexe_masculin", "sexe_feminin"):
                yield (
                    _SEXES[words],
                    int(year[1]),
                    age,
                    _number(source, sheet, line, row[header.index(words)], 1e8),
                )


def _first_age(cell: Cell) -> int | None:
    if plain(cell).startswith("moins_d"):
        return 0
    age = re.match(r"\d{1,3}\b", as_text(cell))
    return int(age[0]) if age else None


def _number(source: Source, sheet: str, line: int, cell: Cell, most: float) -> float:
    if as_text(cell).casefold() in BLANKS | {"nd", "///"}:
        return np.nan
    try:
        value = parse_number(cell, {","})
    except Unreadable:
        value = np.nan
    if not 0 <= value <= most:
        cause = f"{as_text(cell)!r} in sheet {sheet} is not a number from 0 to {most:,.0f}"
        raise source.refusal(cause, "Use INSEE's file unedited", [line])
    return value


def _series(source: Source, entries: list[Entry]) -> "pd.Series[float]":
    values = pd.DataFrame(entries, columns=["sex", "year", "age", "value"]).set_index(["sex", "year", "age"])["value"]
    if values.index.has_duplicates:
        sex, year, age = values.index[values.index.duplicated()][0]
        raise source.refusal(f"it has two {sex} figures for age {age} in {year}", "Keep the sheets of one territory")
    return values.sort_index()
