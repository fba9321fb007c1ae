"""The lives of an experience study: by dates, by ages, or as counts."""

import re
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from orsaflow.errors import some, warn
from orsaflow.masking import MASK
from orsaflow.readers.cells.headings import CELL_HEADINGS, PERSON_HEADINGS, Wanted, known_as
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import SEX_REMEDY, SEXES_OR_TOTAL, as_text, plain
from orsaflow.readers.cells.workbook import Cell
from orsaflow.schemas.declaration import Table
from orsaflow.schemas.inputs import COUNTS, LIVES_BY_AGES, LIVES_BY_DATES
from orsaflow.schemas.study.experience import LivesFile

MOST_GROUPS = 50
_FEWEST_SHARING = 5  # rows, for a status to be taken as a code
_DEADLY = re.compile(r"death|dead|died|deceas|deces|decede|mort(_|e|$)")
_SPELL = ("policy_id", "sex", "amount")
_HEADINGS = PERSON_HEADINGS | CELL_HEADINGS
_HEADINGS |= known_as(
    entry_date="date d'entrée, date of entry, date in",
    exit_date="date de sortie, date of exit, date out",
    entry_age="âge d'entrée, âge à l'entrée, age at entry",
    exit_age="âge de sortie, âge à la sortie, age at exit",
    status="statut, motif de sortie, cause de sortie, exit status",
)
_DEATH = frozenset({"dead", "died", "deceased", "deces", "decede", "decedee", "decede_e", "dcd", "mort", "morte"})
_FORMS = (
    Wanted(
        ("birth_date", "entry_date", "exit_date", "status"), (*_SPELL, "start_date"), _HEADINGS, ("exit_date", "status")
    ),
    Wanted(("entry_age", "exit_age", "status"), _SPELL, _HEADINGS, ("status",)),
    Wanted(("age", "deaths", "exposure"), ("sex", "year"), _HEADINGS),
)


class Lives(NamedTuple):
    frame: pd.DataFrame
    form: Table
    groups: pd.DataFrame  # the columns that the study names under `by`, row for row
    rows_read: int
    set_aside: dict[str, int]  # rows, by cause


def read_lives(source: Source, options: LivesFile, valuation: date, with_ids: bool = False) -> Lives:
    forms = [replace(form, extra=tuple(options.by)) for form in _FORMS]
    table = UserTable(source, options, *forms)
    sex = table.category("sex", SEXES_OR_TOTAL, SEX_REMEDY, "total")
    frame = pd.DataFrame({"sex": sex})
    groups = {f"by {name}": _groups(table, name) for name in options.by}
    if "age" in table:
        form, frame = COUNTS, _counts(table, frame, groups)
    else:
        frame = frame.assign(policy=table.identities("policy_id"), outcome=_outcomes(table, options))
        frame["amount"] = table.number(LIVES_BY_DATES["amount"])
        if "policy_id" in table:
            table.reject(
                table.copies("policy_id", frame["policy"].to_numpy()),
                None,
                "the row is a copy of an earlier one",
                "Remove the copies",
            )
        if "entry_date" in table:
            form, frame = LIVES_BY_DATES, _by_dates(table, frame, valuation.year)
        else:
            form, frame = LIVES_BY_AGES, _by_ages(table, frame)
    if "exit_date" in frame:
        unexplained = frame["exit_date"].notna() & (table.recoded("status", as_text) == "")
        table.warn_of(frame.assign(line=table.lines), unexplained, "the exit has no status, and counts as no death")
    if with_ids and "policy_id" in table:
        groups["policy_id"] = pd.Categorical(table.text("policy_id"))
    frame = table.finish(frame.assign(**groups))
    extra = frame[list(groups)].rename(columns=lambda name: name.removeprefix("by "))
    return Lives(form.conform(frame), form, extra, len(table.lines), table.set_aside())


def _groups(table: UserTable, name: str) -> "pd.Categorical[str]":
    groups = pd.Categorical(table.text(name).fillna("(blank)"))
    if len(groups.categories) > MOST_GROUPS:
        cause = f"it has {len(groups.categories):,} values, and experience.by takes {MOST_GROUPS} at most"
        raise table.source.refusal(cause, "Group them in another column", column=name)
    return groups


def _outcomes(table: UserTable, options: LivesFile) -> "pd.Categorical[str]":
    def spelling(status: Cell) -> str:
        """Case and accents do not count, and 1.0 is 1."""
        text = as_text(status).removesuffix(".0").removesuffix(",0")
        return plain(text) if text[:1].isalpha() else text

    meanings = {spelling(status): outcome for outcome in ("lapse", "death") for status in options.statuses(outcome)}
    found = {spelling(cell): as_text(cell) for cell in table.distinct("status")}
    if list(options.statuses("death")) == ["death"] and "death" not in found and (others := found.keys() & _DEATH):
        meanings = dict.fromkeys(others, "death") | meanings
        spelt = some(sorted(repr(found[own]) for own in others))
        warn(f"{table.source.name}: no status is 'death', so {spelt} is read as that. Set death to confirm it.")
    outcomes = table.recoded("status", lambda cell: meanings.get(spelling(cell), "other"))
    if "death" not in outcomes.categories:
        statuses = some(repr(as_text(cell)[:20]) for cell in table.distinct("status"))
        if options.needs_deaths:
            cause = f"no status is {options.death!r}; the file has {statuses}"
            raise table.source.refusal(cause, 'Set death = "..." to the one that means a death', column="status")
        warn(f"{table.source.name}: no status is {options.death!r}, so nobody dies. Set death if another means that.")
    elif alike := [
        cell for cell in table.distinct("status") if spelling(cell) not in meanings and _DEADLY.search(plain(cell))
    ]:
        rows = table.recoded("status", as_text).value_counts()
        statuses = some(dict.fromkeys(_shown(as_text(cell), rows[as_text(cell)]) for cell in alike))
        warn(f"Alarm: in {table.source.name}, the statuses {statuses} count as no death. If they are, set death.")
    return outcomes


def _shown(status: str, rows: int) -> str:
    """A warning leaves the workspace. A status that few rows share may be free text about one person."""
    word = _DEADLY.search(plain(status))
    if rows >= _FEWEST_SHARING or not word or word[0] == plain(status):
        return repr(status[:30])
    return repr(f"{MASK}{word[0].strip('_')}{MASK}")


def _by_dates(table: UserTable, frame: pd.DataFrame, year: int) -> pd.DataFrame:
    frame["birth_date"] = table.date("birth_date", (year - 110, year))
    for column in ("entry_date", "exit_date", "start_date"):
        frame[column] = table.date(column, (year - 79, year + 20))
    swapped = "Check the dates; day and month may be swapped"
    table.reject(frame["exit_date"] < frame["entry_date"], "exit_date", "the exit is before the entry", swapped)
    table.reject(frame["entry_date"] < frame["birth_date"], "entry_date", "the entry is before the birth", swapped)
    table.reject(frame["entry_date"] < frame["start_date"], "start_date", "the policy starts after the entry", swapped)
    table.reject(
        frame["birth_date"] < pd.Timestamp(year - 149, 1, 1), "birth_date", "the birth is 150 years ago", "Correct it"
    )
    dateless = (frame["outcome"] == "death") & frame["exit_date"].isna()
    table.reject(dateless, "exit_date", "the death has no date", "Fill it in")
    return frame


def _by_ages(table: UserTable, frame: pd.DataFrame) -> pd.DataFrame:
    for column in ("entry_age", "exit_age"):
        frame[column] = table.number(LIVES_BY_AGES[column])
    table.reject(
        frame["exit_age"] < frame["entry_age"], "exit_age", "the exit is before the entry", "Check the two ages"
    )
    return frame


def _counts(table: UserTable, frame: pd.DataFrame, groups: "dict[str, pd.Categorical[str]]") -> pd.DataFrame:
    frame["age"] = table.number(COUNTS["age"])
    frame["year"] = table.number(replace(COUNTS["year"], low=1700, high=2200), required=True)
    keys = frame[["age", *["year"] * ("year" in table), "sex"]].assign(**groups)
    table.reject_repeats(keys, "Keep one row for each, or name what tells them apart under by")
    frame = frame.assign(**{name: table.number(COUNTS[name]) for name in ("deaths", "exposure")})
    gaps = np.diff(np.unique(frame["age"].dropna()))
    if len(gaps) > 1 and gaps.min() > 1:
        raise table.source.refusal("the ages look like the starts of groups", "Give single ages", column="age")
    if np.nansum(frame["deaths"]) > np.nansum(frame["exposure"]):
        raise table.source.refusal("there are more deaths than years of exposure", "Check that the two are not swapped")
    return frame
