"""How many cores a run uses, and work on many rows shared out among them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

THREADS = min(4, os.cpu_count() or 1)  # beyond four, they wait on the interpreter
ROWS_AT_ONCE = 2**16  # few enough to stay in the processor's cache


def by_blocks(work: Callable[[slice], NDArray[Any]], rows: int) -> NDArray[Any]:
    """`work(slice(None))`, for work that treats each row alone: quicker on millions, and with no large temporaries."""
    if rows <= ROWS_AT_ONCE:
        return work(slice(None))
    whole = np.empty(rows, work(slice(1)).dtype)

    def fill(first: int) -> None:
        block = slice(first, first + ROWS_AT_ONCE)
        whole[block] = work(block)

    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(fill, range(0, rows, ROWS_AT_ONCE)))
    return whole
