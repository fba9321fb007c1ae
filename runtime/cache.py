"""Skips a step that has already run on the same code, the same arguments and the same study keys and files.

Which keys and files matter is recorded while the step runs. Prefect's own cache needs its key beforehand, so it
would have to take the whole study, and any change would redo every step.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar, cast

from orsaflow.errors import Journal, keep_journal
from orsaflow.runtime.cache_folder import CacheFolder
from orsaflow.runtime.fingerprint import Fingerprint
from orsaflow.schemas.watching import EVERYTHING, Watch, Watched, contents_of
from orsaflow.warehouse.versions import versions

Result = TypeVar("Result")
CODE = versions()  # taken as the code is imported, in case its files change afterwards
_log = logging.getLogger("orsaflow.cache")
_folder: ContextVar[CacheFolder | None] = ContextVar("cache", default=None)


@contextmanager
def caching(workspace: Path | None) -> Iterator[None]:
    """The steps inside use this workspace's cache, or none."""
    folder = CacheFolder.open(workspace / "cache") if workspace else None
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)
        if folder:
            folder.close()


def cached(
    function: Callable[..., object], arguments: Mapping[str, object], compute: Callable[[], Result]
) -> tuple[Result, bool]:
    """The result of `compute`, which calls the function, and whether it came from the cache."""
    folder = _folder.get()
    call = _described(function, arguments) if folder else None
    if folder is None or call is None:
        return compute(), False
    places = dict(_places(call.watched))
    if found := folder.find(call.hash, lambda read: _values(places, read)):
        result, journal = cast(tuple[Result, Journal], found)
        journal.replay()
        return result, True

    journal = Journal()
    try:
        with Watch(places) as watch:
            with caching(None), keep_journal() as journal:  # a step within this one must be heard reading, too
                result = compute()
            after = _described(function, arguments)
            if after and after.hash == call.hash:  # skipping a step that changes its arguments would lose the change
                folder.keep(call.hash, (result, journal), watch.read, lambda read: _values(places, read))
    finally:
        journal.replay()
    return result, False


def _described(function: Callable[..., object], arguments: Mapping[str, object]) -> Fingerprint | None:
    try:
        return Fingerprint((CODE, function, dict(arguments)))
    except Exception as error:  # whatever an object raises on being pickled
        _log.debug("A call cannot be cached: %r", error)
        return None


def _places(watched: Iterable[Watched], within: str = "") -> Iterator[tuple[str, Watched]]:
    """Each section or file, however deep, under a name that is the same in another run."""
    for number, each in enumerate(watched):
        place = f"{within}{number}"
        yield place, each
        for field, value in contents_of(each).items():
            if value is not None and not isinstance(value, int | float | str | Path):
                yield from _places(Fingerprint(value).watched, f"{place}.{field}:")


def _values(places: Mapping[str, Watched], read: Iterable[tuple[str, str]]) -> str:
    """A hash of what these fields hold now."""

    def held(place: str, field: str) -> str | None:
        if place not in places:
            return None
        if field == EVERYTHING:
            return Fingerprint(places[place], deep=True).hash
        return Fingerprint(contents_of(places[place]).get(field)).hash

    return Fingerprint([(place, field, held(place, field)) for place, field in read]).hash
