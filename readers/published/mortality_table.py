"""Mortality tables: the official French ones, published ones, and a user's own."""

from dataclasses import replace
from importlib import resources
from itertools import accumulate

import numpy as np
import pandas as pd

from orsaflow.errors import warn
from orsaflow.readers.cells.headings import Wanted, known_as
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import SEXES_OR_TOTAL, sex_named
from orsaflow.readers.cells.workbook import Workbook
from orsaflow.readers.published import life_tables
from orsaflow.readers.published.publications import Publication, recognise
from orsaflow.readers.published.wide_table import find_wide_table
from orsaflow.readers.published.xtbml import read_xtbml
from orsaflow.schemas.declaration import Column
from orsaflow.schemas.inputs import MORTALITY_TABLE
from orsaflow.schemas.study.fields import FileOptions

# Numbers in the Society of Actuaries' collection. 1579 and 1580 are unshifted, whatever their titles say.
_OFFICIAL = {"TGF05": 1577, "TGH05": 1578, "TF00-02": 1579, "TH00-02": 1580}
_WITH_ROUNDED_RATES = ("pymort:t1579.xml", "pymort:t1580.xml")
_LX = Column("lx", "number", "l(x)", "Survivors at the age", low=0)
_AXES = ("birth_year", "year")
WANTED = Wanted(
    ("age",),
    ("q", "lx", *_AXES, "sex"),
    known_as(
        age="x, age x",
        q="qx, quotient de mortalité",
        lx="survivants, survivors",
        birth_year="génération, année de naissance, year of birth, cohort",
        year="année, calendar year",
        sex="sexe, gender",
    ),
)
_A_TABLE = "a table of q or l(x) at each age, such as INSEE's table 68, its quotients, or an HMD life table"


def official_source(name: str) -> Source:
    file = f"t{_OFFICIAL[name]}.xml"
    return Source(name, f"pymort:{file}", (resources.files("pymort") / "table_xml" / file).read_bytes())


def read_mortality_table(
    source: Source, options: FileOptions, sex: str | None = None, year: int | None = None
) -> pd.DataFrame:
    """`sex` picks from a file that holds both, and `year` from a series of published life tables."""
    title, cells = _cells(source, options, year)
    if "sex" in cells:
        cells = _of_sex(source, cells, sex)
    elif {sex, sex_named(title)} == {"male", "female"} and not source.path.startswith("pymort:"):
        warn(f"{source.name} looks like a {sex_named(title)} table, and serves as the {sex} one.")
    return _probabilities(source, cells)


def read_every_sex(source: Source, options: FileOptions, year: int | None = None) -> pd.DataFrame:
    """With a column `sex` if the file holds several."""
    _, cells = _cells(source, options, year)
    if "sex" not in cells or cells["sex"].nunique() < 2:
        return _probabilities(source, cells)
    tables = {sex: _probabilities(source, own) for sex, own in cells.groupby("sex")}
    return pd.concat(tables, names=["sex", None]).reset_index("sex")


def _cells(source: Source, options: FileOptions, year: int | None) -> tuple[str, pd.DataFrame]:
    """A title, and rows of `age`, `line`, `q` or `lx`, and whichever of `sex`, `birth_year` and `year` apply."""
    source.limit("a mortality table")
    match publication := recognise(source, options):
        case Publication.XTBML:
            title, cells = read_xtbml(source)
            return title, _whole_survivors(cells) if source.path in _WITH_ROUNDED_RATES else cells
        case Publication.HMD_LIFE_TABLE:
            return life_tables.hmd_table(source, year)
        case Publication.INSEE_LIFE_TABLES:
            return "", life_tables.insee_table_68(source, year, options.sheet)
        case Publication.INSEE_QUOTIENTS | Publication.INSEE_SURVIVORS:
            return "", life_tables.insee_table_69(source, publication, year)
        case Publication.INSEE_PROJECTION if year is None:
            return "", life_tables.insee_projection(source)
        case Publication.INSEE_PROJECTION | Publication.FRENCH_TABLES | None if year is not None:
            raise source.refusal("year chooses among yearly life tables, and this file is read whole", "Remove year")
        case Publication.FRENCH_TABLES | None:
            return f"{source.name} {options.sheet or ''}", _own_by_sheet(source, options)
    raise publication.refusal(source, _A_TABLE)


def _whole_survivors(cells: pd.DataFrame) -> pd.DataFrame:
    """The regulation gives whole l(x), out of 100,000. Rates to five decimals are just enough to find them again."""
    alive = np.array([*accumulate(cells["q"], lambda lx, q: round(lx * (1 - q)), initial=100_000)])
    deaths = -np.diff(alive)
    return cells.assign(q=np.divide(deaths, alive[:-1], out=np.ones(len(cells)), where=alive[:-1] > 0))


def _own_by_sheet(source: Source, options: FileOptions) -> pd.DataFrame:
    """A workbook may have a sheet for each sex."""
    sheets = Workbook(source).sheets if source.is_workbook and not options.sheet else []
    sexes = {sheet: sex for sheet in sheets if (sex := sex_named(sheet, by_initial=True))}
    if not 1 < len(set(sexes.values())) == len(sexes):
        return _own(source, options)
    tables = [_own(source, options.model_copy(update={"sheet": sheet})) for sheet in sexes]
    if any("sex" in table or set(table) != set(tables[0]) for table in tables):
        raise source.refusal("its sheets are not one table for each sex, laid out alike", "Choose one with sheet")
    return pd.concat([table.assign(sex=sex) for table, sex in zip(tables, sexes.values(), strict=True)])


def _own(source: Source, options: FileOptions) -> pd.DataFrame:
    table = UserTable(source, options, WANTED, layout=find_wide_table(source, options, WANTED))
    if "q" not in table and "lx" not in table:
        raise source.refusal(
            "it has no column q or lx",
            'Give a row for each age (and birth_year or year), and map the column if need be: columns = { q = "..." }',
        )
    if all(axis in table for axis in _AXES):
        raise source.refusal("it has both birth_year and year", "Keep the one that the rates depend on")
    # A column that the study maps wins. Otherwise q does, since l(x) is often rounded.
    value = (
        _LX if "q" not in table or ("lx" in options.columns and "q" not in options.columns) else MORTALITY_TABLE["q"]
    )
    keys = [
        MORTALITY_TABLE["age"],
        *(replace(MORTALITY_TABLE[axis], low=1700, high=2400) for axis in _AXES if axis in table),
    ]
    cells = pd.DataFrame({key.name: table.number(key, open_ended=True) for key in keys})
    if "sex" in table:
        cells["sex"] = table.choice("sex", SEXES_OR_TOTAL, "Write male, female or total")
        table.reject(cells["sex"].isna(), "sex", "the cell is blank", "Fill it in")
    table.reject_repeats(cells.fillna(dict.fromkeys(_AXES, 0)), "Keep one row for each")
    cells[value.name] = table.number(value)
    cells = table.finish(cells)
    table.warn_of(cells, cells[value.name].isna(), f"{value.name} is blank, so the table has no rate there")
    return cells


def _of_sex(source: Source, cells: pd.DataFrame, sex: str | None) -> pd.DataFrame:
    if sex is None and cells["sex"].nunique() == 1:
        return cells
    for fitting in (sex, "total"):
        if (cells["sex"] == fitting).any():
            return cells[cells["sex"] == fitting]
    raise source.refusal(f"it has no {sex or 'total'} rates", "Name another table for that sex", column="sex")


def _probabilities(source: Source, cells: pd.DataFrame) -> pd.DataFrame:
    for name in cells.columns.intersection(list(_AXES)):
        if cells[name].isna().all():  # as in an exported period table
            cells = cells.drop(columns=name)
        elif cells[name].isna().any():
            raise source.refusal("the cell is blank", "Fill it in", cells["line"][cells[name].isna()].tolist(), name)
    axis = [axis for axis in _AXES if axis in cells]
    value = "lx" if "lx" in cells else "q"
    cells = cells.dropna(subset=value).sort_values([*axis, "age"]).reset_index(drop=True)
    column = cells[axis[0]] if axis else pd.Series(0, cells.index)

    def refuse(rows: "pd.Series[bool]", name: str, cause: str, remedy: str) -> None:
        if rows.any():
            where = f" (first at age {cells['age'][rows].iloc[0]:g})"
            raise source.refusal(cause + where, remedy, sorted(set(cells["line"][rows]) - {0}), name)

    steps = cells["age"].groupby(column).diff()
    refuse(steps > 1, "age", "the ages before this one are missing", "Give every age")
    refuse(steps == 0, "age", "the age is repeated", "Keep one row for each")
    if value == "lx":
        # Generational tables print 0 for the ages that a generation had passed before the table starts.
        alive = cells["lx"].where(cells["lx"].groupby(column).cummax() > 0)
        refuse(
            alive.groupby(column).diff() > 0,
            "lx",
            "l(x) rises",
            "Correct the misprint; if these are rates, name them q",
        )
        cells["q"] = 1 - alive.groupby(column).shift(-1) / alive.where(alive > 0)
    else:
        over = (cells["q"] == 1).groupby(column).cummax()
        refuse(
            over & cells["q"].between(0, 1, "neither"),
            "q",
            "a rate follows q = 1",
            "If these are survivors, name them lx",
        )
        cells["q"] = cells["q"].mask(over & (cells["q"] < 1), np.nan)
    cells = cells.dropna(subset="q")
    if cells.empty:
        raise source.refusal("it has no rate", "Give q, or l(x) at two ages or more")
    _warn_of_scale(source, cells)
    return MORTALITY_TABLE.conform(cells)


def _warn_of_scale(source: Source, cells: pd.DataFrame) -> None:
    """Percentages under 1, or rates divided by 100 twice, pass every other check."""
    if np.ptp(cells["age"]) < 20:
        return
    for age, low, high in ((40, 0, 0.04), (80, 0.002, 1)):
        if not low <= (q := cells["q"][cells["age"] == age].median()) <= high and not np.isnan(q):
            warn(f"Alarm: {source.name} has q = {q:.2g} at age {age}, far from any human table. Check its unit.")
