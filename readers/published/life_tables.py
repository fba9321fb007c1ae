"""Published life tables as a basis: HMD's, INSEE's tables 68 and 69, and INSEE's projection.

Each gives `age` (completed) and `q`, with `sex` where it holds several.
"""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from orsaflow.errors import warn
from orsaflow.readers.cells.notes import note
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import plain
from orsaflow.readers.cells.workbook import Rows, Workbook
from orsaflow.readers.published.hmd import read_hmd_life_table
from orsaflow.readers.published.insee import (
    RADIX,
    SEXES,
    UNEDITED,
    Entry,
    by_sex_year_and_age,
    figure,
    first_age,
    force_of,
    read_insee_rates,
    year_of,
)
from orsaflow.readers.published.publications import Publication
from orsaflow.sentences import say

_FIRST_GENERATION = 1900


def hmd_table(source: Source, year: int | None) -> tuple[str, pd.DataFrame]:
    """The title too, since only that tells the sex."""
    title, cells = read_hmd_life_table(source)
    cells = cells.dropna(subset="qx").rename(columns={"qx": "q"}).reset_index()
    cells = cells[cells["year"] == chosen_year(source, set(cells["year"]), year)]
    if (cells["q"] > 1).any():
        raise source.refusal("q is over 1", "Download it again", cells["line"][cells["q"] > 1].tolist(), "qx")
    cells["open_rate"] = cells["mx"].fillna(np.inf).where((cells["age"] == cells["age"].max()) & (cells["q"] == 1))
    note(f"{source.name}: column qx is read as q, for the year {cells['year'].max()}")
    return title.partition("Life tables")[2], cells[["age", "q", "line", "open_rate"]]


def insee_table_68(source: Source, year: int | None, sheet: str | None) -> pd.DataFrame:
    """A sheet is named after the last of its three years."""
    book = Workbook(source)
    sheets = {own: name for name in book.sheets if (own := year_of(name))}
    if sheet is None or year is not None:
        sheet = sheets[chosen_year(source, sheets, year, three_years=True)]
    rows = book.rows(sheet)
    top = [[plain(cell) for cell in row] for row in rows[:15]]
    starts = next(
        ({SEXES[cell]: at for at, cell in enumerate(row) if cell in SEXES} for row in top if "sexe_masculin" in row), {}
    )
    quotients = {at for row in top for at, cell in enumerate(row) if re.match("q_x|quotient", cell)}
    words = "_".join(cell for row in top for cell in row)
    if not (starts and {at + 1 for at in starts.values()} <= quotients and re.search("pour_100_000.*revolu", words)):
        raise source.refusal(f"sheet {sheet} does not have Q(x, x+1) per 100,000 under each sex", UNEDITED)
    note(f"{source.name}, sheet {sheet}: the column Q(x, x+1) under each sex is read as q, per 100,000")
    cells = [
        (sex, age, figure(source, sheet, line, row[at + 1], RADIX) / RADIX, line)
        for line, row in enumerate(rows, 1)
        if (age := first_age(row[0])) is not None
        for sex, at in starts.items()
    ]
    return pd.DataFrame(cells, columns=["sex", "age", "q", "line"]).astype({"age": np.int64, "q": np.float64})


def insee_table_69(source: Source, publication: Publication, year: int | None) -> pd.DataFrame:
    national = read_insee_rates(source, publication)
    note(f"{source.name} is read as {publication.value[0]}")
    cells = national.values.rename("force").dropna().reset_index()
    cells = cells[cells["year"] == chosen_year(source, set(cells["year"]), year)].drop(columns="year")
    if national.age_reached:
        warn(
            say(
                "ages-reached-converted",
                "{file} counts the age reached in the year. It is moved to completed ages: each year of age takes"
                " half of two ages reached.",
                file=source.name,
            )
        )
        cells = _at_completed_ages(cells, ["sex"])
    return _with_q(cells)


def insee_projection(source: Source) -> pd.DataFrame:
    """By generation: a quotient at the age reached in a year belongs to exactly one."""
    book, entries = Workbook(source), []
    note(f"{source.name}: the first block of each sheet hyp_mortalite is read as quotients, per 100,000")
    for sheet in book.sheets:
        if named := re.fullmatch(r"hyp_mortalit.([FH])", sheet):
            entries += _projected(source, sheet, book.rows(sheet), {"F": "female", "H": "male"}[named[1]])
    cells = force_of(by_sex_year_and_age(source, entries)).rename("force").dropna().reset_index()
    last_age, last_year = cells["age"].max(), cells["year"].max()
    cells["birth_year"] = cells.pop("year") - cells["age"]
    cells = cells[cells["birth_year"] >= _FIRST_GENERATION]
    ends = cells[cells["age"] == last_age].assign(force=np.inf)
    warn(
        say(
            "insee-projection",
            "{file} counts the age reached in the year. It is moved to completed ages: each year of age takes"
            " half of two ages reached. It is read by generation and ended at {age}, which it reaches for "
            "births up to {year}. It describes the whole population, whom annuitants usually outlive.",
            file=source.name,
            age=last_age,
            year=last_year - last_age,
        )
    )
    return _with_q(pd.concat([_at_completed_ages(cells, ["sex", "birth_year"]), ends]))


def _projected(source: Source, sheet: str, rows: Rows, sex: str) -> list[Entry]:
    """The first block of the sheet. Survivors and expectancies follow it."""
    at = next((at for at, row in enumerate(rows[:10]) if row and plain(row[0]).startswith("age_atteint")), None)
    if not at or not re.search("quotients.*100_000", plain(rows[0][0])):
        raise source.refusal(f"sheet {sheet} does not start with quotients per 100,000 by age reached", UNEDITED)
    years = {column: year for column, cell in enumerate(rows[at]) if (year := year_of(cell))}
    entries: list[Entry] = []
    for line, row in enumerate(rows[at + 1 :], at + 2):
        if (age := first_age(row[0])) is None:
            break
        entries += [(sex, year, age, figure(source, sheet, line, row[own], RADIX - 1)) for own, year in years.items()]
    if all(np.isnan(entry[3]) for entry in entries):
        raise source.refusal(f"sheet {sheet} has no quotient", UNEDITED)
    return entries


def _at_completed_ages(cells: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Age x is lived half in the year in which it is reached, and half in the next. All of age 0's first part is."""
    later = cells.assign(age=cells["age"] - 1)
    both = cells.merge(later, on=[*by, "age"], suffixes=("", "_next"))
    return both.assign(force=both["force"].where(both["age"] == 0, both["force"] / 2) + both.pop("force_next") / 2)


def _with_q(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.assign(q=-np.expm1(-cells["force"]), line=0).drop(columns="force")


def chosen_year(source: Source, years: Collection[int], year: int | None, three_years: bool = False) -> int:
    if not years:
        raise source.refusal("it has no year with rates", "Download it again")
    if year is None:
        span = say("three-years-to", "the three years to {year}", year=max(years)) if three_years else max(years)
        warn(
            say(
                "last-table-used",
                "{file}: its last table is used, that of {year}, which has no future improvement. basis.year "
                "chooses another.",
                file=source.name,
                year=span,
            )
        )
    elif year not in years:
        raise source.refusal(f"it has no table for {year}", f"Set year between {min(years)} and {max(years)}")
    return year or max(years)
