"""Deaths that chance could as well have given, from the Pearson residuals of a graduation."""

import numpy as np

from orsaflow.actuarial.arrays import Floats

THIN = 5.0  # expected deaths, under which another cell's residual would often give fewer than none
FEWEST_RESIDUALS = 20


class Resampler:
    """A cell gets its expected deaths, plus a residual times their square root. A thin one gets Poisson deaths."""

    def __init__(self, deaths: Floats, expected: Floats, degrees: float) -> None:
        self._expected = expected
        self._large = (expected >= THIN) & ((expected >= THIN).sum() >= FEWEST_RESIDUALS)
        means = expected[self._large]
        widened = np.sqrt(len(deaths) / max(len(deaths) - degrees, 1))  # a fit draws its residuals in
        residuals = widened * (deaths[self._large] - means) / np.sqrt(means)
        self._residuals = residuals - residuals.sum() / max(len(means), 1)
        # Deaths cannot be negative, and cutting them at zero would add to their mean.
        self._unbiased = means * len(means) / self._deaths(self._residuals[:, None]).sum(axis=0)

    def draw(self, generator: np.random.Generator) -> Floats:
        deaths = np.empty(len(self._expected))
        deaths[self._large] = self._unbiased * self._deaths(generator.choice(self._residuals, len(self._residuals)))
        deaths[~self._large] = generator.poisson(self._expected[~self._large])
        return deaths

    def _deaths(self, residuals: Floats) -> Floats:
        expected = self._expected[self._large]
        return np.asarray(np.maximum(expected + residuals * np.sqrt(expected), 0))
