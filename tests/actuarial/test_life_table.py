import numpy as np
import pandas as pd
import pytest

from orsaflow import LifeTable, OrsaflowError
from support import shared

SMALL = LifeTable([0.2, 0.5, 1], first_age=80)


def reference(name):
    return pd.read_csv(shared(f"reference/lifecontingencies/soa08.{name}.csv"))


@pytest.fixture
def soa08():
    lx = reference("lx").query("lx > 0")["lx"].to_numpy()
    return LifeTable(1 - np.r_[lx[1:], 0] / lx)


def test_a_table_small_enough_for_a_pencil():
    frame = SMALL.to_frame()
    assert frame["years_lived"].tolist() == pytest.approx([90_000, 60_000, 20_000])  # l(x + 1) + d(x) / 2
    assert [frame["expectancy"][0], SMALL.expectancy(80), SMALL.expectancy(82.5)] == pytest.approx([1.7, 1.7, 0.25])
    assert SMALL.annuity(80, 0.25, timing="advance") == pytest.approx(1 + 0.8 * 0.8 + 0.4 * 0.64)
    assert SMALL.annuity(80, 0, term=1, deferment=1, payments_per_year=2) == pytest.approx((0.6 + 0.4) / 2)
    first = SMALL.commutation(0.25).iloc[0]
    assert first["Mx"] == pytest.approx(first["Dx"] - 0.2 * first["Nx"])  # A = 1 − d ä


def test_misuse_is_refused():
    with pytest.raises(OrsaflowError, match="must end"):
        LifeTable([0.1, 0.2])
    with pytest.raises(OrsaflowError, match="ages 80 to 82"):
        SMALL.annuity(65, 0.02)
    with pytest.raises(OrsaflowError, match="decimals"):
        SMALL.annuity(80, 2)


def test_annuities_match_lifecontingencies(soa08):
    for case in reference("annuities").itertuples():
        terms = {"payments_per_year": case.payments_per_year, "deferment": case.deferral}
        terms |= {"timing": "advance" if case.timing == "due" else "arrears"}
        value = soa08.annuity(case.age, case.interest, term=None if pd.isna(case.term) else int(case.term), **terms)
        assert value == pytest.approx(case.value, rel=1e-9), case


def test_commutation_and_expectancies_match_lifecontingencies(soa08):
    for interest, theirs in reference("commutation").query("age <= 110").groupby("interest"):
        ours = soa08.commutation(interest).iloc[:111]
        np.testing.assert_allclose(ours, theirs[ours.columns], rtol=1e-9)
    for case in reference("life_expectancy").itertuples():
        assert soa08.expectancy(case.age) == pytest.approx(case.curtate_expectancy + 0.5)
