"""Pickles from which a value comes back in such a way that the work after it gives the same bits."""

import copyreg
import importlib
import io
import pickle
import sys
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from orsaflow.readers.cells.source import Source

_ALIGNMENT = 64
_LARGE = 2**16  # bytes of an array that is worth not copying


def faithful_pickle(value: object, most_bytes: int) -> list[bytes | memoryview]:
    """Keeps the layout of arrays, and the identity of constants. Joined, the parts are what `unpickled` takes.

    They are the large arrays' own memory, the pickle of the rest, the length of each, and the number of lengths.
    """
    rest = _Bounded(most_bytes)
    _Pickler(rest).dump(value)
    sections = [*rest.arrays, memoryview(rest)]
    lengths = np.array([*map(len, sections), len(sections)], np.int64)
    return [*(part for section in sections for part in (section, bytes(-len(section) % _ALIGNMENT))), lengths.tobytes()]


def unpickled(content: memoryview) -> Any:
    """Large arrays stay in the memory of `content`, which must be writeable."""
    (count,) = np.frombuffer(content[-8:], np.int64).tolist()
    sections, start = [], 0
    for length in np.frombuffer(content[-8 * (count + 1) : -8], np.int64).tolist():
        sections.append(content[start : start + length])
        start += length + -length % _ALIGNMENT
    return pickle.loads(sections.pop(), buffers=sections)


def plain_pickle(value: object) -> bytes:
    """For work that is sent away, or done here as if it were."""
    written = io.BytesIO()
    _Forgetful(written).dump(value)
    return written.getvalue()


def reduced(value: object) -> Any:
    """How to make the value again, without what it has computed lazily: that depends on which thread came first."""
    kind: type = type(value)
    registered = copyreg.dispatch_table.get(kind)
    recipe: Any = registered(value) if registered else value.__reduce_ex__(4)
    if (lazy := _lazy(kind)) and len(recipe) > 2 and type(recipe[2]) is dict:
        state = {name: field for name, field in recipe[2].copy().items() if name not in lazy}
        return (*recipe[:2], state, *recipe[3:])
    return recipe


@cache
def _lazy(kind: type) -> frozenset[str]:
    members = (member for parent in kind.__mro__ for member in vars(parent).items())
    return frozenset(name for name, member in members if isinstance(member, cached_property))


class _Forgetful(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        kind: type = type(value)
        return reduced(value) if _lazy(kind) else super().reducer_override(value)


class _Bounded(bytearray):
    def __init__(self, most_bytes: int) -> None:
        self.arrays: list[memoryview] = []
        self._room = most_bytes

    def write(self, data: Any) -> None:
        self.extend(self._fitting(pickle.PickleBuffer(data)))

    def stays_inside(self, array: pickle.PickleBuffer) -> bool:
        if array.raw().nbytes < _LARGE:
            return True
        self.arrays.append(self._fitting(array))
        return False

    def _fitting(self, data: pickle.PickleBuffer) -> memoryview:
        self._room -= data.raw().nbytes
        if self._room < 0:
            raise OverflowError("it is too large")
        return data.raw()


class _Pickler(_Forgetful):
    def __init__(self, file: _Bounded) -> None:
        super().__init__(file, protocol=5, buffer_callback=file.stays_inside)
        self._constants = _constants()

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if issubclass(kind, Source):
            raise TypeError("it holds the study's files")
        if id(value) in self._constants:
            return _constant, self._constants[id(value)].place
        if kind is np.ndarray and not (value.flags.forc or value.dtype.hasobject):
            return _with_strides, (np.ascontiguousarray(value), value.strides, value.flags.writeable)
        return super().reducer_override(value)


class _Constant(NamedTuple):
    value: object  # holding it keeps its id from reuse
    place: tuple[object, ...]


def _constants() -> dict[int, _Constant]:
    """Each of our modules' own objects, by id. Code tells them apart with `is`, which a copy would fail."""
    loaded = sys.modules.copy()
    return _constants_of(tuple((name, len(vars(loaded[name]))) for name in loaded if name.startswith("orsaflow.")))


@lru_cache(1)
def _constants_of(sizes: tuple[tuple[str, int], ...]) -> dict[int, _Constant]:
    """A module that another thread is still importing has more names the next time."""
    found: dict[int, _Constant] = {}
    for module, _ in sorted(sizes):  # `actuarial` comes first, and is the quickest to import
        for name, value in list(vars(sys.modules[module]).items()):
            if not name.isupper():
                continue
            kind = type(value)
            members = value.items() if kind is dict else enumerate(value) if kind in (tuple, list) else ()
            for keys, own in (((), value), *(((key,), member) for key, member in members)):
                if type(own) is object or type(own).__module__.startswith("orsaflow."):
                    found.setdefault(id(own), _Constant(own, (module, name, *keys)))
    return found


def _constant(module: str, name: str, *keys: object) -> object:
    found = getattr(importlib.import_module(module), name)
    return found[keys[0]] if keys else found


def _with_strides(values: np.ndarray, strides: tuple[int, ...], writeable: bool) -> np.ndarray:
    """The order of a sum follows an array's layout, so a view must come back as it was for the last bit to agree."""
    reach = [stride * (size - 1) for stride, size in zip(strides, values.shape, strict=True)]
    memory = np.empty(sum(map(abs, reach)) + values.itemsize, np.uint8)
    view: np.ndarray = np.ndarray(values.shape, values.dtype, memory, -sum(min(own, 0) for own in reach), strides)
    view[...] = values
    view.flags.writeable = writeable
    return view
