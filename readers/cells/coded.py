"""A column as codes. It has few distinct cells, so each is held once."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray


class Coded(NamedTuple):
    codes: NDArray[np.integer]
    cells: np.ndarray[Any, Any]  # objects; or numpy's own strings, for ids of a large file that need no trimming


def joined(parts: Sequence[Coded]) -> Coded:
    """One under the other."""
    codes, cells = pd.factorize(np.concatenate([part.cells for part in parts]), use_na_sentinel=False)
    codes = codes.astype(np.int16 if len(cells) < 2**15 else np.int32)
    starts = np.cumsum([0, *(len(part.cells) for part in parts[:-1])])
    return Coded(np.concatenate([codes[start:][part.codes] for start, part in zip(starts, parts, strict=True)]), cells)
