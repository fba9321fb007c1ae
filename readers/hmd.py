"""Text files of the Human Mortality Database, by single age and year."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from orsaflow.errors import warn
from orsaflow.readers.source import Source

Kind = Literal["deaths", "exposures", "rates", "weights"]

_TITLES: dict[str, Kind] = {
    "Death rates": "rates",
    "Deaths": "deaths",
    "Exposure to risk": "exposures",
    "Population size": "weights",
}
_HEADER = ["year", "age", "female", "male", "total"]
_KEY = ["sex", "year", "age"]
_NUMBER = re.compile(r"\d+(\.\d*)?([eE][+-]?\d+)?|\.\d+")
_DOWNLOAD = "Download the period 1x1 file of deaths, exposures or death rates"


@dataclass(frozen=True)
class HmdFile:
    population: str | None  # as the title names it
    values: "pd.Series[float]"  # by sex, year and age; NaN where HMD has a dot


def read_hmd(source: Source, kind: Kind) -> HmdFile:
    if source.is_workbook:
        raise source.refusal(f"it is a workbook, not HMD {kind}", f"{_DOWNLOAD}; INSEE's go under rates and weights")
    lines = source.text().split("\n")
    starts = (i for i, line in enumerate(lines[:50]) if re.match(r"\W*year\W+age\b", line, re.IGNORECASE))
    if (at := next(starts, None)) is None:
        raise source.refusal(
            "it has no header Year, Age, Female, Male, Total",
            f"{_DOWNLOAD}; a table of your own goes under file",
        )
    title = " ".join(lines[:at])
    separator = next((mark for mark in ";," if mark in lines[at]), None)

    def cells(line: str) -> list[str]:
        if separator is None:
            return line.replace(",", ".").split()
        return [cell.strip('" \t').replace(",", ".") for cell in line.strip().rstrip(separator).split(separator)]

    _check_kind(source, kind, title, [cell.lower() for cell in cells(lines[at])], at + 1)
    rows = {number: row for number, line in enumerate(lines[at + 1 :], at + 2) if any(row := cells(line))}
    if not rows:
        raise source.refusal("it has a header and no rows", "Download it again")
    if ragged := [number for number, row in rows.items() if len(row) != len(_HEADER)]:
        raise source.refusal("the row does not have five cells", "Download the file again", ragged)
    values = _values(source, pd.DataFrame(list(rows.values()), list(rows), _HEADER, dtype=object))
    if kind == "rates" and values.median() > 1:
        raise source.refusal("these are counts, not death rates", "Give them as deaths and exposures")
    named = re.match(rf"\W*(.+?),\s*({'|'.join(_TITLES)})", title)
    return HmdFile(named[1] if named else None, values)


def _check_kind(source: Source, kind: Kind, title: str, header: list[str], line: int) -> None:
    if "qx" in header:
        raise source.refusal("it is an HMD life table", _DOWNLOAD, [line])
    if "cohort" in header:
        raise source.refusal("it is by Lexis triangle", _DOWNLOAD, [line])
    if header != _HEADER:
        raise source.refusal("the header is not Year, Age, Female, Male, Total", _DOWNLOAD, [line])
    if "cohort" in title.lower():
        raise source.refusal("it is by birth cohort, not by calendar year", _DOWNLOAD)
    stated = next((stated for words, stated in _TITLES.items() if words.lower() in title.lower()), None)
    if stated is None:
        warn(f"{source.name} has no HMD title, so nothing confirms that it holds period {kind}.")
    elif stated != kind and (stated, kind) != ("exposures", "weights"):
        raise source.refusal(f"its title says that it holds {stated}, not {kind}", f"Give it as population.{stated}")


def _values(source: Source, cells: pd.DataFrame) -> "pd.Series[float]":
    # At a change of territory, 1914- is the population before and 1914+ the one that lives the year.
    cells = cells[~cells["year"].str.fullmatch(r"\d{4}-")]
    patterns = {"year": r"\d{4}\+?", "age": r"\d{1,3}\+?"} | dict.fromkeys(_HEADER[2:], rf"{_NUMBER.pattern}|\.")
    for column, pattern in patterns.items():
        wrong = cells[column][~cells[column].str.fullmatch(pattern)]
        if len(wrong):
            grouped = re.fullmatch(r"\d+-\d+", wrong.iloc[0])
            cause = f"it groups several {column}s" if grouped else "is not a number of 0 or more"
            quoted = f"{cause}, as in {wrong.iloc[0]}" if grouped else f"{wrong.iloc[0][:40]!r} {cause}"
            raise source.refusal(quoted, _DOWNLOAD, wrong.index.tolist(), column)
    keys = cells[["year", "age"]].apply(lambda column: column.str.rstrip("+").astype(np.int64))
    if keys.duplicated().any():
        raise source.refusal("a year and age appear twice", "Download it again", keys.index[keys.duplicated()].tolist())
    counts = keys.groupby("year").size()
    if counts.nunique() > 1:
        year = counts.idxmin()
        raise source.refusal(f"the year {year} lacks some ages, so the file was cut or edited", "Download it again")
    numbers = cells[_HEADER[2:]].replace(".", "nan").astype(np.float64).set_axis(pd.MultiIndex.from_frame(keys))
    return numbers.melt(var_name="sex", ignore_index=False).reset_index().set_index(_KEY)["value"].sort_index()
