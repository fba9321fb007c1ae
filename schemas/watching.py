"""Objects that can tell which of their fields are read. The cache learns from this what a step depends on."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import FunctionType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

EVERYTHING = "*"


class _Listener(NamedTuple):
    watch: "Watch"
    place: str


# By id and not by context, so that a read in any thread is heard. Hearing too much only costs time.
_listeners: dict[int, tuple[_Listener, ...]] = {}
_changing = threading.Lock()
_quiet = threading.local()


class Watched:
    """For immutable objects only."""

    __slots__ = ()

    def contents(self) -> Mapping[str, object]:
        """Everything that tells this object from another of its class, by field."""
        raise NotImplementedError

    if not TYPE_CHECKING:  # mypy would then accept any attribute

        def __getattribute__(self, name):
            if (listeners := _listeners.get(id(self))) and not getattr(_quiet, "on", False):
                for watch, place in listeners:
                    watch.hear(self, place, name)
            return object.__getattribute__(self, name)


Same = TypeVar("Same", bound=Watched)


class Watch:
    """While it is entered, gathers each place and field that is read."""

    def __init__(self, places: Mapping[str, Watched]) -> None:
        self.read: set[tuple[str, str]] = set()
        self._places = places
        self._fields = {place: frozenset(contents_of(each)) for place, each in places.items()}
        self._followed: list[Watched] = []

    def __enter__(self) -> "Watch":
        for place, each in self._places.items():
            self.follow(each, place)
        return self

    def __exit__(self, *_: object) -> None:
        with _changing:
            for each in self._followed:
                if others := tuple(own for own in _listeners.pop(id(each), ()) if own.watch is not self):
                    _listeners[id(each)] = others

    def follow(self, watched: Watched, place: str) -> None:
        with _changing:
            self._followed.append(watched)
            _listeners[id(watched)] = (*_listeners.get(id(watched), ()), _Listener(self, place))

    def hear(self, watched: Watched, place: str, name: str) -> None:
        """A method's own reads are heard in turn. Any other way in, such as `__dict__`, may see every field."""
        if name in self._fields[place]:
            self.read.add((place, name))
        elif name != "__class__" and not isinstance(getattr(type(watched), name, None), FunctionType | property):
            self.read.add((place, EVERYTHING))


def contents_of(watched: Watched) -> Mapping[str, Any]:
    """Without counting as a read."""
    with _unheard():
        return watched.contents()


def copy_of(original: Same, copy: Callable[[], Same]) -> Same:
    """Making a shallow copy reads nothing. What is then read of the copy counts as read of the original."""
    with _unheard():
        made = copy()
    for watch, place in _listeners.get(id(original), ()):
        watch.follow(made, place)
    return made


@contextmanager
def _unheard() -> Iterator[None]:
    before, _quiet.on = getattr(_quiet, "on", False), True
    try:
        yield
    finally:
        _quiet.on = before
