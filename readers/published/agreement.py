"""Holds what a header says against the figures: q against l(x), m against q, and the years against their shocks."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orsaflow.readers.cells.block import Floats

_MOST_OFF = 0.1  # share of the ages, beyond which two columns are not one table with misprints


def off_survivors(q: Floats, lx: Floats, following: NDArray[np.intp]) -> NDArray[np.bool_] | None:
    """The rows where q is not 1 − l(x + 1) / l(x), give or take their rounding; None if too many, or none compare.

    `following` is the row of the next age, or −1.
    """
    alive = np.where((lx > 0) & (following >= 0), lx, np.nan)
    gap = np.abs(1 - lx[following] / alive - q)
    off = gap > _last_digit(lx) / alive + _last_digit(q) / 2 + 0.005 * q + 2e-5
    compared = int(np.isfinite(gap).sum())
    return off if compared and off.sum() <= _MOST_OFF * compared else None


def can_compare(q: Floats, lx: Floats, following: NDArray[np.intp]) -> bool:
    return bool(((lx > 0) & (following >= 0) & np.isfinite(q + lx[following])).any())


def fits_central_rates(q: Floats, m: Floats) -> bool:
    """q is a little under m. Either may be smoothed, so only a swap or another level counts against it."""
    both = (q > 0) & (q < 1) & (m > 0) & (m < 1)
    if not both.any():
        return True
    q, m = q[both], m[both]
    swapped = np.abs(m - q / (1 + q / 2)).sum() < np.abs(q - m / (1 + m / 2)).sum() / 4
    return bool(not swapped and abs(np.median(q / (m / (1 + m / 2))) - 1) < 0.1)


def axis_by_figures(cells: pd.DataFrame, across: str, value: str) -> str | None:
    """A hard winter strikes every age at once: down one column of calendar years, and slantwise across generations.

    None for a table that is too small or too smooth to tell.
    """
    adults = cells[cells["age"].between(40, 90)].drop_duplicates(["age", across])
    grid = adults.pivot(index="age", columns=across, values=value).sort_index()
    if min(grid.shape) < 15 or np.ptp(grid.columns) >= grid.shape[1] or np.ptp(grid.index) >= grid.shape[0]:
        return None
    rates = grid.to_numpy(np.float64)
    with np.errstate(all="ignore"):
        rates = 1 - rates[1:] / rates[:-1] if value == "lx" else rates
        shocks = np.diff(np.log(np.where((rates > 0) & (rates < 1), rates, np.nan)), 2, axis=1)
    down, slantwise = _correlation(shocks[:-5], shocks[5:]), _correlation(shocks[:-5, 5:], shocks[5:, :-5])
    if max(down, slantwise) < 0.2 or max(down, slantwise) < 3 * min(down, slantwise):
        return None
    return "year" if down > slantwise else "birth_year"


def _correlation(first: Floats, second: Floats) -> float:
    """Of signs, so that one war does not decide it. Shocks under 0.1% are rounding."""
    signs = (np.sign(first) * np.sign(second) * (np.minimum(np.abs(first), np.abs(second)) > 1e-3)).ravel()
    known = signs[np.isfinite(signs)]
    return float(known.mean()) if len(known) > 100 else 0.0


def _last_digit(figures: Floats) -> float:
    known = figures[np.isfinite(figures) & (np.abs(figures) < 1e12)]
    return next((10.0**-places for places in range(9) if (known.round(places) == known).all()), 0.0)
