"""Text files of the Human Mortality Database, by single age and year."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from orsaflow.errors import some, warn
from orsaflow.readers.cells.notes import note
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import as_text, plain, sex_named
from orsaflow.readers.cells.workbook import Workbook
from orsaflow.readers.published.publications import HMD_HEADER, National
from orsaflow.sentences import say

Kind = Literal["deaths", "exposures", "rates", "weights"]

_TITLES: dict[str, Kind] = {
    "Death rates": "rates",
    "Deaths": "deaths",
    "Exposure to risk": "exposures",
    "Population size": "weights",
}
_SEXES = ["female", "male", "total"]
_KEY = ["sex", "year", "age"]
_NUMBER = r"\d{1,15}(\.\d*)?([eE][+-]?\d\d?)?|\.\d*"
_MISSING = {"": ".", "NA": ".", "NaN": "."}  # as R and pandas write HMD's dot
_DOWNLOAD = "Download the period 1x1 file of deaths, exposures or death rates"


@dataclass(frozen=True)
class _File:
    source: Source
    title: str
    header: list[str]
    line: int
    rows: dict[int, list[str]]

    @property
    def population(self) -> str | None:
        named = re.match(rf"\W*(\w.*?),\s*({'|'.join(_TITLES)}|Life tables)", self.title)
        return named[1] if named else None


def read_hmd(source: Source, kind: Kind) -> National:
    file = _split(source)
    if "cohort" in file.header:
        raise source.refusal("it is by Lexis triangle", _DOWNLOAD, [file.line])
    if sorted(file.header[2:]) != _SEXES:
        raise source.refusal("the header is not Year, Age, Female, Male, Total", _DOWNLOAD, [file.line])
    stated = next((stated for words, stated in _TITLES.items() if words.lower() in file.title.lower()), None)
    if stated and stated != kind and (stated, kind) != ("exposures", "weights"):
        raise source.refusal(f"its title says that it holds {stated}, not {kind}", f"Give it as population.{stated}")
    numbers = _numbers(file, _SEXES)
    if stated is None:
        _check_not_population(file, numbers, kind)
        _check_untitled(source, numbers["total"], kind)
    note(f"{source.name}: columns Female, Male and Total are read as {stated or kind}, by Year and Age")
    values = numbers[_SEXES].melt(var_name="sex", ignore_index=False).reset_index().set_index(_KEY)["value"]
    return National(file.population, values.sort_index())


def read_hmd_life_table(source: Source) -> tuple[str, pd.DataFrame]:
    """Its title; and `mx`, `qx` and `line` by year and age."""
    file = _split(source)
    return file.title, _numbers(file, ["mx", "qx"])


def read_hmd_life_table_rates(source: Source) -> National:
    file = _split(source)
    if (sex := sex_named(file.title.partition("Life tables")[2])) is None:
        raise source.refusal("it is a life table with no title to give its sex", "Download it again")
    warn(
        say(
            "hmd-life-table",
            "{file} is a life table of one sex ({sex}). HMD smooths its oldest rates, so they vary less than "
            "the observed ones, which Mx_1x1.txt has.",
            file=source.name,
            sex=sex,
        )
    )
    return National(file.population, pd.concat({sex: _numbers(file, ["mx"])["mx"]}, names=["sex"]).sort_index())


def _split(source: Source) -> _File:
    source.limit("an HMD file")
    if source.is_workbook:
        book = Workbook(source)
        lines = [";".join(map(as_text, row)) for row in book.rows(book.sheets[0])]
    else:
        lines = source.text().split("\n")
    if (at := next((at for at, line in enumerate(lines[:50]) if HMD_HEADER.match(line[:300])), None)) is None:
        cause = "it has no header Year, Age, Female, Male, Total"
        raise source.refusal(cause, f"{_DOWNLOAD}; a table of your own goes under file")
    separator = next((mark for mark in ";," if mark in lines[at]), None)
    header = [plain(cell) for cell in lines[at].split(separator) if plain(cell)]

    def cells(line: str) -> list[str]:
        if separator is None:
            return line.replace(",", ".").replace('"', "").split()
        found = [cell.strip('" \t').replace(",", ".") for cell in line.split(separator)]
        return found if any(found[len(header) :]) else found[: len(header)]

    title = " ".join(lines[:at])[:500]
    if "cohort" in title.lower():
        raise source.refusal("it is by birth cohort, not by calendar year", _DOWNLOAD)
    rows = {number: row for number, line in enumerate(lines[at + 1 :], at + 2) if any(row := cells(line))}
    if header[0] != "popname":
        return _File(source, title, header, at + 1, rows)
    if len(names := list(dict.fromkeys(row[0] for row in rows.values()))) > 1:
        raise source.refusal(f"it holds several populations ({some(names)})", "Keep the rows of one", column="PopName")
    return _File(source, title, header[1:], at + 1, {number: row[1:] or [""] for number, row in rows.items()})


def _numbers(file: _File, columns: list[str]) -> pd.DataFrame:
    source = file.source
    if ragged := [number for number, row in file.rows.items() if len(row) != len(file.header)]:
        raise source.refusal(f"the row does not have {len(file.header)} cells", "Download the file again", ragged)
    # At a change of territory, 1914- is the population before and 1914+ the one that lives the year.
    rows = {number: row for number, row in file.rows.items() if not (len(row[0]) == 5 and row[0][4] == "-")}
    if not rows or not set(columns) <= set(file.header):
        raise source.refusal("it has a header and no rows", "Download it again")
    lines, cells = np.array(list(rows)), list(zip(*rows.values(), strict=True))
    parsed = {}
    for column, pattern in (
        {"year": r"\d{4}\+?", "age": r"(1[0-4]|\d)?\d\+?"} | dict.fromkeys(columns, _NUMBER)
    ).items():
        codes, distinct = pd.factorize(np.array(cells[file.header.index(column)], dtype=object))
        texts, fits = [_MISSING.get(text, text) for text in distinct], re.compile(pattern).fullmatch
        if wrong := [code for code, text in enumerate(texts) if not fits(text)]:
            first = distinct[wrong[0]][:40]
            grouped = re.fullmatch(r"\d+-\d+", first)
            cause = f"it groups several {column}s, as in {first}" if grouped else f"{first!r} is no {column}"
            cause = cause if column in _KEY else f"{first!r} is not a number of 0 or more"
            raise source.refusal(cause, _DOWNLOAD, lines[np.isin(codes, wrong)].tolist(), column)
        parsed[column] = np.array([np.nan if text == "." else float(text.rstrip("+")) for text in texts])[codes]
    numbers = pd.DataFrame(parsed).assign(line=lines).astype({"year": np.int64, "age": np.int64})
    if (repeated := numbers.duplicated(["year", "age"])).any():
        raise source.refusal("a year and age appear twice", "Download it again", lines[repeated].tolist())
    counts = numbers.groupby("year").size()
    if counts.nunique() > 1:
        cause = f"the year {counts.idxmin()} lacks some ages, so the file was cut or edited"
        raise source.refusal(cause, "Download it again")
    return numbers.set_index(["year", "age"]).sort_index()


def _check_not_population(file: _File, numbers: pd.DataFrame, kind: Kind) -> None:
    """Only a count on 1 January has two rows for a change of territory. Years lived are not whole numbers."""
    if kind == "weights":
        return
    remedy = "Give it as population.weights, or download the file of exposures or deaths with its title"
    if split := [number for number, row in file.rows.items() if row[0].endswith(("+", "-"))]:
        cause = "a year is split by a change of territory, so this is the population on 1 January"
        raise file.source.refusal(cause, remedy, split, "year")
    people = numbers["total"][numbers["total"] > 0]
    last_year = people[people.index.get_level_values("year") == numbers.index.max()[0]]
    # A count is whole at least under 80, where HMD does not estimate it again.
    young = last_year[last_year.index.get_level_values("age") < 80]
    if (
        kind == "exposures"
        and len(young) >= 50
        and young.nunique() > 40
        and (young % 1 == 0).all()
        and (people % 1).any()
    ):
        cause = "its last year is in whole numbers, as the population on 1 January is, and exposures are not"
        raise file.source.refusal(cause, remedy)


def _check_untitled(source: Source, total: "pd.Series[float]", kind: Kind) -> None:
    """With no title, only the figures can tell what they are."""
    last = total.groupby("age").tail(1).droplevel("year")
    known = last.dropna().index
    if len(known) and known.max() < min(95, last.index.max() - 10):
        cause = f"its last year has no figure past age {known.max()}, so it is by birth cohort, not by calendar year"
        raise source.refusal(cause, _DOWNLOAD)
    by_age = total.groupby("age").sum()
    if kind == "rates" and total.median() > 1:
        raise source.refusal("these are counts, not death rates", "Give them as deaths and exposures")
    if kind != "rates" and 0 < total.quantile(0.75) < 1:
        raise source.refusal(f"these are death rates, not {kind}", "Give them as population.rates")
    if kind in ("exposures", "weights") and by_age.get(0, 0) > 5 * by_age.get(10, np.inf):
        cause = f"age 0 has over five times the figure of age 10, so these are deaths, not {kind}"
        raise source.refusal(cause, "Check that the files are not swapped")
    if kind == "deaths" and by_age.get(30, 0) > by_age.get(85, np.inf) and by_age.get(0, 0) < 2 * by_age.get(10, 0):
        cause = "age 0 is like age 10, and age 30 outweighs age 85, so these are living people, not deaths"
        raise source.refusal(cause, "Check that the files are not swapped")
    warn(
        say(
            "hmd-untitled",
            "{file} has no HMD title, so nothing confirms that it holds period {said_kind}.",
            file=source.name,
            said_kind=kind,
        )
    )
