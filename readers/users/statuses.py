"""What each status of a lives file means, and the account of it."""

import re

import pandas as pd

from orsaflow.errors import some, warn
from orsaflow.masking import MASK
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import as_text, plain
from orsaflow.readers.cells.workbook import Cell
from orsaflow.schemas.study.experience import LivesFile
from orsaflow.sentences import say

MOST_LISTED = 30
_FEWEST_SHARING = 5  # rows, for a status to be taken as a code
_DEADLY = re.compile(r"death|dead|died|deceas|deces|decede|mort(_|e|$)|^dcd?$")
_DEATH = frozenset({"dead", "died", "deceased", "deces", "decede", "decedee", "decede_e", "dcd", "mort", "morte"})
_NO_EVENT = frozenset(
    {"", "alive", "active", "in_force", "censored", "other", "matured", "maturity", "expired", "end"}
    | {"vivant", "vivante", "actif", "en_cours", "en_vie", "present", "autre", "terme", "echu", "censure"}
)


def _spelling(status: Cell) -> str:
    """Case and accents do not count, and 1.0 is 1."""
    text = as_text(status).removesuffix(".0").removesuffix(",0")
    return plain(text) if text[:1].isalpha() else text


def read_outcomes(table: UserTable, options: LivesFile) -> "tuple[pd.Categorical[str], pd.DataFrame]":
    """Each row's outcome, and each status with its rows and treatment."""
    meanings = {_spelling(status): kind for kind in ("other", "lapse", "death") for status in options.statuses(kind)}
    found = {_spelling(cell): as_text(cell) for cell in table.distinct("status")}
    unsaid = (found.keys() & _DEATH) - meanings.keys()
    if list(options.statuses("death")) == ["death"] and "death" not in found and unsaid:
        meanings |= dict.fromkeys(unsaid, "death")
        spelt = some(sorted(repr(found[own]) for own in unsaid))
        warn(
            say(
                "death-status-guessed",
                "{file}: no status is 'death', so {status} is read as that. Set death to confirm it.",
                file=table.source.name,
                status=spelt,
            )
        )
    outcomes = table.recoded("status", lambda cell: meanings.get(_spelling(cell), "other"))
    known = dict.fromkeys(_NO_EVENT | ({"0"} if meanings.get("1") == "death" else set()), "other") | meanings
    rows = table.recoded("status", as_text).value_counts().sort_values(ascending=False, kind="stable")
    account = pd.DataFrame({"text": rows.index.astype(str), "rows": rows.to_numpy()})
    account["treatment"] = [known.get(_spelling(text), "unknown") for text in account["text"]]
    account["status"] = [
        (text[:30] or "(blank)") if treatment != "unknown" else _shown(text, count if place < MOST_LISTED else 0)
        for place, (text, count, treatment) in enumerate(account.itertuples(index=False))
    ]
    if "death" not in outcomes.categories:
        if options.needs_deaths:
            statuses = some(repr(as_text(cell)[:20]) for cell in table.distinct("status"))
            cause = f"no status is {options.death!r}; the file has {statuses}"
            raise table.source.refusal(cause, 'Set death = "..." to the one that means a death', column="status")
        warn(
            say(
                "no-death-status",
                "{file}: no status is {status}, so nobody dies. Set death if another means that.",
                file=table.source.name,
                status=repr(options.death),
            )
        )
    else:
        _warn_of_unknown(table.source.name, account[account["treatment"] == "unknown"])
    return outcomes, account.groupby(["status", "treatment"], sort=False, as_index=False)[["rows"]].sum()


def _warn_of_unknown(file: str, unknown: pd.DataFrame) -> None:
    deadly = unknown["text"].map(lambda text: bool(_DEADLY.search(plain(text)))).astype(bool)
    if deadly.any():
        statuses = some(map(repr, unknown["status"][deadly].unique()))
        warn(
            say(
                "statuses-like-death",
                "Alarm: in {file}, the statuses {statuses} count as no death. If they are, set death.",
                file=file,
                statuses=statuses,
            ),
            first_page=True,
        )
    if not deadly.all():
        message = say(
            "unknown-statuses",
            "In {file}, the statuses {statuses} are not known, and their {rows:,} rows count as neither death nor "
            "lapse. List each under death, lapse or other.",
            file=file,
            statuses=some(map(repr, unknown["status"][~deadly].unique())),
            rows=unknown["rows"][~deadly].sum(),
        )
        warn(message)


def _shown(status: str, rows: int) -> str:
    """A warning leaves the workspace. A status that few rows share may be free text about one person."""
    word = _DEADLY.search(plain(status))
    if rows >= _FEWEST_SHARING or len(status) <= 3 or (word and word[0] == plain(status)) or plain(status) in _DEATH:
        return status[:30]
    return f"{MASK}{word[0].strip('_')}{MASK}" if word else MASK
