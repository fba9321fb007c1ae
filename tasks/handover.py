"""A run reads its files twice: in the check before Prefect starts, and in the flow. This saves the second time."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from orsaflow.errors import Journal, keep_journal, warn

Value = TypeVar("Value")
Cache = Callable[[Callable[[], Any]], Any]  # gives what the call would
_read: ContextVar[dict[Hashable, tuple[Any, Journal]] | None] = ContextVar("read", default=None)
_cache: ContextVar[Cache | None] = ContextVar("reading cache", default=None)


@contextmanager
def reading_once(cache: Cache | None = None) -> Iterator[None]:
    """With a cache, even the first time is saved if an earlier run has read the same."""
    token, cache_token = _read.set({}), _cache.set(cache)
    try:
        yield
    finally:
        _read.reset(token)
        _cache.reset(cache_token)


def once(key: Hashable, read: Callable[[], Value], lasting: bool = True) -> Value:
    """The key must hold the hashes of the bytes and every option. The warnings are given again each time."""
    kept = _read.get()
    if kept is None:
        return read()
    if key not in kept:
        cache = _cache.get() if lasting else None
        with keep_journal() as journal:
            kept[key] = cache(read) if cache else read(), journal
    value, journal = kept[key]
    replay(journal)
    return cast(Value, value)


def replay(journal: Journal) -> None:
    for message in journal.warnings:
        warn(message, journal.rejected)
