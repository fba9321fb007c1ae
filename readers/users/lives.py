"""The lives of an experience study: by dates, by ages, or as counts."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from orsaflow.cores import by_blocks
from orsaflow.errors import name_lines, warn
from orsaflow.readers.cells.headings import CELL_HEADINGS, PERSON_HEADINGS, Wanted, known_as
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import SEX_REMEDY, SEXES_OR_TOTAL, as_text
from orsaflow.readers.users.statuses import read_outcomes
from orsaflow.schemas.declaration import Table
from orsaflow.schemas.inputs import COUNTS, LIVES_BY_AGES, LIVES_BY_DATES
from orsaflow.schemas.study.experience import LivesFile
from orsaflow.sentences import say

MOST_GROUPS = 50
_SPELL = ("policy_id", "person_id", "sex", "amount")
_HEADINGS = PERSON_HEADINGS | CELL_HEADINGS
_HEADINGS |= known_as(
    entry_date="date d'entrée, date of entry, date in",
    exit_date="date de sortie, date of exit, date out",
    entry_age="âge d'entrée, âge à l'entrée, age at entry",
    exit_age="âge de sortie, âge à la sortie, age at exit",
    person_id="n° assuré, n° personne, n° rentier, identifiant assuré, person number",
    status="statut, motif de sortie, cause de sortie, exit status",
)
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
    statuses: pd.DataFrame | None = None  # each with its rows and treatment
    persons: np.ndarray | None = None  # a number for each person_id, row for row
    repeated: int = 0  # rows like an earlier one


def read_lives(source: Source, options: LivesFile, valuation: date, with_ids: bool = False) -> Lives:
    forms = [replace(form, extra=tuple(options.by)) for form in _FORMS]
    table = UserTable(source, options, *forms)
    sex = table.category("sex", SEXES_OR_TOTAL, SEX_REMEDY, "total")
    frame = pd.DataFrame({"sex": sex})
    groups = {f"by {name}": _groups(table, name) for name in options.by}
    statuses, repeated = None, 0
    if "age" in table:
        form, frame = COUNTS, _counts(table, frame, groups)
    else:
        outcomes, statuses = read_outcomes(table, options)
        frame = frame.assign(policy=pd.Series(table.identities("policy_id"), copy=False), outcome=outcomes)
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
        repeated = _count_repeats(table, frame)
        if "person_id" in table:
            frame["person"] = _persons(table, frame)
    if "exit_date" in frame:
        unexplained = frame["exit_date"].notna() & (table.recoded("status", as_text) == "")
        table.warn_of(
            pd.DataFrame({"line": table.lines}, copy=False),
            unexplained,
            say("exit-without-status", "the exit has no status, and counts as no death"),
        )
    if with_ids and "policy_id" in table:
        groups["policy_id"] = pd.Categorical(table.text("policy_id"))
    frame = table.finish(frame.assign(**groups))
    extra = frame[list(groups)].rename(columns=lambda name: name.removeprefix("by "))
    persons = frame["person"].to_numpy() if "person" in frame else None
    return Lives(form.conform(frame), form, extra, len(table.lines), table.set_aside(), statuses, persons, repeated)


def _groups(table: UserTable, name: str) -> "pd.Categorical[str]":
    groups = pd.Categorical(table.text(name).fillna("(blank)"))
    if len(groups.categories) > MOST_GROUPS:
        cause = f"it has {len(groups.categories):,} values, and experience.by takes {MOST_GROUPS} at most"
        raise table.source.refusal(cause, "Group them in another column", column=name)
    return groups


def _count_repeats(table: UserTable, frame: pd.DataFrame) -> int:
    """Rows that are alike in all that is read, save an identifier."""
    repeated = _like_an_earlier_row(frame.drop(columns="policy"))
    if repeated.any() and not ("person_id" in table or "policy_id" in table):
        message = say(
            "repeated-rows",
            "{file}, {lines}: {rows:,} rows repeat an earlier one, {deaths:,} of them deaths. With no identifier they "
            "count in full. Map policy_id to find copies, or person_id to count each person once.",
            file=table.source.name,
            lines=name_lines(table.lines[repeated].tolist()),
            rows=repeated.sum(),
            deaths=(repeated & (frame["outcome"] == "death")).sum(),
        )
        warn(message)
    return int(repeated.sum())


def _like_an_earlier_row(frame: pd.DataFrame) -> np.ndarray:
    """`duplicated` takes a gigabyte on ten million rows, so it sees only those that share their hash."""
    hashes = by_blocks(lambda rows: pd.util.hash_pandas_object(frame.iloc[rows], index=False).to_numpy(), len(frame))
    ordered = np.sort(hashes)
    shared = pd.Index(ordered[1:][ordered[1:] == ordered[:-1]]).unique()
    alike = shared.get_indexer(pd.Index(hashes, copy=False)) >= 0
    alike[alike] = frame[alike].duplicated()
    return np.asarray(alike)


def _persons(table: UserTable, frame: pd.DataFrame) -> np.ndarray:
    person = table.identities("person_id")
    for column in frame.columns.intersection(["sex", "birth_date"]):
        differs = frame[column].groupby(person).transform("nunique") > 1
        table.reject(
            differs, "person_id", f"these rows have the same person_id and not the same {column}", "Correct it"
        )
    return person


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
