"""Names for the array types, and a few things that numpy lacks."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Item = TypeVar("Item")
Result = TypeVar("Result")
MOST_THREADS = 4  # beyond that, they wait on the interpreter


def tail_sums(values: Floats) -> Floats:
    """Along the last axis, each value plus all later ones."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """In the items' order and with one BLAS thread each, so that sums have the same bits on any number of cores."""
    with one_thread():
        pool = ThreadPoolExecutor(min(MOST_THREADS, os.cpu_count() or 1))
        try:
            yield from pool.map(work, items)
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def one_thread() -> Iterator[None]:
    """Our matrices are slower on several BLAS threads, and their last bits would depend on how many."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (has a BLAS of its own, which must be loaded to be found)

    return ThreadpoolController()
