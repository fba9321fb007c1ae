"""Yearly improvements: a scale, as a table or in XTbML, or the trend of a generational table."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from orsaflow.errors import InputError, warn
from orsaflow.readers.cells.headings import Wanted, known_as
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import SEXES_OR_TOTAL, sex_named
from orsaflow.readers.published.mortality_table import read_mortality_table
from orsaflow.readers.published.publications import Publication, recognise
from orsaflow.schemas.columns import AGE, YEAR
from orsaflow.schemas.declaration import Column
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

_RATE = Column("improvement", "number", "Improvement", "Yearly fall in q", "decimal", low=-0.3, high=0.3)
_WANTED = Wanted(
    ("age", "improvement"),
    ("year", "sex"),
    known_as(
        improvement="improvement rate, amélioration, taux d'amélioration",
        year="année, calendar year",
        sex="sexe, gender",
    ),
)
_AS_CSV = "Give it as a CSV file of age and improvement"
LIKELY = 0.05  # a year, at the median age and year


def read_improvement(source: Source, options: FileOptions, sex: str) -> pd.DataFrame:
    """A scale has `age`, `year` and `improvement`. A generational table is as `read_mortality_table` gives it."""
    source.limit("a scale of improvements")
    # The section's sheet and other columns are those of its table of levels.
    columns = {name: heading for name, heading in options.columns.items() if name == "improvement"}
    options = options.reading().model_copy(update={"invalid_rows": "refuse", "sheet": None, "columns": columns})
    publication = recognise(source, options)
    if publication is Publication.XTBML and "Projection Scale</ContentType>" in source.text():
        return _checked(source, _from_xtbml(source, sex))
    if publication is not None:
        return _generational(source, read_mortality_table(source, options, sex))
    try:
        table = UserTable(source, options, _WANTED)
    except InputError as no_scale:
        try:
            rates = read_mortality_table(source, options, sex)
        except InputError as no_table:
            raise InputError(*no_scale.faults, *no_table.faults) from None
        return _generational(source, rates)
    return _checked(source, _from_table(table, sex))


def _generational(source: Source, rates: pd.DataFrame) -> pd.DataFrame:
    if max(rates["birth_year"].nunique(), rates["year"].nunique()) < 2:
        raise source.refusal("it is a period table, which has no trend", "Name a generational table, a scale or a rate")
    return rates


def _from_table(table: UserTable, sex: str) -> pd.DataFrame:
    rates = pd.DataFrame({"age": table.number(AGE, open_ended=True)})
    rates["year"] = table.number(replace(YEAR, low=1700, high=2400), required=True, open_ended=True)
    rates["sex"] = table.category("sex", SEXES_OR_TOTAL, "Write male, female or total", absent="total")
    table.reject_repeats(rates.fillna({"year": 0}), "Keep one row for each")
    rates = table.finish(rates.assign(improvement=table.number(_RATE)))
    if "sex" not in table:
        _warn_of_other_sex(table.source, table.source.name, sex)
    for fitting in (sex, "total"):
        if (rates["sex"] == fitting).any():
            return rates.loc[rates["sex"] == fitting, ["age", "year", "improvement"]]
    raise table.source.refusal(f"it has no {sex} improvements", "Add them, or name a scale for each sex", column="sex")


def _from_xtbml(source: Source, sex: str) -> pd.DataFrame:
    text = source.text().lstrip()
    if "<!ENTITY" in text:
        raise source.refusal("it declares XML entities, which XTbML does not use", "Download the scale again")
    try:
        root = ElementTree.fromstring(text)
        (table,) = root.findall("Table")
        scaled = float(table.findtext("MetaData/ScalingFactor") or 0)
        rows = [
            (float(axis.attrib["t"]), float(y.attrib["t"]), float(y.text))
            if "t" in axis.attrib
            else (float(y.attrib["t"]), np.nan, float(y.text))
            for axis in table.iterfind("Values/Axis")
            for y in axis.iter("Y")
            if y.text and y.text.strip()
        ]
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise source.refusal(f"it is not one valid scale in XTbML ({error})", _AS_CSV) from None
    rates = pd.DataFrame(rows, columns=["age", "year", "improvement"])
    by_age = rates["age"].between(0, 150).all() and rates["year"].dropna().between(1700, 2400).all()
    if rates.empty or scaled or not by_age or not rates["improvement"].between(-0.3, 0.3).all():
        raise source.refusal("it does not hold yearly rates by age, or by age and year", _AS_CSV)
    if rates["improvement"].median() < 0:
        raise source.refusal("its rates are negative, as in scales that give the change in q", f"{_AS_CSV}, above 0")
    _warn_of_other_sex(source, root.findtext("ContentClassification/TableName") or "", sex)
    return rates


def _warn_of_other_sex(source: Source, title: str, sex: str) -> None:
    if {sex, sex_named(title)} == {"male", "female"}:
        warn(
            say(
                "scale-of-other-sex",
                "{file} looks like the other sex's scale, and improves the {sex} table. "
                "improvement takes a file under male and another under female.",
                file=source.name,
                sex=sex,
            )
        )


def _checked(source: Source, rates: pd.DataFrame) -> pd.DataFrame:
    if not 0 <= (usual := rates["improvement"].median()) <= LIKELY or 0 < rates["improvement"].abs().max() < 0.001:
        warn(
            say(
                "scale-unlikely",
                "In {file}, the median improvement is {rate:.3%} a year. Check its sign and unit: 0.015 means that q "
                "falls by 1.5%.",
                file=source.name,
                rate=usual,
            ),
            first_page=True,
        )
    ages, years = (np.unique(rates[axis].dropna()) for axis in ("age", "year"))
    if len(rates) < (np.ptp(ages) + 1) * (np.ptp(years) + 1 if len(years) else 1):
        warn(say("scale-gaps", "{file} skips ages or years, whose improvements are interpolated.", file=source.name))
    return rates
