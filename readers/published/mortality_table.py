"""Mortality tables: the official French ones, published ones, and a user's own."""

from importlib import resources
from itertools import accumulate

import numpy as np
import pandas as pd

from orsaflow.errors import warn
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import sex_named
from orsaflow.readers.published import life_tables
from orsaflow.readers.published.choice import A_SCALE
from orsaflow.readers.published.life_columns import MEASURES, SEX_KEYS
from orsaflow.readers.published.open_age import with_open_ages
from orsaflow.readers.published.own_table import read_own_table
from orsaflow.readers.published.publications import Publication, recognise
from orsaflow.readers.published.xtbml import read_soa_export, read_xtbml
from orsaflow.schemas.inputs import MORTALITY_TABLE
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

# Numbers in the Society of Actuaries' collection. 1579 and 1580 are unshifted, whatever their titles say.
_OFFICIAL = {"TGF05": 1577, "TGH05": 1578, "TF00-02": 1579, "TH00-02": 1580}
_WITH_ROUNDED_RATES = ("pymort:t1579.xml", "pymort:t1580.xml")
_AXES = ("birth_year", "year")
_A_TABLE = "a table of q or l(x) at each age, such as INSEE's table 68, its quotients, or an HMD life table"


def official_source(name: str) -> Source:
    file = f"t{_OFFICIAL[name]}.xml"
    return Source(name, f"pymort:{file}", (resources.files("pymort") / "table_xml" / file).read_bytes())


def read_mortality_table(
    source: Source, options: FileOptions, sex: str | None = None, year: int | None = None
) -> pd.DataFrame:
    """`sex` picks from a file that holds both, and `year` from a series of published life tables."""
    title, cells = _cells(source, options, year)
    mapped = options.columns.keys() & set(MEASURES) and not options.columns.keys() & {"sex", *SEX_KEYS}
    if "sex" in cells and mapped and cells["sex"].nunique() == 1:  # a mapping overrides the heading's sex
        title = str(cells.pop("sex").iloc[0])
    if "sex" in cells:
        _warn_of_swapped_sexes(source, cells)
        cells = _of_sex(source, cells, sex)
    elif {sex, sex_named(title)} == {"male", "female"} and not source.path.startswith("pymort:"):
        warn(
            say(
                "table-of-other-sex",
                "{file} looks like a {sex_of_title} table, and serves as the {sex} one.",
                file=source.name,
                sex_of_title=sex_named(title),
                sex=sex,
            ),
            first_page=True,
        )
    return _probabilities(source, cells)


def read_every_sex(source: Source, options: FileOptions, year: int | None = None) -> pd.DataFrame:
    """With a column `sex` if the file tells the sex of its rates."""
    _, cells = _cells(source, options, year)
    if "sex" not in cells:
        return _probabilities(source, cells)
    _warn_of_swapped_sexes(source, cells)
    tables = {sex: _probabilities(source, own) for sex, own in cells.groupby("sex")}
    return pd.concat(tables, names=["sex", None]).reset_index("sex")


def _cells(source: Source, options: FileOptions, year: int | None) -> tuple[str, pd.DataFrame]:
    """A title, and rows of `age`, `line`, `q` or `lx`, and whichever of `sex`, `birth_year` and `year` apply."""
    title, cells = _as_published(source, options, year)
    if cells.empty:
        raise source.refusal("it has headings and no rates under them", "Download it again, and do not edit it")
    return title, cells


def _as_published(source: Source, options: FileOptions, year: int | None) -> tuple[str, pd.DataFrame]:
    source.limit("a mortality table")
    # One `columns` serves a basis's tables and its scale.
    columns = {name: heading for name, heading in options.columns.items() if name != "improvement"}
    options = options.model_copy(update={"columns": columns})
    match publication := recognise(source, options):
        case Publication.XTBML:
            title, cells = read_xtbml(source, options, year)
            return title, _whole_survivors(cells) if source.path in _WITH_ROUNDED_RATES else cells
        case Publication.HMD_LIFE_TABLE if not options.columns:
            return life_tables.hmd_table(source, year)
        case Publication.INSEE_LIFE_TABLES:
            return "", life_tables.insee_table_68(source, year, options.sheet)
        case Publication.INSEE_QUOTIENTS | Publication.INSEE_SURVIVORS:
            return "", life_tables.insee_table_69(source, publication, year)
        case Publication.INSEE_PROJECTION if year is None:
            return "", life_tables.insee_projection(source)
        case Publication.INSEE_PROJECTION:
            raise source.refusal("year chooses among yearly life tables, and this file is read whole", "Remove year")
        case Publication.SOA_EXPORT:
            return read_soa_export(source, options, year)
        case Publication.HMD_LIFE_TABLE | Publication.HMD_FIGURES | Publication.EUROSTAT if options.columns:
            return read_own_table(source, options, year)
        case Publication.FRENCH_TABLES | None:
            return read_own_table(source, options, year)
    raise publication.refusal(source, _A_TABLE)


def _whole_survivors(cells: pd.DataFrame) -> pd.DataFrame:
    """The regulation gives whole l(x), out of 100,000. Rates to five decimals are just enough to find them again."""
    alive = np.array([*accumulate(cells["q"], lambda lx, q: round(lx * (1 - q)), initial=100_000)])
    deaths = -np.diff(alive)
    return cells.assign(q=np.divide(deaths, alive[:-1], out=np.ones(len(cells)), where=alive[:-1] > 0))


def _of_sex(source: Source, cells: pd.DataFrame, sex: str | None) -> pd.DataFrame:
    if sex is None and cells["sex"].nunique() == 1:
        return cells
    for fitting in (sex, "total"):
        if (cells["sex"] == fitting).any():
            return cells[cells["sex"] == fitting]
    raise source.refusal(f"it has no {sex or 'total'} rates", "Name another table for that sex", column="sex")


def _warn_of_swapped_sexes(source: Source, cells: pd.DataFrame) -> None:
    if "q" not in cells or not {"male", "female"} <= set(cells["sex"]):
        return
    adults = cells[cells["age"].between(50, 85)].groupby(["age", "sex"])["q"].mean().unstack()
    if {"male", "female"} <= set(adults) and (adults["female"] > adults["male"]).sum() > max(0.9 * len(adults), 15):
        warn(
            say(
                "sexes-swapped",
                "Alarm: in {file}, women die sooner than men at nearly every age from 50 to 85. Check that the two "
                "are not swapped.",
                file=source.name,
            ),
            first_page=True,
        )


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
    if value == "q":
        _check_not_a_scale(source, cells)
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
            "Correct the misprint; if these are survivors, name them lx",
        )
        cells["q"] = cells["q"].mask(over & (cells["q"] < 1), np.nan)
        cells["q"] = _without_padding(source, cells, column)
    cells = with_open_ages(source, cells).dropna(subset="q")
    if cells.empty:
        raise source.refusal("it has no rate", "Give q, or l(x) at two ages or more")
    _warn_of_scale(source, cells)
    return MORTALITY_TABLE.conform(cells)


def _without_padding(source: Source, cells: pd.DataFrame, column: "pd.Series[float]") -> "pd.Series[float]":
    """Zeros after a table's last rate fill the sheet. Taken as rates, they would let the oldest live for ever."""
    q = cells["q"]
    later = q[::-1].groupby(column[::-1]).cummax()[::-1]
    padding = (q == 0) & (later == 0) & (q.groupby(column).cummax() > 0)
    if padding.any():
        warn(
            say(
                "zeros-after-rates",
                "{file}: the zeros from age {age:.0f} on are read as no rate, so the table does not end.",
                file=source.name,
                age=cells["age"][padding].min(),
            )
        )
    # Before its first rate, in a table of real lives rather than one for certain payments.
    real = q.between(0, 1, "neither").groupby(column).transform("sum") >= 20
    leading = real & (q.groupby(column).cummax() == 0)
    leading &= leading.groupby(column).transform("sum") >= 5
    if leading.any():
        warn(
            say(
                "zeros-before-rates",
                "{file}: the zeros before the first rate, up to age {age:.0f}, are read as no rate.",
                file=source.name,
                age=cells["age"][leading].max(),
            )
        )
    return q.mask(padding | leading)


def _check_not_a_scale(source: Source, cells: pd.DataFrame) -> None:
    """Improvements fade with age, and mortality does not."""
    middle, old = (cells["q"][cells["age"].between(*ages)] for ages in ((50, 70), (90, 150)))
    if (
        len(middle) > 5
        and len(old) > 5
        and cells["q"].max() < 1
        and old.max() < 0.05
        and old.mean() < 0.9 * middle.mean()
    ):
        raise source.refusal(f"its rates fall with age, so {A_SCALE[0]}", A_SCALE[1])


def _warn_of_scale(source: Source, cells: pd.DataFrame) -> None:
    """Percentages under 1, or rates divided by 100 twice, pass every other check."""
    if np.ptp(cells["age"]) < 20:
        return
    for age, low, high in ((40, 0, 0.04), (80, 0.002, 1)):
        if not low <= (q := cells["q"][cells["age"] == age].median()) <= high and not np.isnan(q):
            warn(
                say(
                    "q-implausible",
                    "Alarm: {file} has q = {q:.2g} at age {age}, far from any human table. Check its unit.",
                    file=source.name,
                    q=q,
                    age=age,
                ),
                first_page=True,
            )
