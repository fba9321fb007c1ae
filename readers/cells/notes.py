"""Which column was taken for what. `read` and `check` print these notes. No run keeps them, unlike warnings."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


@contextmanager
def keep_notes() -> Iterator[list[str]]:
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def note(message: str) -> None:
    if (notes := _notes.get()) is not None and message not in notes:
        notes.append(message)
