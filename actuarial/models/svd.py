"""Lee and Carter's own estimator: the first singular vectors of log m, then k refitted to each year's deaths."""

import numpy as np

from orsaflow.actuarial.arrays import Flags, Floats

STEPS = 500
TOLERANCE = 1e-11


def lee_carter_svd(deaths: Floats, exposure: Floats, weighted: Flags) -> tuple[Floats, Flags]:
    """The parameters a, b, k of each set in `deaths[set, age, year]`, and which sets converged.

    Alternating least squares reach the first singular vectors, and can skip the cells that have no weight.
    A cell with no deaths has no logarithm, so this first stage gives it half a death; the second does not.
    """
    weights = weighted.astype(np.float64)
    logs = np.log(np.where(deaths > 0, deaths, 0.5) / np.where(weighted, exposure, 1)) * weights
    count, total = weights.sum(axis=1), logs.sum(axis=2)
    a, b = total / count, np.full(total.shape, 1 / len(weights))
    with np.errstate(all="ignore"):  # data with no trend give NaN, and count as not converged
        for _ in range(STEPS):
            k = ((b[:, None] @ logs)[:, 0] - (a * b) @ weights) / (b**2 @ weights)
            sum_k, sum_squares = k @ weights.T, k**2 @ weights.T
            slope = ((logs @ k[:, :, None])[:, :, 0] - sum_k * total / count) / (sum_squares - sum_k**2 / count)
            a, before, b = (total - slope * sum_k) / count, b, slope / slope.sum(axis=1, keepdims=True)
            moved = np.abs(b - before).max(axis=1)
            if not (moved >= TOLERANCE).any():
                break
        for _ in range(STEPS):
            expected = exposure * np.exp(a[:, :, None] + b[:, :, None] * k[:, None])
            gap = np.log(deaths.sum(axis=1) / expected.sum(axis=1))
            k += gap * expected.sum(axis=1) / (b[:, None] @ expected)[:, 0]
            missed = np.abs(gap).max(axis=1)
            if not (missed >= TOLERANCE).any():
                break
    centre = k.mean(axis=1, keepdims=True)
    return np.hstack([a + b * centre, b, k - centre]), (moved < TOLERANCE) & (missed < TOLERANCE)
