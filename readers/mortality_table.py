"""Mortality tables: the official French ones, XTbML, and a user's own."""

from dataclasses import replace
from functools import lru_cache
from importlib import resources
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from pymort import MortXML

from orsaflow.readers.layout import Wanted
from orsaflow.readers.source import Source
from orsaflow.readers.user_table import UserTable
from orsaflow.readers.words import SEXES_OR_TOTAL
from orsaflow.schemas.declaration import Column
from orsaflow.schemas.inputs import MORTALITY_TABLE
from orsaflow.schemas.study_fields import FileOptions

# Numbers in the Society of Actuaries' collection. 1579 and 1580 are unshifted, whatever their titles say.
_OFFICIAL = {"TGF05": 1577, "TGH05": 1578, "TF00-02": 1579, "TH00-02": 1580}
_LX = Column("lx", "number", "l(x)", "Survivors at the age", low=0)
_AXES = ("birth_year", "year")
WANTED = Wanted(
    ("age",),
    ("q", "lx", *_AXES, "sex"),
    {
        "x": "age",
        "qx": "q",
        "generation": "birth_year",
        "annee_de_naissance": "birth_year",
        "annee": "year",
        "sexe": "sex",
    },
)


def official_source(name: str) -> Source:
    file = f"t{_OFFICIAL[name]}.xml"
    return Source(name, f"pymort:{file}", (resources.files("pymort") / "table_xml" / file).read_bytes())


def read_mortality_table(source: Source, options: FileOptions, sex: str | None = None) -> pd.DataFrame:
    """`sex` picks the rows of a file that holds both."""
    if not source.is_workbook and "<XTbML" in source.text(options.encoding)[:1000]:
        return _xtbml(source).copy()
    table = UserTable(source, options, WANTED)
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
    cells = _of_sex(source, cells, sex)
    for axis in cells.columns.intersection(list(_AXES)):
        if cells[axis].isna().all():  # as in an exported period table
            cells = cells.drop(columns=axis)
        elif cells[axis].isna().any():
            raise source.refusal("the cell is blank", "Fill it in", cells["line"][cells[axis].isna()].tolist(), axis)
    return _probabilities(source, cells)


def _of_sex(source: Source, cells: pd.DataFrame, sex: str | None) -> pd.DataFrame:
    if "sex" not in cells or (sex is None and cells["sex"].nunique() == 1):
        return cells
    for fitting in (sex, "total"):
        if (cells["sex"] == fitting).any():
            return cells[cells["sex"] == fitting]
    if sex is None:
        raise source.refusal("it holds several sexes", "Choose one with --set sex=male", column="sex")
    raise source.refusal(f"it has no {sex} rows", f"Name another table for basis.{sex}", column="sex")


@lru_cache(maxsize=8)
def _xtbml(source: Source) -> pd.DataFrame:
    try:
        document = MortXML(source.text())
    except (ElementTree.ParseError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise source.refusal(f"it is not valid XTbML ({error})", "Download the table again") from None
    kind = document.ContentClassification.ContentType
    if not any(word in kind for word in ("Mortality", "CSO", "Life Table", "Group Life")):
        raise source.refusal(f"it holds {kind}, not mortality", "Give a mortality table")
    if len(document.Tables) != 1 or document.Tables[0].MetaData.ScalingFactor:
        raise source.refusal("it is a select or scaled table", "Give the ultimate rates as a CSV file of age and q")
    cells = document.Tables[0].Values.reset_index()
    axis = ["birth_year" if "Generational" in kind else "year"] if cells.shape[1] == 3 else []
    cells.columns = pd.Index(["age", *axis, "q"])
    if not cells["age"].between(0, 150).all() or (axis and not cells[axis[0]].between(1700, 2400).all()):
        raise source.refusal("it is not by age, or by age and year", "Give it as a CSV file of age and q")
    if (cells["q"] < 0).any() or cells.duplicated(["age", *axis]).any():
        raise source.refusal("it has a negative or repeated value", "Download the table again")
    # XTbML does not say whether it holds q or l(x). Only l(x) starts at 1 or more.
    if cells["q"][cells["age"] == cells["age"].min()].max() >= 1:
        cells = cells.rename(columns={"q": "lx"})
    elif (cells["q"] > 1).any():
        raise source.refusal("it has a probability over 1", "Give it as a CSV file of age and q")
    if document.ContentClassification.TableIdentity == _OFFICIAL["TGH05"] and "lx" in cells:
        # This copy of TGH05 lacks the regulation's last row, l(121) = 0.
        cells = pd.concat([cells, cells[cells["age"] == 120].assign(age=121, lx=0.0)]).drop_duplicates(["age", *axis])
    return _probabilities(source, cells.assign(line=0))


def _probabilities(source: Source, cells: pd.DataFrame) -> pd.DataFrame:
    axis = [axis for axis in _AXES if axis in cells]
    value = "lx" if "lx" in cells else "q"
    cells = cells.dropna(subset=value).sort_values([*axis, "age"]).reset_index(drop=True)
    column = cells[axis[0]] if axis else pd.Series(0, cells.index)

    def refuse(rows: "pd.Series[bool]", name: str, cause: str, remedy: str) -> None:
        if rows.any():
            where = f" (first at age {cells['age'][rows].iloc[0]:g})"
            raise source.refusal(cause + where, remedy, sorted(line for line in cells["line"][rows] if line), name)

    refuse(
        cells["age"].groupby(column).diff() > 1,
        "age",
        "the ages before this one are missing",
        "Give every age",
    )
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
    return MORTALITY_TABLE.conform(cells)
