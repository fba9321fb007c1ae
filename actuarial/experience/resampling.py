"""Deaths that chance could as well have given, from the Pearson residuals of a graduation."""

import numpy as np

from orsaflow.actuarial.arrays import Floats, Ints

THIN = 5.0  # expected deaths, under which a residual is too skewed to suit another size of cell
FEWEST_CELLS = 20  # in a pool of residuals


class Resampler:
    """Each cell gets its expected deaths, plus a residual drawn from its pool times their square root."""

    def __init__(self, deaths: Floats, expected: Floats, degrees: float) -> None:
        self._expected = expected
        # A fit draws its residuals in, and so does centring each pool after the first.
        pools = _pools(expected)
        widened = np.sqrt(len(deaths) / max(len(deaths) - degrees - len(pools) + 1, 1))
        residuals = widened * (deaths - expected) / np.sqrt(expected)
        self._pools = [(cells, residuals[cells] - residuals[cells].mean()) for cells in pools]
        # Deaths cannot be negative, and cutting them at zero would add to their mean.
        self._unbiased = np.empty(len(deaths))
        for cells, own in self._pools:
            self._unbiased[cells] = expected[cells] / self._deaths(cells, own[:, None]).mean(axis=0)

    def draw(self, generator: np.random.Generator) -> Floats:
        deaths = np.empty(len(self._expected))
        for cells, residuals in self._pools:
            deaths[cells] = self._deaths(cells, generator.choice(residuals, len(cells)))
        return deaths * self._unbiased

    def _deaths(self, cells: Ints, residuals: Floats) -> Floats:
        return np.asarray(np.maximum(self._expected[cells] + residuals * np.sqrt(self._expected[cells]), 0))


def _pools(expected: Floats) -> list[Ints]:
    """Thin cells in groups of like size, then all the others together."""
    by_size = np.argsort(expected, kind="stable")
    thin = int((expected < THIN).sum())
    ends = range(FEWEST_CELLS, min(thin, len(expected) - FEWEST_CELLS) + 1, FEWEST_CELLS)
    return np.split(by_size, ends)
