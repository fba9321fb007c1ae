"""What orsaflow says when something is wrong: errors that stop a run, and warnings that it records."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from orsaflow.masking import masked, masked_name
from orsaflow.sentences import say


class OrsaflowError(Exception):
    """A problem that the user can act on. The command line prints it without a traceback."""

    def without_cells(self) -> str:
        """The message as it may leave the workspace, for Prefect's server or a notification."""
        return str(self)


class ConvergenceError(OrsaflowError):
    """A fit found no maximum. The message names the model and the cause."""


class OrsaflowWarning(UserWarning):
    """Something that the signer should know. Inside a run it is stored with the results instead."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: where it is, why, and what to do."""

    file: str
    cause: str
    remedy: str
    lines: Sequence[int] = ()
    column: str | None = None
    key: str | None = None
    quotes_no_cell: bool = False  # its author vouches for every figure and name in it

    def without_cells(self) -> "Fault":
        """Unless the fault is a study key's, whatever was filled into our sentences is taken to come from the file."""
        if self.key or self.quotes_no_cell:
            return self
        column = self.column and masked_name(self.column.partition(" (")[0])  # the file's heading may follow ours
        return replace(self, cause=masked(self.cause), remedy=masked(self.remedy), column=column)

    def __str__(self) -> str:
        place = [self.file]
        if len(self.lines):
            place.append(name_lines(self.lines))
        if self.column:
            place.append(f"column {self.column}")
        if self.key:
            place.append(f"key {self.key}")
        return f"{', '.join(place)}: {self.cause}. {self.remedy}."


class InputError(OrsaflowError):
    """A study or file is refused. `faults` holds everything found, not only the first."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))

    def without_cells(self) -> str:
        told = "\n".join(str(fault.without_cells()) for fault in self.faults)
        return told if told == str(self) else f"{told}\n`orsaflow check` gives the cells that are left out here."


def refusal(key: str, cause: object, remedy: str) -> InputError:
    """Of a study key, from a step that does not know the study's file."""
    return InputError(Fault("the study", str(cause), remedy, key=key))


class Faults(list[Fault]):
    """Gathers the faults of several inputs, so that the user can mend them in one go."""

    @contextmanager
    def gather(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.extend(fault for fault in error.faults if str(fault) not in map(str, self))

    def refuse(self) -> None:
        if self:
            raise InputError(*self)


Rejected = Mapping[tuple[str, int], str]  # why a row was set aside, by file and line


class Entry(NamedTuple):
    message: str
    rejected: Rejected
    first_page: bool


@dataclass
class Journal:
    """What a run must tell its reader, whichever step finds it."""

    entries: "list[Entry | Journal]" = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(entry.message for entry in self))

    @property
    def rejected(self) -> dict[tuple[str, int], str]:
        return {row: cause for entry in self for row, cause in entry.rejected.items()}

    def __iter__(self) -> Iterator[Entry]:
        for entry in self.entries:
            yield from entry if isinstance(entry, Journal) else [entry]

    def replay(self) -> None:
        for entry in self:
            warn(*entry)


_journal: ContextVar[Journal | None] = ContextVar("journal", default=None)


@contextmanager
def keep_journal() -> Iterator[Journal]:
    journal = Journal()
    token = _journal.set(journal)
    try:
        yield journal
    finally:
        _journal.reset(token)


@contextmanager
def journal_page() -> Iterator[None]:
    """Work that is started inside keeps this place in the journal, so warnings do not follow the order of threads."""
    if (journal := _journal.get()) is None:
        yield
        return
    with keep_journal() as page:
        journal.entries.append(page)
        yield


def warn(message: str, rejected: Rejected | None = None, first_page: bool = False) -> None:
    """Warnings reach the report, so they name lines and never a person's data. Make the message with `say`.

    `first_page` is for what could change the reader's decision to sign.
    """
    if (journal := _journal.get()) is None:
        warnings.warn(message, OrsaflowWarning, stacklevel=2)
    else:
        journal.entries.append(Entry(message, rejected or {}, first_page))


def some(items: Iterable[object], most: int = 6) -> str:
    """The first few of a list, and how many follow."""
    listed = list(items)
    shown = ", ".join(map(str, listed[:most]))
    more = len(listed) - most
    return say("and-more", "{items} and {count:,} more", items=shown, count=more) if more > 0 else shown


def name_lines(lines: Sequence[int]) -> str:
    lines = list(dict.fromkeys(lines))
    if len(lines) == 1:
        return say("one-line", "line {line}", line=lines[0])
    return say("several-lines", "lines {lines}", lines=some(lines))


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name."""
    names = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), names, n=1, cutoff=0.6)
    if nearest:
        return f"The nearest known one is {names[nearest[0]]}"
    return f"Choose from {some(names.values(), 40)}"
