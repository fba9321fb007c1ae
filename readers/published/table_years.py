"""The years of a mortality table: down a column, across, or over its sections; of birth, or of the calendar."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from orsaflow.errors import some, warn
from orsaflow.readers.cells.block import Block
from orsaflow.readers.cells.header import Heading, letters_of
from orsaflow.readers.cells.words import as_text, plain, sex_named
from orsaflow.readers.cells.workbook import Cell
from orsaflow.readers.published import vocabulary
from orsaflow.readers.published.agreement import axis_by_figures
from orsaflow.readers.published.life_columns import YEAR_KEYS, LifeColumn, row_keys
from orsaflow.readers.published.life_tables import chosen_year
from orsaflow.readers.published.vocabulary import age_of, axis_named, year_named
from orsaflow.sentences import say


def in_sections(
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


def check_years_down(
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


def axis_across(block: Block, chosen: Sequence[LifeColumn], age: Heading) -> str | None:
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


def of_year(block: Block, cells: pd.DataFrame, year: int | None, chosen: Sequence[LifeColumn]) -> pd.DataFrame:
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
