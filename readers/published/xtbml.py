"""The Society of Actuaries' tables: in XTbML, or as the CSV file or workbook that its site exports."""

import re
from dataclasses import dataclass
from functools import lru_cache
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from orsaflow.errors import some, warn
from orsaflow.readers.cells.block import Floats
from orsaflow.readers.cells.notes import note
from orsaflow.readers.cells.numbers import parse_number
from orsaflow.readers.cells.sheets import sheets_of
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import Unreadable, as_text, plain, sex_named
from orsaflow.readers.published.agreement import axis_by_figures
from orsaflow.readers.published.choice import A_SCALE, A_SELECT_TABLE
from orsaflow.readers.published.life_columns import YEAR_KEYS
from orsaflow.readers.published.life_tables import chosen_year
from orsaflow.readers.published.vocabulary import axis_named, measure_named
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

_AS_CSV = "Give it as a CSV file of age and q"
_AGAIN = "Download the table again"
_TGH05 = "1578"
_MORTALITY = ("Mortality", "CSO", "Life Table", "Group Life")
_NOT_YEARLY_RATES = re.compile(
    r"adjustment_factors|factoring_out|selection_factors|(monthly|quarterly)_(mortality|death)"
)


@dataclass(frozen=True)
class _Table:
    description: str
    axes: tuple[str, ...]  # their names, which are not always in the values' order: TGF05's are swapped
    scaling: float
    values: Floats  # a row for each: age, then the year or duration if there is one, then the value

    @property
    def is_select(self) -> bool:
        words = plain(self.description).split("_")
        if "select" in words and "ultimate" not in words:  # one year of selection needs no second axis
            return True
        return self.values.shape[1] > 2 and not (self.values[:, :2] >= 1700).any()


@dataclass(frozen=True)
class _File:
    identity: str
    kind: str
    name: str
    description: str
    tables: tuple[_Table, ...]


def read_xtbml(source: Source, options: FileOptions, year: int | None) -> tuple[str, pd.DataFrame]:
    """The table's description, and its cells. Read here because pymort's reader takes ten times as long."""
    return _cells(source, _parsed(Source(source.name, "", source.stored)), options, year)


def read_soa_export(source: Source, options: FileOptions, year: int | None) -> tuple[str, pd.DataFrame]:
    """Lines of a label and its value; then for each table, more of these and a grid under "Row\\Column"."""
    parts: list[tuple[dict[str, list[str]], list[list[float]]]] = [({}, [])]
    across: list[str] = []
    for line, row in sheets_of(source, options.model_copy(update={"sheet": None}))[0].rows:
        label, *rest = [*map(as_text, row), ""]
        if label.startswith("Table #"):
            parts.append(({}, []))
            across = []
        elif label.startswith("Row\\Column"):
            across = rest
        elif not across:
            parts[-1][0][plain(label).removeprefix("row_column_if_applicable_")] = [text for text in rest if text]
        elif label:
            both = len(parts[-1][0].get("axisname", [])) > 1
            try:
                cells = [[label, *[own] * both, cell] for own, cell in zip(across, rest, strict=False) if cell]
                parts[-1][1].extend([parse_number(text, {".", ","}) for text in own] for own in cells)
            except Unreadable:
                raise source.refusal("a cell is not a plain number", _AGAIN, [line]) from None
    tables = [
        _Table(
            " ".join(labels.get("table_description", [])),
            tuple(labels.get("axisname", [])),
            float(labels.get("scaling_factor", ["0"]) not in ([], ["0"])),
            np.array(rows),
        )
        for labels, rows in parts[1:]
        if rows
    ]
    top = (
        " ".join(parts[0][0].get(key, []))
        for key in ("table_identity", "content_type", "table_name", "table_description")
    )
    identity, kind, name, description = top
    return _cells(source, _File(identity, kind, name, description, tuple(tables)), options, year)


@lru_cache(maxsize=4)  # the official tables, which nearly every study of a process reads again
def _parsed(source: Source) -> _File:
    text = source.text().lstrip()
    if "<!ENTITY" in text:
        raise source.refusal("it declares XML entities, which XTbML does not use", _AGAIN)
    try:
        root = ElementTree.fromstring(text)
        tables = tuple(map(_table, root.findall("Table")))
    except ElementTree.ParseError as error:
        raise source.refusal("it is not valid XTbML", _AGAIN, [error.position[0]]) from None
    except (KeyError, ValueError):
        raise source.refusal("it is not valid XTbML: an age or a rate is missing, or is not a number", _AGAIN) from None
    identity, kind, name, description = (
        (root.findtext(f"ContentClassification/{tag}") or "").strip()
        for tag in ("TableIdentity", "ContentType", "TableName", "TableDescription")
    )
    return _File(identity, kind, name, description, tables)


def _table(table: ElementTree.Element) -> _Table:
    rows = [
        (*([float(axis.attrib["t"])] if "t" in axis.attrib else []), float(y.attrib["t"]), float(y.text))
        for axis in table.iterfind("Values/Axis")
        for y in axis.iter("Y")
        if y.text and y.text.strip()
    ]
    return _Table(
        " ".join((table.findtext("MetaData/TableDescription") or "").split()),
        tuple(name.text or "" for name in table.iterfind("MetaData/AxisDef/AxisName")),
        float(table.findtext("MetaData/ScalingFactor") or 0),
        np.array(rows, dtype=np.float64) if rows else np.zeros((0, 2)),
    )


def _cells(source: Source, file: _File, options: FileOptions, year: int | None) -> tuple[str, pd.DataFrame]:
    if "Projection Scale" in file.kind or re.match(r"Scale\b", file.name):
        raise source.refusal(*A_SCALE)
    if not any(word in file.kind for word in _MORTALITY):
        cause = f"it holds {file.kind[:60] or 'nothing that it names'}, not mortality"
        raise source.refusal(cause, "Give a mortality table")
    table = _chosen_table(source, file, options.sheet)
    words = plain(f"{file.name} {file.description} {table.description}")
    if _NOT_YEARLY_RATES.search(words) or re.search("(^|_)factors(_|$)", plain(table.description)):
        raise source.refusal("it holds factors or monthly rates, not yearly probabilities", "Give a mortality table")
    if table.scaling:
        raise source.refusal("its values are scaled by a factor", _AS_CSV)
    cells = _checked(source, table)
    if "q" in cells and measure_named(table.description or file.name, is_title=True) in ("m", "mu"):
        if "m" not in options.columns and "q" not in options.columns:
            remedy = 'For central rates write columns = { m = "Y" }, and for probabilities { q = "Y" }'
            raise source.refusal("its description speaks of central rates or forces", remedy)
        cells["q"] = -np.expm1(-cells["q"]) if "m" in options.columns else cells["q"]
    by = "age"
    if "across" in cells:
        axis = _axis(source, file, table, cells, options)
        cells, by = cells.rename(columns={"across": axis}), f"age and {axis}"
        if axis == "year" and (year is not None or cells["year"].nunique() == 1):
            years = {int(own) for own in cells["year"].unique()}
            cells = cells[cells["year"] == chosen_year(source, years, year or max(years))].drop(columns="year")
    if file.identity == _TGH05 and {"lx", "birth_year"} <= set(cells):
        # This copy lacks the regulation's last row, l(121) = 0.
        last = cells[cells["age"] == 120].assign(age=121, lx=0.0)
        cells = pd.concat([cells, last]).drop_duplicates(["age", "birth_year"])
    measure = "l(x)" if "lx" in cells else "q"
    note(f"{source.name}: {(table.description or file.name)[:100]!r} is read as {measure} by {by}")
    return sex_named(table.description) or file.description, cells.assign(line=0)


def _chosen_table(source: Source, file: _File, sheet: str | None) -> _Table:
    """`sheet` is its number, or words of its description: these can serve for the men's file and the women's."""
    tables = dict(enumerate(file.tables, 1))
    if not any(len(table.values) for table in file.tables):
        raise source.refusal("it is not valid XTbML: it has no values", _AGAIN)
    usable = {number: table for number, table in tables.items() if not table.is_select}
    if not usable:
        raise source.refusal(A_SELECT_TABLE, "Give its ultimate rates by attained age, as a table of age and q")
    if len(tables) == 1:
        return tables[1]
    offered = some((f"{number} ({table.description[:140]})" for number, table in usable.items()), 12)
    remedy = f'Choose one by its number or by words of its name, as in sheet = "{min(usable)}"'
    named = [number for number in tables if sheet == str(number)]
    named = named or [number for number, own in tables.items() if sheet and plain(sheet) == plain(own.description)]
    named = named or [n for n, own in usable.items() if sheet and f"_{plain(sheet)}_" in f"_{plain(own.description)}_"]
    if not named and sheet and plain(sheet) == "ultimate" and len(usable) == 1:
        named = list(usable)
    if len(named) != 1 or named[0] not in usable:
        cause = (
            f"{A_SELECT_TABLE}. Only its ultimate rates can be read" if usable != tables else "it holds several tables"
        )
        raise source.refusal(f"{cause}: {offered}", remedy)
    if len(usable) < len(tables):
        warn(
            say(
                "ultimate-rates",
                "{file} is a select table, and only its ultimate rates are used. They overstate the mortality of "
                "recent entrants, and so understate their annuities.",
                file=source.name,
            )
        )
    return tables[named[0]]


def _axis(source: Source, file: _File, table: _Table, cells: pd.DataFrame, options: FileOptions) -> str:
    """Tables by calendar year are filed as "Generational Mortality" too, so that heading tells nothing."""
    if (mapped := [key for key in YEAR_KEYS if key in options.columns]) and not source.path.startswith("pymort:"):
        return mapped[0]
    if axis := axis_named(plain(" ".join(table.axes))):
        return axis
    named = axis_named(plain(f"{file.name} {file.description} {table.description}"))
    if named == "birth_year":
        return named
    shown = axis_by_figures(cells, "across", "lx" if "lx" in cells else "q")
    readings = {named, shown} - {None} or ({"year"} if "Generational" not in file.kind else set())
    if len(readings) != 1:
        raise source.refusal(
            "its name and its figures do not settle whether its years are years of birth or calendar years",
            'Write columns = { birth_year = "Year" }, or for calendar years { year = "Year" }',
        )
    return str(readings.pop())


def _checked(source: Source, table: _Table) -> pd.DataFrame:
    values = table.values
    if values.shape[1] == 3 and (values[:, 0] >= 1700).all():
        values = values[:, [1, 0, 2]]
    axes = ["across"] * (values.shape[1] - 2)
    cells = pd.DataFrame(values, columns=["age", *axes, "q"], copy=True)
    keys = cells[["age", *axes]]
    by_age = any("age" in name.casefold() for name in table.axes)
    whole = len(cells) and cells["age"].between(0, 150).all() and (keys % 1 == 0).all(axis=None)
    if not (by_age and whole) or (axes and not cells["across"].between(1700, 2400).all()):
        raise source.refusal("it is not by age, or by age and year", _AS_CSV)
    if not cells["q"].between(0, 1e15).all() or keys.duplicated().any():
        raise source.refusal("it has a negative or repeated value", _AGAIN)
    if len(ages := np.unique(cells["age"])) > 2 and np.median(np.diff(ages)) > 1:
        raise source.refusal("it is an abridged table, by groups of ages", "Give the complete table, by single age")
    # XTbML does not say whether it holds q or l(x). Only l(x) starts at 1 or more.
    if cells["q"][cells["age"] == cells["age"].min()].max() >= 1:
        return cells.rename(columns={"q": "lx"})
    if (cells["q"] > 1).any():
        raise source.refusal("it has a probability over 1", _AS_CSV)
    return cells
