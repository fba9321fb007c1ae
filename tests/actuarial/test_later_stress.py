"""A cut in mortality that strikes in a later year."""

import numpy as np
import pytest

from orsaflow.actuarial.orsa.stress import Stress


@pytest.mark.parametrize("start", [1, 2, 3])
def test_a_cut_with_no_trend_starts_in_its_year(start):
    q = np.array([[0.1], [0.1], [0.1], [0.1], [1]])
    stressed = Stress(longevity=0.2).mortality(q, start, np.array([0]), np.array([0.0]))
    assert stressed[:, 0].tolist() == pytest.approx([0.1] * start + [0.08] * (4 - start) + [1])
