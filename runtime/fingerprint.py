"""A hash of any value's content, the same in every process.

A pickle will not do: its bytes depend on which equal objects happen to be one, and on what has been computed lazily.
"""

import copyreg
import hashlib
import io
import pickle
from collections.abc import Iterable, Iterator
from functools import cached_property
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd

from orsaflow.schemas.watching import Watched, contents_of

_PLAIN = (type(None), bool, int, float, str, bytes)


class Fingerprint:
    """Unless `deep`, a section or file counts by its class alone, and is listed in `watched`.

    A value that cannot be described, such as an open file or a cycle, raises what pickling it would.
    """

    def __init__(self, value: object, deep: bool = False) -> None:
        self.watched: list[Watched] = []
        self._deep = deep
        self._meetings = 0
        self._known: dict[int, tuple[object, bytes, bool]] = {}  # holding the object keeps its id from reuse
        self.hash = self._of(value).hex()
        self._known.clear()

    def _of(self, value: object) -> bytes:
        kind = type(value)
        if kind in _PLAIN:
            return hashlib.sha256(f"{kind.__name__} {value!r}".encode()).digest()
        if id(value) not in self._known:
            before, digest = self._meetings, hashlib.sha256(f"{kind.__module__}.{kind.__qualname__}".encode())
            for part in self._parts(value):
                digest.update(self._of(part))
            self._known[id(value)] = value, digest.digest(), self._meetings > before
        self._meetings += self._known[id(value)][2]
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> Iterable[object]:
        kind = type(value)
        if issubclass(kind, Watched):
            if self._deep:
                return [contents_of(value)]
            self._meetings += 1
            self.watched.append(value)
            return [len(self.watched)]
        if kind in (list, tuple):
            return list(value)
        if kind is dict:
            return [part for pair in value.items() for part in pair]
        if kind in (set, frozenset):
            return sorted(map(self._of, value))
        if kind in (np.ndarray, pd.Series, pd.DataFrame):
            return _array(value) if kind is np.ndarray else _labelled(value)
        if issubclass(kind, type | FunctionType | CodeType):
            return _code(value)
        return self._reduced(value)

    def _reduced(self, value: object) -> Iterator[object]:
        registered = copyreg.dispatch_table.get(type(value))
        reduced = registered(value) if registered else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            yield from (getattr(value, "__module__", None), reduced)
            return
        maker, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
        lazy, before = {}, self._meetings
        if type(state) is dict:
            lazy = {k: v for k, v in state.items() if isinstance(getattr(type(value), str(k), None), cached_property)}
            state = {name: own for name, own in state.items() if name not in lazy}
        yield from (maker, arguments, state, list(items or ()), list(pairs or ()))
        if self._meetings > before:  # what was computed earlier from the study will not be heard being read again
            yield lazy


def _array(values: np.ndarray) -> list[object]:
    if values.dtype.hasobject:
        written = io.BytesIO()
        pickler = pickle.Pickler(written, 4)
        pickler.fast = True  # writes equal strings alike, whether or not they are one object
        pickler.dump(values.tolist())
        content = written.getbuffer()
    else:
        content = np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
    return [str(values.dtype), values.shape, hashlib.sha256(content).digest()]


def _labelled(table: "pd.Series[Any] | pd.DataFrame") -> list[object]:
    def column(values: "pd.Series[Any]") -> list[object]:
        if isinstance(values.dtype, pd.CategoricalDtype):
            return [values.name, values.cat.codes.to_numpy(), values.cat.categories, values.cat.ordered]
        plain = isinstance(values.dtype, np.dtype)
        return [values.name, str(values.dtype), np.asarray(values, dtype=None if plain else object)]

    columns = [table] if isinstance(table, pd.Series) else [values for _, values in table.items()]
    return [table.index, table.attrs, *map(column, columns)]


def _code(named: type | FunctionType | CodeType) -> list[object]:
    """A name is enough for what a module defines, since the cache's key holds the hash of the source."""
    if isinstance(named, CodeType):
        return [named.co_firstlineno, named.co_code, named.co_names, named.co_consts]
    parts: list[object] = [named.__module__, named.__qualname__]
    if "<" not in named.__qualname__:
        return parts
    if isinstance(named, type):
        raise TypeError(f"{named.__qualname__} is a local class")
    closed = [cell.cell_contents for cell in named.__closure__ or ()]
    return [*parts, named.__code__, named.__defaults__, named.__kwdefaults__, closed]
