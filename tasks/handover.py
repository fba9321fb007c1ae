"""A run reads its files twice: in the check before Prefect starts, and in the flow. This saves the second time."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from orsaflow.errors import Journal, keep_journal, warn

Value = TypeVar("Value")
_read: ContextVar[dict[Hashable, tuple[Any, Journal]] | None] = ContextVar("read", default=None)


@contextmanager
def reading_once() -> Iterator[None]:
    token = _read.set({})
    try:
        yield
    finally:
        _read.reset(token)


def once(key: Hashable, read: Callable[[], Value]) -> Value:
    """The key must hold the hashes of the bytes and every option. The warnings are given again each time."""
    kept = _read.get()
    if kept is None:
        return read()
    if key not in kept:
        with keep_journal() as journal:
            kept[key] = read(), journal
    value, journal = kept[key]
    replay(journal)
    return cast(Value, value)


def replay(journal: Journal) -> None:
    for message in journal.warnings:
        warn(message, journal.rejected)
