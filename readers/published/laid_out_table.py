"""A mortality table in any layout of rows and columns, as a row for each rate."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orsaflow.errors import some, warn
from orsaflow.readers.cells.block import Block, Floats, Heading, is_blank, letters_of
from orsaflow.readers.cells.grid import Grid
from orsaflow.readers.cells.headings import Wanted
from orsaflow.readers.cells.layout import Layout, Numbered
from orsaflow.readers.cells.notes import note
from orsaflow.readers.cells.units import as_decimals, places_named, unit_in_words
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import SEXES_OR_TOTAL, as_text, plain, sex_named
from orsaflow.readers.cells.workbook import Cell
from orsaflow.readers.published import vocabulary
from orsaflow.readers.published.agreement import axis_by_figures
from orsaflow.readers.published.choice import A_SELECT_TABLE, Chooser
from orsaflow.readers.published.life_columns import YEAR_KEYS, LifeColumn, age_columns, life_columns, row_keys
from orsaflow.readers.published.life_tables import chosen_year
from orsaflow.readers.published.vocabulary import age_of, axis_named, is_open_age, year_named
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
    block, keys = _in_sections(block, ages[0], keys, year)
    chooser = Chooser(block, columns, {own.at: _following(block, own, keys) for own in ages})
    chosen = chooser.chosen()
    block.check_rows()
    _warn_of_ages_reached(block, ages[0])
    across = None
    if keys.keys() & set(YEAR_KEYS):
        _check_years_down(block, keys, headed, chosen)
    elif year is not None and all(own.year for own in chosen):
        year = chosen_year(block.source, {own.year for own in chosen if own.year}, year)
        chosen = [own for own in chosen if own.year == year]
    elif all(own.year for own in chosen):
        across = _axis_across(block, chosen, ages[0])
    note(f"{block.place}: " + "; ".join(f"{key} is column {own}" for key, own in ({"age": ages[0]} | headed).items()))
    cells = _checked(block, chooser, chosen, keys, across)
    _warn_of_rates_left_out(block, chosen, columns)
    return _as_q_or_lx(_of_year(block, cells, year, chosen))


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


def _in_sections(
    block: Block, age: Heading, keys: dict[str, list[Cell]], year: int | None
) -> tuple[Block, dict[str, list[Cell]]]:
    """Tables one under another, each under a caption that gives its sex or its year."""
    lines, ages = [line for line, _ in block.rows], [age_of(cell) or 0 for cell in block.cells(age.at)]
    captions: dict[int, list[str]] = {0: [*block.titles, *age.texts]}
    for line, row in block.captions:
        if 0 < (at := bisect(lines, line)) < len(lines):
            _check_same_header(block, line, row)
            if ages[at] <= ages[at - 1]:
                captions.setdefault(at, []).insert(0, " ".join(filter(None, map(as_text, row)))[:300])
    if len(captions) < 2:
        return block, keys
    sizes = np.diff([*captions, len(lines)])
    sexes = [next(filter(None, map(sex_named, texts)), None) for texts in captions.values()]
    years = [next(filter(None, map(year_named, texts)), None) for texts in captions.values()]
    if "sex" not in keys and all(sexes) and len(set(sexes)) > 1:
        keys = keys | {"sex": [str(sex) for sex, size in zip(sexes, sizes, strict=True) for _ in range(size)]}
    by_birth = vocabulary.BY_BIRTH.search(plain(" ".join(text for texts in captions.values() for text in texts)))
    if not keys.keys() & set(YEAR_KEYS) and all(years) and len(set(years)) > 1:
        of_rows = np.repeat(np.array(years, dtype=float), sizes)
        if by_birth:
            return block, keys | {"birth_year": list(of_rows.tolist())}
        kept = np.flatnonzero(of_rows == chosen_year(block.source, set(filter(None, years)), year))
        keys = {key: [cells[at] for at in kept] for key, cells in keys.items()} | {"year": of_rows[kept].tolist()}
        return replace(block, rows=[block.rows[at] for at in kept], _figures={}), keys
    return block, keys


def _check_same_header(block: Block, line: int, row: Sequence[Cell]) -> None:
    """A second table with its columns in another order would be read by the first one's header."""
    if sum(bool(as_text(cell)) for cell in row) < 2:
        return
    for heading, cell in zip(block.headings, row, strict=False):
        measure = vocabulary.measure_named(as_text(cell)[:300])
        if measure and heading.texts and measure not in map(vocabulary.measure_named, heading.texts):
            raise block.source.refusal("a second table starts, with other columns", "Give one table in a sheet", [line])


def _following(block: Block, age: Heading, keys: dict[str, list[Cell]]) -> NDArray[np.intp]:
    rows = list(zip(map(age_of, block.cells(age.at)), *keys.values(), strict=True))
    places = {row: at for at, row in enumerate(rows)}
    return np.array([-1 if own is None else places.get((own + 1, *rest), -1) for own, *rest in rows], dtype=np.intp)


def _check_years_down(
    block: Block, keys: dict[str, list[Cell]], headed: dict[str, Heading], chosen: Sequence[LifeColumn]
) -> None:
    if len({own.sex for own in chosen}) < len(chosen):
        remedy = f'Choose one: columns = {{ {chosen[0].measure} = "{letters_of([chosen[0].heading])}" }}'
        raise block.refusal(f"it has years both down and across: {some(chosen)}", remedy)
    if "year" not in keys or "year" not in headed:
        return
    letter = f"column {headed['year'].letter}"
    if "birth_year" in keys:
        other = f"column {headed['birth_year'].letter}"
        remedy = (
            f'Name the one that the rates depend on: columns = {{ birth_year = "{other}" }}, or {{ year = "{letter}" }}'
        )
        raise block.refusal("it has both birth_year and year", remedy)
    names = plain(" ".join((*block.titles, block.sheet.name, block.source.name)))
    settled = "year" in block.options.columns or vocabulary.BY_YEAR.search(plain(headed["year"].texts[0]))
    if not settled and axis_named(names) == "birth_year" and len(set(keys["year"])) > 1:
        raise block.refusal("its title speaks of generations, so its years may be years of birth", _say_which(letter))


def _say_which(letters: str) -> str:
    return f'Write columns = {{ birth_year = "{letters}" }}, or for calendar years {{ year = "{letters}" }}'


def _axis_across(block: Block, chosen: Sequence[LifeColumn], age: Heading) -> str | None:
    """The header settles it. A title may say "année" of anything, so there it takes a plainer word."""
    if mapped := [key for key in YEAR_KEYS if key in block.options.columns]:
        return mapped[0]
    corner = plain(" ".join(age.texts))
    header = plain(" ".join({text for own in chosen for text in own.heading.texts if len(text) > 4}))
    if len({own.year for own in chosen}) == 1:
        return "birth_year" if axis_named(f"{corner}_{header}") == "birth_year" else None
    if axis := axis_named(f"{corner}_{header}"):
        return axis
    named = axis_named(plain(" ".join((block.sheet.name, *block.titles, block.source.name))))
    if re.search(r"[/\\|]", "".join(age.texts)) and vocabulary.A_YEAR.search(corner) and named != "birth_year":
        return "year"
    if named == "birth_year":
        english = say(
            "years-of-birth-across",
            "{file}: going by its names, the years across are read as years of birth.",
            file=block.source.name,
        )
        warn(english)
    if named:
        return named
    raise block.refusal(
        "nothing tells whether the years across are years of birth or calendar years",
        _say_which(letters_of([own.heading for own in chosen])) + "; or set year, to take one as a period table",
    )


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
        rates = _open_rates(chooser, column, figures)
        for at, ((line, row), figure) in enumerate(zip(block.rows, figures.tolist(), strict=True)):
            age, cell = age_of(row[column.age]), row[column.at]
            padding = age is not None and age > _OLDEST and (is_blank(cell) or figure in (0, value.name == "q"))
            if not padding and not (len(chosen) > 1 and is_blank(cell)):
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
    cells = table.finish(cells.assign(**{value.name: table.number(value), "open_rate": open_rates}))
    table.warn_of(cells, cells[value.name].isna(), f"{value.name} is blank, so the table has no rate there")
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


def _of_year(block: Block, cells: pd.DataFrame, year: int | None, chosen: Sequence[LifeColumn]) -> pd.DataFrame:
    """One year, alone in its file or chosen from it, is a period table."""
    if "year" not in cells or cells["year"].isna().any():
        dated = (block.sheet.name, *block.titles)
        if year is not None and year != chosen[0].year and year not in map(year_named, dated):
            raise block.source.refusal(
                "year chooses among yearly life tables, and this file is read whole", "Remove year"
            )
        return cells
    years = {int(own) for own in cells["year"].unique()}
    if year is not None:
        cells = cells[cells["year"] == chosen_year(block.source, years, year)]
    elif len(years) > 1:
        measure = str(chosen[0].measure)
        if "year" not in block.options.columns and axis_by_figures(cells, "year", measure) == "birth_year":
            named = [row_keys(block)["year"]] if "year" in row_keys(block) else [own.heading for own in chosen]
            cause = "its years are given as calendar years, and its figures move as they do by year of birth"
            raise block.refusal(cause, _say_which(letters_of(named)))
        return cells
    return cells.drop(columns="year")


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
