"""The flat cut in q that costs a given capital: the only figure that compares with the 20%."""

from collections.abc import Callable
from typing import Any

import numpy as np

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.montecarlo import Estimate

SLOPE_STEP = 1e-4


def equivalent_shock(value_after: Callable[[Floats], Floats], capital: Estimate) -> Estimate:
    """`value_after(cuts)` is `[item, cut]`; `capital` has an entry for each item.

    NaN where mortality does not move the value, or where even a cut of 100% costs less.
    """
    from scipy.optimize import elementwise  # slow to import, and `orsaflow check` seldom needs it

    items = np.arange(len(capital.value))
    unshocked, immortal = value_after(np.array([0.0, 1.0])).T

    def cost(cut: Floats, item: Ints) -> Floats:
        return np.asarray(value_after(cut)[item, np.arange(len(item))] - unshocked[item])

    def excess(cut: Floats, /, *args: Any, **_: Any) -> Floats:
        item = args[0].astype(np.int64)  # the solver passes only the items that it has not yet solved
        return np.asarray(cost(cut, item) - capital.value[item])

    root = elementwise.find_root(excess, (-np.ones(len(items)), np.ones(len(items))), args=(items,))
    solved = root.success & (immortal - unshocked > 1e-12 * np.abs(unshocked))
    cut = np.where(solved, root.x, 0)
    slope = (cost(cut, items) - cost(cut - SLOPE_STEP, items)) / SLOPE_STEP
    return Estimate(np.where(solved, cut, np.nan), capital.se / np.where(solved, slope, np.nan))
