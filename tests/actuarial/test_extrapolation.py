import re

import numpy as np
import pytest

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.extrapolation import Extrapolation, SmithWilson
from orsaflow.actuarial.solvency.rules import RULES_2016
from orsaflow.errors import OrsaflowError
from orsaflow.readers.cells.workbook import Workbook
from support import shared_source

MATURITIES, RATES = np.array([1.0, 2, 5, 10, 20]), np.array([0.01, 0.012, 0.018, 0.02, 0.017])


def par_rates(discount, maturities):
    factors = discount(np.arange(1, 21))
    return ((1 - factors) / np.cumsum(factors))[maturities.astype(int) - 1]


def test_it_reprices_its_instruments():
    assert SmithWilson.fit(MATURITIES, RATES, False, 0.033, 0.1, 60).curve().spot(MATURITIES) == pytest.approx(RATES)
    swaps = SmithWilson.fit(MATURITIES, RATES, True, 0.033, 0.1, 60)
    assert par_rates(swaps.discount, MATURITIES) == pytest.approx(RATES)


def test_the_alpha_found_is_the_least_that_converges():
    fitted = SmithWilson.fit(MATURITIES, RATES, False, 0.033, None, 60)
    intensity = -np.diff(np.log(fitted.discount([59.999, 60.001])))[0] / 0.002
    assert np.log(1.033) - intensity == pytest.approx(1e-4, rel=1e-4)
    assert SmithWilson.fit(MATURITIES, np.full(5, 0.033), False, 0.033, None, 60).alpha == 0.05


def test_a_negative_discount_factor_is_refused():
    with pytest.raises(OrsaflowError, match="negative discount factor"):
        SmithWilson.fit(np.array([19.0, 20]), np.array([0.02, 0.05]), False, 0.033, 0.05, 60).curve()


@pytest.mark.parametrize("year", [2020, 2022, 2024, 2025])
@pytest.mark.parametrize("swaps", [False, True])
def test_eiopas_year_ends(year, swaps):
    """EIOPA rounds to a tenth of a basis point, which the last liquid forward rate magnifies."""
    rows = Workbook(shared_source(f"data/eiopa/EIOPA_RFR_{year}1231_Term_Structures.xlsx")).rows("RFR_spot_no_VA")
    column = next(at for row in rows[:5] for at, cell in enumerate(row) if re.match("EUR_", str(cell)))
    alpha = next(row[column] for row in rows if str(row[column - 1]).lower() == "alpha")
    published = Curve(np.array([row[column] for row in rows if isinstance(row[column - 1], float)]))
    maturities = np.arange(1.0, 21)
    rates = par_rates(published.discount, maturities) if swaps else published.spot(maturities)
    fitted = SmithWilson.fit(maturities, rates, swaps, RULES_2016.value("ufr")[str(year)], None, 60)
    assert fitted.alpha == pytest.approx(alpha, abs=2e-3)
    assert fitted.curve().spot() == pytest.approx(published.spot(), abs=5e-5)


def test_the_2027_method_gives_the_ufr_a_weight_of_77_5_percent_at_60_years():
    curve = Extrapolation(0.033, 0.11, 20, llfr_margin=0.002).of(Curve.flat(0.02))
    forward, last, ultimate = np.log(curve.discount(20) / curve.discount(60)) / 40, np.log(1.02) + 0.002, np.log(1.033)
    assert (forward - last) / (ultimate - last) == pytest.approx(0.775, abs=6e-4)
    assert curve.spot(np.arange(1, 21)) == pytest.approx(0.02)
