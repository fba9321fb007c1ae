"""INSEE's yearly series: death rates (table 67), quotients and survivors (table 69), and population (table 6)."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from orsaflow.readers.cells.numbers import parse_number
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import BLANKS, Unreadable, as_text, plain
from orsaflow.readers.cells.workbook import Cell, Rows, Workbook
from orsaflow.readers.published.publications import National, Publication

SEXES = {"sexe_masculin": "male", "sexe_feminin": "female", "ensemble": "total"}
UNEDITED = "Use INSEE's file unedited"
RADIX = 100_000
# What a sheet's title must say of its unit and of its ages, and its largest possible figure.
_SERIES = {
    Publication.INSEE_GROUPS: ("taux_de_mortalite.*pour_1_000_", "atteint", 2000),
    Publication.INSEE_QUOTIENTS: ("quotients_de_mortalite.*pour_100_000", "atteint", RADIX - 1),
    Publication.INSEE_SURVIVORS: ("surviv.*pour_100_000", "revolu", RADIX),
}
Entry = tuple[str, int, int, float]  # sex, year, age, value


def read_insee_rates(source: Source, publication: Publication) -> National:
    """Central rates by sex, year and first age of the group."""
    sheets = _sheets(source)
    entries = [entry for name, rows in sheets.items() for entry in _series_of_sheet(source, name, rows, publication)]
    values = by_sex_year_and_age(source, entries)
    if publication is Publication.INSEE_SURVIVORS:
        alive = values.where(values > 0)
        values = (alive / alive.groupby(["sex", "year"]).shift(-1)).dropna().apply(np.log)
        if (values < 0).any():
            sex, year, age = values.index[values < 0][0]
            raise source.refusal(f"the {sex} survivors of {year} rise after age {age}", UNEDITED)
    else:
        values = values / 1000 if publication is Publication.INSEE_GROUPS else force_of(values)
    if values.isna().all():
        raise source.refusal("no sheet has figures with a row for each year", UNEDITED)
    return National(_territory(sheets.values()), values, age_reached=_SERIES[publication][1] == "atteint")


def read_insee_population(source: Source) -> National:
    """The population on 1 January by sex, year and completed age; the last age is an open group."""
    sheets = _sheets(source)
    entries = [entry for name, rows in sheets.items() for entry in _population_of_sheet(source, name, rows)]
    if not entries:
        raise source.refusal("no sheet is a population on 1 January", "Give INSEE's table 6, or HMD's population")
    by_sex = by_sex_year_and_age(source, entries)
    total = by_sex.groupby(["year", "age"]).sum(skipna=False).reset_index().itertuples(index=False, name=None)
    entries += [("total", year, age, people) for year, age, people in total]
    return National(_territory(sheets.values()), by_sex_year_and_age(source, entries))


def force_of(quotients: "pd.Series[float]") -> "pd.Series[float]":
    return pd.Series(-np.log1p(-quotients / RADIX), quotients.index)


def year_of(cell: Cell) -> int | None:
    year = re.fullmatch(r"(1[7-9]\d\d|2[0-3]\d\d)\s*(\(?[a-z*]\)?)?", as_text(cell))  # 2021 (p) is provisional
    return int(year[1]) if year else None


def _sheets(source: Source) -> dict[str, Rows]:
    book = Workbook(source)
    return {sheet: book.rows(sheet) for sheet in book.sheets}


def _territory(sheets: Iterable[Rows]) -> str | None:
    """From the last note that starts with "Champ". The fm_ files are metropolitan, and the fe_ ones are not."""
    notes = [plain(row[0]) for rows in sheets for row in rows[-15:] if row and plain(row[0]).startswith("champ_france")]
    if not notes:
        return None
    mainland = "metropolitaine" in notes[-1] and not re.search("mayotte|dom", notes[-1])
    return "France, metropolitan" if mainland else "France with its overseas departments"


def _series_of_sheet(source: Source, sheet: str, rows: Rows, publication: Publication) -> Iterator[Entry]:
    at = next((i for i, row in enumerate(rows[:20]) if row and plain(row[0]) == "annee"), None)
    if at is None:
        return
    unit, kind_of_age, most = _SERIES[publication]
    title = plain(" ".join(as_text(cell) for row in rows[:at] for cell in row)[:5000])
    sex = next((sex for words, sex in SEXES.items() if words in title), None)
    if sex is None or kind_of_age not in title or not re.search(unit, title):
        raise source.refusal(f"the title of sheet {sheet} does not give its sex, unit and kind of age", UNEDITED)
    ages = {column: age for column, cell in enumerate(rows[at]) if (age := first_age(cell)) is not None}
    for line, row in enumerate(rows[at + 1 :], at + 2):
        if year := year_of(row[0]):
            for column, age in ages.items():
                yield sex, year, age, figure(source, sheet, line, row[column], most)


def _population_of_sheet(source: Source, sheet: str, rows: Rows) -> Iterator[Entry]:
    top = [[plain(cell) for cell in row] for row in rows[:10]]
    year = re.search(r"population.*1er_janvier_(\d{4})", "_".join(cell for row in top for cell in row if cell))
    header = next((row for row in top if "sexe_masculin" in row and "sexe_feminin" in row), None)
    if not (year and header):
        return
    for line, row in enumerate(rows, 1):
        # A row of one generation starts with its birth year; those of the summary below do not.
        if re.match(r"\d{4}\b", as_text(row[0])) and (age := first_age(row[1])) is not None:
            for words in ("sexe_masculin", "sexe_feminin"):
                yield (
                    SEXES[words],
                    int(year[1]),
                    age,
                    figure(source, sheet, line, row[header.index(words)], 1e8),
                )


def first_age(cell: Cell) -> int | None:
    if plain(cell).startswith("moins_d"):
        return 0
    age = re.match(r"\d{1,3}\b", as_text(cell))
    return int(age[0]) if age and int(age[0]) <= 150 else None


def figure(source: Source, sheet: str, line: int, cell: Cell, most: float) -> float:
    if isinstance(cell, float) and 0 <= cell <= most:
        return cell
    if as_text(cell).casefold() in BLANKS | {"nd", "///"}:
        return np.nan
    try:
        value = parse_number(cell, {","})
    except Unreadable:
        value = np.nan
    if not 0 <= value <= most:
        cause = f"{as_text(cell)[:40]!r} in sheet {sheet} is not a number from 0 to {most:,.0f}"
        raise source.refusal(cause, UNEDITED, [line])
    return value


def by_sex_year_and_age(source: Source, entries: list[Entry]) -> "pd.Series[float]":
    values = pd.DataFrame(entries, columns=["sex", "year", "age", "value"]).set_index(["sex", "year", "age"])["value"]
    values = values.astype(np.float64)
    if values.index.has_duplicates:
        sex, year, age = values.index[values.index.duplicated()][0]
        raise source.refusal(f"it has two {sex} figures for age {age} in {year}", "Keep the sheets of one territory")
    return values.sort_index()
