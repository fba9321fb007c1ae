"""What each column of a life table is, going by all of its header. The figures have their say in `agreement`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orsaflow.errors import some
from orsaflow.readers.cells.block import Block
from orsaflow.readers.cells.header import Heading
from orsaflow.readers.cells.headings import gist, known_as
from orsaflow.readers.cells.sheets import is_blank
from orsaflow.readers.cells.words import as_text, plain
from orsaflow.readers.published import vocabulary
from orsaflow.readers.published.vocabulary import AGES, age_of, measure_named, year_named

MEASURES = ("q", "lx", "m", "mu", "p")  # that give a table, the most direct first
SEX_KEYS = ("male", "female", "total")
YEAR_KEYS = ("birth_year", "year")
KEYS = ("age", *MEASURES, *YEAR_KEYS, "sex", *SEX_KEYS)
_ROW_KEYS = {
    gist(heading): key
    for heading, key in known_as(
        birth_year="birth year, génération, année de naissance, year of birth, cohort, cohorte, yob, geburtsjahr",
        year="year, année, calendar year, période, period, jahr, kalenderjahr, jaar, anno, año, time period",
        sex="sex, sexe, gender, genre, geschlecht, geslacht, sesso, sexo",
    ).items()
}


@dataclass(frozen=True)
class LifeColumn:
    heading: Heading
    measure: str | None  # see `vocabulary`
    sex: str | None
    year: int | None
    age: int  # the column of its ages
    mapped: bool = False

    def __str__(self) -> str:
        return str(self.heading)

    @property
    def at(self) -> int:
        return self.heading.at


def row_keys(block: Block) -> dict[str, Heading]:
    """The columns that give each row's sex, year or year of birth."""
    keys: dict[str, Heading] = {}
    mapped = block.options.columns
    for key in ("sex", *YEAR_KEYS):
        if key in mapped:
            named = [own for own in block.named(key) if key == "sex" or _holds_years(block, own)]
        elif key == "sex" or not mapped.keys() & set(YEAR_KEYS):
            named = [own for own in block.headings if own.texts and _ROW_KEYS.get(gist(own.texts[0])) == key]
            named = [own for own in named if own.at != block.axis or key == "sex" or _holds_years(block, own)]
        else:
            continue
        if len({tuple(block.cells(own.at)) for own in named}) > 1:
            remedy = f'Choose one: columns = {{ {key} = "column {named[0].letter}" }}'
            raise block.refusal(f"two columns have this meaning ({some(named)})", remedy, key)
        if named:
            keys[key] = named[0]
    return keys


def age_columns(block: Block, keys: dict[str, Heading]) -> list[Heading]:
    """Those headed as ages that hold whole ones. Blocks side by side may each have their own."""
    if "age" in block.options.columns:
        return block.named("age")
    headed = [
        own
        for own in block.headings
        if any(AGES.is_heading(text) for text in own.texts if text not in own.spread)
        and (AGES.is_heading(own.texts[0]) or not measure_named(own.texts[0]))
        and own not in keys.values()
    ]
    ages = [own for own in headed if _holds_ages(block, own)]
    if ages := ages or [own for own in headed if own.at == block.axis]:
        return ages
    # With no heading, only the count from one row to the next tells. R and pandas number their rows likewise.
    counting = [own for own in block.headings if _counts_up(block, own)]
    heading = block.headings[block.axis]
    numbers_rows = as_text(block.cells(heading.at)[0]) in ("0", "1") and not 90 < len(block.rows) < 152
    if heading.texts or len(counting) > 1 or (numbers_rows and len(block.rows) < 152):
        remedy = f'If it is, write columns = {{ age = "column {(counting or [heading])[-1].letter}" }}'
        raise block.refusal(f"no heading says which column is the age, and it may be {some(counting)}", remedy, "age")
    return [heading]


def life_columns(block: Block, ages: Sequence[Heading], keys: dict[str, Heading]) -> list[LifeColumn]:
    """Every other column of figures."""
    columns = [
        LifeColumn(
            own,
            _measure(own),
            next(filter(None, map(vocabulary.sex_in_heading, own.texts)), None),
            next(filter(None, map(year_named, own.texts)), None),
            max((age.at for age in ages if age.at < own.at), default=ages[0].at),
        )
        for own in block.headings
        if own not in (*ages, *keys.values()) and (block.has_figures(own.at) or _is_spoilt(block, own))
    ]
    _check_ages_agree(block, ages, columns)
    if "sex" not in keys:
        columns = _with_x_and_y(_with_initials(columns))
    return _with_mappings(block, columns)


def _measure(heading: Heading) -> str | None:
    """The nearest row that names one wins, unless a group above says that it is something else."""
    named = [measure for text in heading.texts if (measure := measure_named(text))]
    if len(named) > 1 and plain(heading.texts[0]) == "m":  # under "qx", m is the men
        named = named[1:]
    if "scale" in named:
        return "scale"
    if named[:1] in (["rate"], ["Lx"]):
        fitting = ("q", "m", "mu") if named[0] == "rate" else ("lx", "other")
        return next((measure for measure in named if measure in fitting), named[0])
    if named[:1] == ["q"] and {"m", "mu"} & {measure_named(text) for text in heading.texts if len(text) > 8}:
        return "rate"
    return named[0] if named else None


def _with_initials(columns: list[LifeColumn]) -> list[LifeColumn]:
    """m, f and h are sexes if both sexes are there, and no other column has the rates."""
    initials = {own.at: sex for own in columns if (sex := vocabulary.initial_in(own.heading.texts))}
    others = {own.measure for own in columns if own.at not in initials}
    bare = all(own.measure in (None, "m") for own in columns if own.at in initials)
    if len(initials) < 2 or (bare and (len(set(initials.values())) < 2 or others & {"q", "lx"})):
        return columns

    def as_sex(column: LifeColumn) -> LifeColumn:
        texts = tuple(text for text in column.heading.texts if len(plain(text)) > 1 or plain(text) in ("q", "l"))
        measure = _measure(replace(column.heading, texts=texts))
        return replace(column, sex=column.sex or initials[column.at], measure=measure)

    return [as_sex(own) if own.at in initials else own for own in columns]


def _with_x_and_y(columns: list[LifeColumn]) -> list[LifeColumn]:
    """qx is anyone's rate, until qy stands beside it."""
    lives = {own.at: next(filter(None, map(vocabulary.life_named, own.heading.texts)), None) for own in columns}
    if "y" not in {lives[own.at] for own in columns if own.measure in (*MEASURES, "Lx")}:
        return columns
    sexes: dict[str | None, str] = {"x": "male", "y": "female"}
    return [replace(own, sex=own.sex or sexes.get(lives[own.at])) for own in columns]


def _with_mappings(block: Block, columns: list[LifeColumn]) -> list[LifeColumn]:
    by_place = {own.at: own for own in columns}
    for key in (*MEASURES, *SEX_KEYS):
        for heading in block.named(key) if key in block.options.columns else ():
            if (column := by_place.get(heading.at)) is None:
                continue
            if key in SEX_KEYS:
                by_place[column.at] = replace(column, sex=key, mapped=True)
            elif column.measure in (key, None) or not _has_rival(block, key, by_place):
                by_place[column.at] = replace(column, measure=key, mapped=True)
        if key in block.options.columns and not any(own.at in by_place for own in block.named(key)):
            raise block.refusal("the column that the study maps has no rates", "Map another", key)
    return list(by_place.values())


def _has_rival(block: Block, key: str, columns: dict[int, LifeColumn]) -> bool:
    """A group's name, such as "Males", stands for the one of its columns that is headed as the measure."""
    return any(columns[own.at].measure == key for own in block.named(key) if own.at in columns)


def _check_ages_agree(block: Block, ages: Sequence[Heading], columns: Sequence[LifeColumn]) -> None:
    if len({tuple(map(age_of, block.cells(own.at))) for own in ages}) == 1:
        return
    if {own.at for own in ages} - {own.age for own in columns if own.at > own.age}:
        remedy = f'Choose one: columns = {{ age = "column {ages[0].letter}" }}'
        raise block.refusal(f"two columns have this meaning ({some(ages)})", remedy, "age")


def _is_spoilt(block: Block, heading: Heading) -> bool:
    """Headed as rates, with no figure. It is kept, so that the refusal names its cells. Flags have no heading."""
    named = any(measure_named(text) in MEASURES for text in heading.texts[:1] if text not in heading.spread)
    return named and not all(map(is_blank, block.cells(heading.at)))


def _holds_ages(block: Block, heading: Heading) -> bool:
    ages = [age_of(cell) for cell in block.cells(heading.at) if not is_blank(cell)]
    return 2 * ages.count(None) < len(ages)


def _holds_years(block: Block, heading: Heading) -> bool:
    cells = [as_text(cell) for cell in block.cells(heading.at)[:200]]
    return 2 * sum(len(cell) < 12 and year_named(cell) is not None for cell in cells) > len(cells)


def _counts_up(block: Block, heading: Heading) -> bool:
    ages = np.array([age_of(cell) for cell in block.cells(heading.at)[:20]], dtype=float)
    return len(ages) > 1 and (np.diff(ages) == 1).mean() > 0.7
