from datetime import date

import numpy as np
import pytest

from orsaflow.errors import InputError
from orsaflow.readers.cells.workbook import Workbook
from orsaflow.readers.published.curve import read_curve
from orsaflow.readers.published.mortality_table import read_mortality_table
from orsaflow.schemas.study.curve import Curve
from orsaflow.schemas.study.fields import FileOptions
from support import YEAR_END, official, shared_source, source, workbook


def eiopa_sheet(shift):
    top = [[], ["", "Main menu", "Euro", "United Kingdom"], ["", "", "EUR_31_12_2024_SWP", "UK_31_12_2024_OIS"]]
    return [*top, ["", "UFR", 3.3, 3.3], *(["", n, 0.02 + shift, 0.04 + shift] for n in range(1, 151))]


EIOPA = workbook({"RFR_spot_no_VA": eiopa_sheet(0), "RFR_spot_with_VA": eiopa_sheet(0.002)})


def curve(file, valuation=YEAR_END, **keys):
    return read_curve(file, Curve(file="curve.xlsx", **keys), valuation)["spot_rate"]


def table(text, sex=None):
    return read_mortality_table(source(text), FileOptions(), sex)


def test_eiopa_by_currency_or_country_and_adjustment():
    assert curve(EIOPA).tolist() == [0.02] * 150
    assert curve(EIOPA, currency="gbp", volatility_adjustment=True)[0] == pytest.approx(0.042)
    assert curve(EIOPA, currency="United Kingdom")[0] == 0.04
    with pytest.raises(InputError, match=r"no curve for USD.*EUR, GBP"):
        curve(EIOPA, currency="USD")


def test_a_curve_of_another_date_is_used_only_on_purpose(journal):
    with pytest.raises(InputError, match="curve of 2024-12-31, not of 2025-12-31"):
        curve(EIOPA, date(2025, 12, 31))
    assert len(curve(EIOPA, date(2025, 12, 31), date=YEAR_END)) == 150
    assert "curve is that of 2024-12-31" in journal.warnings[0]


def test_own_spot_rates(journal):
    assert curve(source("Maturité;Taux spot\n1 an;0,25\n2Y;0,28\n")).tolist() == [0.25, 0.28]
    assert "a spot rate is 28%" in journal.warnings[0]
    assert curve(source("maturity;spot_rate\n2;2,5%\n1;-0,1%\n")).tolist() == [-0.001, 0.025]
    with pytest.raises(InputError, match="each whole year"):
        curve(source("maturity,spot_rate\n1,0.01\n5,0.02\n"))


@pytest.mark.parametrize(
    ("year", "first", "adjustment"), [(2020, -0.00623, 7), (2022, 0.03176, 19), (2025, 0.02076, 14)]
)
def test_real_eiopa_files(year, first, adjustment):
    file, day = shared_source(f"data/eiopa/EIOPA_RFR_{year}1231_Term_Structures.xlsx"), date(year, 12, 31)
    assert curve(file, day)[0] == first
    assert curve(file, day, volatility_adjustment=True)[0] == pytest.approx(first + adjustment / 1e4)
    assert len({curve(file, day, currency=name)[9] for name in ("EUR", "GBP", "USD", "CHF", "JPY")}) == 5
    with pytest.raises(InputError, match="Smith-Wilson"):
        curve(shared_source(f"data/eiopa/EIOPA_RFR_{year}1231_Qb_SW.xlsx"), day)


@pytest.mark.parametrize("name", ["TGH05", "TGF05", "TH00-02", "TF00-02"])
def test_every_generation_of_an_official_table_ends(name):
    assert (official(name).q == 1).any(axis=0).all()


@pytest.mark.parametrize("name", ["TGH05", "TGF05"])
def test_generational_tables_match_the_regulation(name):
    rows = Workbook(shared_source("data/french_tables/TGF05-TGH05.xls")).rows(name)
    lx = np.array(rows[1:], dtype=float)[:, 1:]
    with np.errstate(invalid="ignore", divide="ignore"):
        q = np.where(lx[:-1] > 0, 1 - lx[1:] / lx[:-1], np.nan)
    np.testing.assert_allclose(official(name).q[: len(q)], q, atol=1e-12)


def test_period_tables_are_unshifted():
    assert (official("TH00-02").q[50, 0], official("TF00-02").q[0, 0]) == (540 / 92736, 0.00384)


def test_own_tables_by_q_or_survivors():
    assert table("age,lx\n60,1000\n61,900\n62,0\n63,0\n")["q"].tolist() == pytest.approx([0.1, 1])
    assert table("age,lx\n60,1000\n61,900\n")["q"].tolist() == pytest.approx([0.1])  # it does not end
    by_birth = table("birth_year,age,lx\n1950,60,0\n1950,61,10\n1950,62,5\n1951,60,10\n1951,61,8\n")
    assert by_birth[["birth_year", "age", "q"]].to_numpy(float).round(9).tolist() == [[1950, 61, 0.5], [1951, 60, 0.2]]
    assert table("sex,age,qx\nH,60,0.2\nF,60,0.1\n", "female")["q"].tolist() == [0.1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,lx\n60,1000\n61,900\n62,950\n", r"line 4, column lx: l\(x\) rises"),
        ("age,q\n60,0.1\n62,0.2\n", "ages before this one are missing"),
        ("age,q\n60,12.5\n", "is over 1"),
        ("age,q\n60,1\n61,0.99\n", "name them lx"),
        ("age,rate\n60,0.1\n", "no column q or lx"),
        ("<XTbML><Table>", "not valid XTbML"),
    ],
)
def test_faulty_tables_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        table(text)
