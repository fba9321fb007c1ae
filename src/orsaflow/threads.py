"""Threads that leave every figure's bits as they are on one core."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from orsaflow.cores import THREADS

Item = TypeVar("Item")
Result = TypeVar("Result")
_limit, _changing, _users = ExitStack(), threading.Lock(), 0


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """In the items' order and with one BLAS thread each, so that sums have the same bits on any number of cores."""
    with one_thread():
        pool = ThreadPoolExecutor(THREADS)
        try:
            yield from pool.map(work, items)
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def one_thread() -> Iterator[None]:
    """Our matrices are slower on several BLAS threads, and their last bits would depend on how many.

    The limit is the whole process's, so it is lifted only when the last thread that needs it has done.
    """
    global _users
    with _changing:
        if not _users:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _changing:
            _users -= 1
            if not _users:
                _limit.close()


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (has a BLAS of its own, which must be loaded to be found)

    # Once it has freed a block this large, glibc stops giving smaller ones back, to ask for them again page by page.
    bytes(30 * 2**20)
    return ThreadpoolController()
