"""A mortality table in any layout of rows and columns, as a row for each rate."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orsaflow.errors import warn
from orsaflow.readers.cells.block import Block, Floats
from orsaflow.readers.cells.grid import Grid
from orsaflow.readers.cells.header import Heading
from orsaflow.readers.cells.headings import Wanted
from orsaflow.readers.cells.layout import Layout, Numbered
from orsaflow.readers.cells.notes import note
from orsaflow.readers.cells.sheets import is_blank
from orsaflow.readers.cells.units import as_decimals, places_named, unit_in_words
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import SEXES_OR_TOTAL, plain
from orsaflow.readers.cells.workbook import Cell
from orsaflow.readers.published import vocabulary
from orsaflow.readers.published.choice import A_SELECT_TABLE, Chooser
from orsaflow.readers.published.life_columns import YEAR_KEYS, LifeColumn, age_columns, life_columns, row_keys
from orsaflow.readers.published.life_tables import chosen_year
from orsaflow.readers.published.table_years import axis_across, check_years_down, in_sections, of_year
from orsaflow.readers.published.vocabulary import age_of, is_open_age, year_named
from orsaflow.schemas.declaration import Column
from orsaflow.schemas.inputs import MORTALITY_TABLE
from orsaflow.sentences import say

_OLDEST = 150
_VALUES = {
    "q": MORTALITY_TABLE["q"],
    "p": replace(MORTALITY_TABLE["q"], name="p"),
    "lx": Column("lx", "number", "l(x)", "Survivors at the age", low=0),
    "m": Column("m", "number", "m", "Central death rate", "decimal", low=0, high=10),
    "mu": Column("mu", "number", "μ", "Force of mortality at the exact age", "decimal", low=0, high=10),
}
_READ_AS = {
    "q": "q",
    "lx": "l(x)",
    "m": "the central rate m, with q = 1 − exp(−m)",
    "mu": "the force of mortality at exact ages",
    "p": "p, with q = 1 − p",
}


def read_block(block: Block, year: int | None) -> pd.DataFrame:
    """Rows of `age`, `line`, `open_rate`, `q` or `lx`, and whichever of `sex`, `birth_year` and `year` apply."""
    headed = row_keys(block)
    ages = age_columns(block, headed)
    columns = life_columns(block, ages, headed)
    _check_single_ages(block, ages, columns)
    keys = {key: block.cells(heading.at) for key, heading in headed.items()}
    keys = {key: cells for key, cells in keys.items() if key == "sex" or not all(map(is_blank, cells))}
    block, keys = in_sections(block, ages[0], keys, year)
    chooser = Chooser(block, columns, {own.at: _following(block, own, keys) for own in ages})
    chosen = chooser.chosen()
    block.check_rows()
    _warn_of_ages_reached(block, ages[0])
    across = None
    if keys.keys() & set(YEAR_KEYS):
        check_years_down(block, keys, headed, chosen)
    elif year is not None and all(own.year for own in chosen):
        year = chosen_year(block.source, {own.year for own in chosen if own.year}, year)
        chosen = [own for own in chosen if own.year == year]
    elif all(own.year for own in chosen):
        across = axis_across(block, chosen, ages[0])
    note(f"{block.place}: " + "; ".join(f"{key} is column {own}" for key, own in ({"age": ages[0]} | headed).items()))
    cells = _checked(block, chooser, chosen, keys, across)
    _warn_of_rates_left_out(block, chosen, columns)
    return _as_q_or_lx(of_year(block, cells, year, chosen))


def _check_single_ages(block: Block, ages: Sequence[Heading], columns: Sequence[LifeColumn]) -> None:
    cells = block.cells(ages[0].at)
    steps = np.diff(np.unique([age for cell in cells if (age := age_of(cell)) is not None]))
    grouped = [line for (line, _), cell in zip(block.rows, cells, strict=True) if vocabulary.width_of(cell) > 1]
    if grouped or (len(steps) > 2 and np.median(steps) >= 5):
        raise block.source.refusal(
            "it is an abridged table, by groups of ages", "Give the complete table, by single age", grouped, "age"
        )
    durations = [
        own for own in columns if re.fullmatch("duration|duree|policy_year", plain(" ".join(own.heading.texts)))
    ]
    if any(len(set(block.cells(own.at))) > 1 for own in durations) and len(set(cells)) < len(cells):
        raise block.refusal(A_SELECT_TABLE, "Give its ultimate rates by attained age, as a table of age and q")


def _warn_of_ages_reached(block: Block, age: Heading) -> None:
    if vocabulary.AGE_REACHED.search(plain(" ".join((*age.texts, *block.titles)))):
        warn(
            say(
                "ages-reached-as-completed",
                "{file} counts the age reached in the year, and is read as if its ages were completed ones. Its rates "
                "are then about 5% too low, which overstates annuities and understates death cover.",
                file=block.source.name,
            ),
            first_page=True,
        )


def _following(block: Block, age: Heading, keys: dict[str, list[Cell]]) -> NDArray[np.intp]:
    rows = list(zip(map(age_of, block.cells(age.at)), *keys.values(), strict=True))
    places = {row: at for at, row in enumerate(rows)}
    return np.array([-1 if own is None else places.get((own + 1, *rest), -1) for own, *rest in rows], dtype=np.intp)


def _checked(
    block: Block, chooser: Chooser, chosen: Sequence[LifeColumn], keys: dict[str, list[Cell]], across: str | None
) -> pd.DataFrame:
    """Through the reader of users' tables, which names every faulty cell."""
    value = _VALUES[str(chosen[0].measure)]
    by_sex = "sex" not in keys and chosen[0].sex is not None
    names = ["age", *keys, *["sex"] * by_sex, *([across] if across else []), value.name]
    long: Numbered = []
    open_rates: list[float] = []
    for column in chosen:
        figures, places = chooser.decimals(column)
        if len(chosen) < 7 or column in (chosen[0], chosen[-1]):
            lives = " ".join(str(own) for own in (column.sex, across and f"{across} {column.year}") if own)
            read_as = _READ_AS[value.name] + unit_in_words(places)
            note(f"{block.place}: column {column} is read as {read_as}" + (f", for {lives}" if lives else ""))
        labels: list[Cell] = [*[str(column.sex)] * by_sex, *([float(column.year or 0)] if across else [])]
        rates, last = _open_rates(chooser, column, figures), np.flatnonzero(np.isfinite(figures)).max(initial=-1)
        for at, ((line, row), figure) in enumerate(zip(block.rows, figures.tolist(), strict=True)):
            age, cell = age_of(row[column.age]), row[column.at]
            padding = age is not None and age > _OLDEST and (is_blank(cell) or figure in (0, value.name == "q"))
            # Generations start at different ages, and one sex may end before the other.
            absent = is_blank(cell) and (across or (len(chosen) > 1 and at > last))
            if not (padding or absent):
                sound = figure <= (value.high or np.inf)
                row_labels = (_key(key, cells[at]) for key, cells in keys.items())
                long.append(
                    (line, [row[column.age] if age is None else age, *row_labels, *labels, figure if sound else cell])
                )
                open_rates.append(rates[at])
    if not long:
        raise block.source.refusal("it has no rate", "Give q, or l(x) at two ages or more")
    grid = Grid.of_rows(block.source, long, len(names))
    layout = Layout(Wanted(("age",)), grid, {name: at for at, name in enumerate(names)}, names, None)
    table = UserTable(block.source, block.options, layout=layout)
    axes = [replace(MORTALITY_TABLE[axis], low=1700, high=2400) for axis in YEAR_KEYS if axis in table]
    cells = pd.DataFrame({key.name: table.number(key) for key in (MORTALITY_TABLE["age"], *axes)})
    if "sex" in table:
        cells["sex"] = table.choice("sex", SEXES_OR_TOTAL, "Write male, female or total")
        table.reject(cells["sex"].isna(), "sex", "the cell is blank", "Fill it in")
    table.reject_repeats(cells.fillna(dict.fromkeys(YEAR_KEYS, 0)), "Keep one row for each")
    cells[value.name], cells["open_rate"] = table.number(value), open_rates
    cells = table.finish(cells)
    table.warn_of(
        cells,
        cells[value.name].isna(),
        say("rate-blank", "{column} is blank, so the table has no rate there", column=value.name),
    )
    return cells


def _key(key: str, cell: Cell) -> Cell:
    """A span such as 2017-2019 is known by its last year."""
    year = year_named(cell) if key == "year" and isinstance(cell, str) and len(cell) < 12 else None
    return float(year) if year else cell


def _open_rates(chooser: Chooser, column: LifeColumn, figures: Floats) -> Floats:
    """See `open_age`. A q of 1 with over half a year left to live is an open age too, though it has no +."""
    block = chooser.block
    marked = np.array([isinstance(cell, str) and is_open_age(cell) for cell in block.cells(column.age)])
    last = chooser.following[column.age] < 0
    rates = np.where(marked, np.inf, np.nan)
    for other in [*chooser.beside(column, "e"), *chooser.beside(column, "m"), *[column] * (column.measure == "m")]:
        if other.measure == "e":
            years = block.figures(other.at)
            own = 1 / np.where(years > 0, years, np.nan)
            marked = marked | ((figures == 1) & (years > 0.6) & (column.measure == "q"))
        else:
            places = next(filter(None, map(places_named, other.heading.texts)), 0)
            own = figures if other is column else as_decimals(block, other.heading, places)
        rates = np.where(marked & (own > 0) & (own < 10), own, rates)
    return np.where(last & ((figures == 1) | (column.measure != "q")), rates, np.nan)


def _warn_of_rates_left_out(block: Block, chosen: Sequence[LifeColumn], columns: Sequence[LifeColumn]) -> None:
    """The other functions of a life table are no news. A column that nothing explains may be."""
    taken = {own.at for own in chosen}
    left = [own for own in columns if own.at not in taken and own.measure in (None, "rate", "scale") and not own.year]
    if left and not chosen[0].mapped:
        block.warn_of_unused([own.heading.letter for own in left])


def _as_q_or_lx(cells: pd.DataFrame) -> pd.DataFrame:
    if "p" in cells:
        cells["q"] = (1 - cells.pop("p")).round(15)
    if "mu" in cells:
        # The mean force over the year, if it grows exponentially from one age to the next.
        keys = list(cells.columns.intersection(["age", "sex", *YEAR_KEYS]))
        later = cells[[*keys, "mu"]].assign(age=cells["age"] - 1)
        cells = cells.merge(later, on=keys, suffixes=("", "_next"))
        first, second = cells.pop("mu"), cells.pop("mu_next")
        with np.errstate(divide="ignore", invalid="ignore"):
            cells["m"] = ((second - first) / np.log(second / first)).where(first != second, first)
    if "m" in cells:
        cells["q"] = -np.expm1(-cells.pop("m"))
    return cells
