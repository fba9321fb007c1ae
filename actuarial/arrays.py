"""Names for the array types, and what numpy lacks."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def tail_sums(values: Floats) -> Floats:
    """Along the last axis, each value plus all later ones."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
