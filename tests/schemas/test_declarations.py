import numpy as np
import pandas as pd
import pytest
from pandera.config import config_context

from orsaflow.errors import OrsaflowError
from orsaflow.schemas.results.catalogue import RESULTS

GOOD = {"maturity": [1, 2], "spot_rate": [0.01, 0.02], "discount_factor": [0.99, 0.96]}


def test_a_valid_frame_comes_back_in_the_declared_order():
    frame = RESULTS["curve"].validate(pd.DataFrame(GOOD).iloc[:, ::-1].assign(maturity=[1.0, 2.0]))
    assert frame.dtypes.astype(str).to_dict() == dict(zip(GOOD, ["int64", "float64", "float64"], strict=True))


@pytest.mark.parametrize(
    "change",
    [
        {"maturity": [1, 1]},
        {"maturity": [1, 2.9]},
        {"spot_rate": ["0.01", "0.02"]},
        {"spot_rate": [0.01, np.nan]},
        {"spot_rate": [0.01, 2]},
        {"discount_factor": [1, np.inf]},
    ],
)
def test_nothing_is_coerced_or_let_through(change):
    with pytest.raises(OrsaflowError, match="curve is not valid"):
        RESULTS["curve"].validate(pd.DataFrame(GOOD | change))


def test_panderas_own_switch_turns_no_check_off():
    with config_context(validation_enabled=False), pytest.raises(OrsaflowError):
        RESULTS["curve"].validate(pd.DataFrame(GOOD | {"maturity": [1, 1]}))
