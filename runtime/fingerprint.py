"""A hash of any value's content, the same in every process.

A pickle will not do: its bytes depend on which equal objects happen to be one, and on what has been computed lazily.
"""

import hashlib
import io
import pickle
from collections.abc import Iterable
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from orsaflow.readers.cells.source import Source
from orsaflow.runtime.pickling import reduced

_PLAIN = (type(None), bool, int, float, str, bytes)
_Known = dict[int, tuple[object, bytes]]  # holding the object keeps its id from reuse


def fingerprint(value: object) -> str:
    """A value that cannot be described, such as an open file or a cycle, raises what pickling it would."""
    return _of(value, {}).hex()


def _of(value: object, known: _Known) -> bytes:
    kind = type(value)
    if kind in _PLAIN:
        return hashlib.sha256(f"{kind.__name__} {value!r}".encode()).digest()
    if id(value) not in known:
        digest = hashlib.sha256(f"{kind.__module__}.{kind.__qualname__}".encode())
        for part in _parts(value):
            digest.update(_of(part, known))
        known[id(value)] = value, digest.digest()
    return known[id(value)][1]


def _parts(value: Any) -> Iterable[object]:
    kind = type(value)
    if kind in (list, tuple):
        return list(value)
    if kind is dict:
        return [part for pair in value.items() for part in pair]
    if kind in (set, frozenset):
        return sorted(map(fingerprint, value))
    if kind in (np.ndarray, pd.Series, pd.DataFrame):
        return _array(value) if kind is np.ndarray else _labelled(value)
    if issubclass(kind, type | FunctionType | CodeType):
        return _code(value)
    if kind is Source:
        return [value.name, value.path, value.sha256]
    if issubclass(kind, BaseModel):
        return [dict(value)]
    recipe = reduced(value)
    if isinstance(recipe, str):
        return [getattr(value, "__module__", None), recipe]
    maker, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
    return [maker, arguments, state, list(items or ()), list(pairs or ())]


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
