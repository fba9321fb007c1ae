"""Skips a step that has already run with the same code on the same arguments.

Prefect's own cache does not serve: it loads a pickle that nobody has signed, has no bound on its size, and would
not give a step's warnings again.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from orsaflow.errors import Journal, keep_journal
from orsaflow.runtime.cache_folder import CacheFolder
from orsaflow.runtime.fingerprint import fingerprint
from orsaflow.versions import source_has_changed, versions

Result = TypeVar("Result")
_log = logging.getLogger("orsaflow.cache")


class _Outcome(NamedTuple):
    result: Any
    journal: Journal
    reused: bool


@dataclass
class _Cache:
    folder: CacheFolder | None = None
    ahead: dict[str, _Outcome] = field(default_factory=dict)  # by key, until their steps ask for them
    used: set[str] = field(default_factory=set)  # the keys that steps have asked for
    # Many steps take the same large value. Holding it keeps its id from reuse.
    fingerprints: dict[int, tuple[object, str]] = field(default_factory=dict)

    def key(self, function: Callable[..., object], arguments: Sequence[object]) -> str | None:
        try:
            for value in arguments:
                if id(value) not in self.fingerprints:
                    self.fingerprints[id(value)] = value, fingerprint(value)
            return fingerprint((versions(), function, [self.fingerprints[id(value)][1] for value in arguments]))
        except Exception as error:  # whatever an object raises on being pickled
            _log.debug("A call cannot be cached: %r", error)
            return None


_cache: ContextVar[_Cache | None] = ContextVar("cache", default=None)


@contextmanager
def caching(workspace: Path | None) -> Iterator[set[str]]:
    """The steps inside use this workspace's cache, or none. Nothing inside may change a value that a step has seen.

    Gives the keys of the entries that they have used so far.
    """
    outer = _cache.get() or _Cache()
    folder = CacheFolder.open(workspace / "cache") if workspace else None
    token = _cache.set(cache := _Cache(folder, outer.ahead))
    try:
        yield cache.used
    finally:
        _cache.reset(token)
        if folder:
            folder.close()


def cached(function: Callable[..., Result], *arguments: object, refresh: bool = False) -> tuple[Result, bool]:
    """What the function gives, with its warnings, and whether it came from an earlier run."""
    cache = _cache.get()
    key = cache.key(function, arguments) if cache and (cache.folder or cache.ahead) else None
    if not (cache and key):
        return function(*arguments), False
    cache.used.add(key)
    outcome = cache.ahead.pop(key, None) or _outcome(cache.folder, key, function, arguments, refresh)
    outcome.journal.replay()
    return cast(Result, outcome.result), outcome.reused


def ahead(function: Callable[..., Result], *arguments: object) -> Result:
    """Does a step's work before Prefect starts. The step then finds it done, even in a run with no cache."""
    cache = _cache.get()
    if not (cache and (key := cache.key(function, arguments))):
        return function(*arguments)
    outcome = cache.ahead[key] = _outcome(cache.folder, key, function, arguments)
    outcome.journal.replay()
    return cast(Result, outcome.result)


def _outcome(
    folder: CacheFolder | None,
    key: str,
    function: Callable[..., object],
    arguments: Sequence[object],
    refresh: bool = False,
) -> _Outcome:
    if folder and not refresh and (kept := folder.find(key)):
        return _Outcome(*cast(tuple[object, Journal], kept), reused=True)
    try:
        with keep_journal() as journal:
            result = function(*arguments)
    except Exception:
        journal.replay()
        raise
    if folder and not source_has_changed():
        folder.keep(key, (result, journal))
    return _Outcome(result, journal, reused=False)
