"""What orsaflow says when something is wrong: errors that stop a run, and warnings that it records."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


class OrsaflowError(Exception):
    """A problem that the user can act on. The command line prints it without a traceback."""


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


@dataclass
class Journal:
    """What a run must tell its reader, whichever step finds it."""

    warnings: list[str] = field(default_factory=list)
    rejected: dict[tuple[str, int], str] = field(default_factory=dict)  # cause, by file and line


_journal: ContextVar[Journal | None] = ContextVar("journal", default=None)


@contextmanager
def keep_journal() -> Iterator[Journal]:
    journal = Journal()
    token = _journal.set(journal)
    try:
        yield journal
    finally:
        _journal.reset(token)


def warn(message: str, rejected: Mapping[tuple[str, int], str] | None = None) -> None:
    """Warnings reach the report, so they name lines and never a person's data."""
    journal = _journal.get()
    if journal is None:
        warnings.warn(message, OrsaflowWarning, stacklevel=2)
        return
    if message not in journal.warnings:
        journal.warnings.append(message)
    journal.rejected.update(rejected or {})


def some(items: Iterable[object], most: int = 6) -> str:
    """The first few of a list, and how many follow."""
    listed = list(items)
    shown = ", ".join(map(str, listed[:most]))
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"


def name_lines(lines: Sequence[int]) -> str:
    return f"line {lines[0]}" if len(lines) == 1 else f"lines {some(lines)}"


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name."""
    names = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), names, n=1, cutoff=0.6)
    if nearest:
        return f"The nearest known one is {names[nearest[0]]}"
    return f"Choose from {some(names.values(), 40)}"
