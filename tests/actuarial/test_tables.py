import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from orsaflow.actuarial.tables.closure import close, close_table
from orsaflow.actuarial.tables.table import MortalityTable, force, probability, scale
from orsaflow.errors import OrsaflowError
from support import official, period_table


def test_scaling_leaves_the_end_at_one_and_caps_the_rest():
    q = np.array([0.1, 0.9, 1.0])
    assert scale(q, 0.8) == pytest.approx([0.08, 0.72, 1])
    assert scale(q, 1.5) == pytest.approx([0.15, 1, 1])


def test_a_table_by_year_is_read_along_its_diagonal():
    cells = pd.DataFrame([(age, year, age / 1000 + year / 1e7) for age in (65, 66) for year in (2025, 2026)])
    table = MortalityTable.from_frame(cells.set_axis(["age", "year", "q"], axis=1))
    rates = table.ahead(1959, 65)[:, 0]  # 65 at the end of 2024
    assert rates[:2] == pytest.approx([0.0652025, 0.0662026])
    assert np.isnan(rates[2])


def test_kannisto_continues_a_logistic_law_exactly():
    law = probability(expit(-11 + 0.11 * np.arange(60, 120)))
    assert probability(close(force(law[:30]), 60, "kannisto")) == pytest.approx([*law, 1])


def test_exponential_closure_joins_the_last_rate_to_one_at_120():
    law = np.exp(0.06 * (np.arange(60, 121) - 120))
    assert probability(close(force(np.r_[[0.5] * 29, law[29]]), 60, "exponential"))[29:] == pytest.approx(law[29:])


def test_a_generation_cut_short_stays_open_and_falling_rates_are_refused():
    rates = official("TGF05").to_frame().query("birth_year + age <= 2040 and age <= 100")
    closed = close_table(MortalityTable.from_frame(rates), "kannisto").ahead([1950, 1975], [74, 49])
    assert np.isnan(closed).any(axis=0).tolist() == [False, True]
    with pytest.raises(OrsaflowError, match="fall with age"):
        close_table(period_table(80, np.linspace(0.2, 0.1, 10)), "kannisto")


def test_coale_kisker_follows_its_recursion_to_a_rate_of_one_at_110():
    m = dict(zip(range(60, 96), 2e-5 * np.exp(0.1 * np.arange(60, 96)), strict=True))
    closed = close(np.array(list(m.values())), 60, "coale-kisker")
    g = np.log(m[80] / m[65]) / 15
    s = -(np.log(m[79]) + 31 * g) / 465
    for x in range(80, 111):
        m[x] = m[x - 1] * np.exp(g + s * (x - 80))
    assert closed[:-1] == pytest.approx(list(m.values()))
    assert closed[-2:].tolist() == [pytest.approx(1), np.inf]


def test_closing_warns_when_it_overwrites_given_rates(journal):
    ages = np.arange(60, 96)
    close_table(period_table(60, 0.004 * np.exp(0.06 * (ages - 60) + 0.0017 * (ages - 60) ** 2)), "coale-kisker")
    assert "moves some of the rates" in journal.warnings[0]


def test_a_table_that_ends_is_not_closed_again():
    table = period_table(108, [0.5, 0.6, 1])
    np.testing.assert_array_equal(close_table(table, "kannisto").q, table.q)


def test_a_closure_without_its_ages_is_refused():
    with pytest.raises(OrsaflowError, match="65 to 80"):
        close_table(period_table(85, [0.1] * 5), "coale-kisker")
