from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.experience.comparison import Graduator
from orsaflow.actuarial.experience.estimation_risk import BookAtRisk, Refitter, resampled_flows, spread_by_year
from orsaflow.actuarial.experience.graduation import Experience
from orsaflow.actuarial.experience.reference import Reference
from orsaflow.actuarial.experience.relational import brass
from orsaflow.actuarial.experience.resampling import Resampler
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.valuation import value_book
from orsaflow.actuarial.liabilities.yearly import YearlyBook
from orsaflow.actuarial.tables.table import force, scale
from orsaflow.example import synthetic_annuities
from support import YEAR_END, french_basis, official, policies

AGE, YEAR = (grid.ravel() for grid in np.meshgrid(np.arange(55, 96), np.arange(2010, 2025)))
CURVE = Curve(np.linspace(0.01, 0.03, 30))


def test_large_cells_get_the_papers_deaths():
    expected, deaths = np.tile([100.0, 400, 900], 7), np.tile([110.0, 360, 1020], 7)  # residuals 1, -2 and 4
    resampler, generator = Resampler(deaths, expected, degrees=0), np.random.default_rng(1)
    assert {round(resampler.draw(generator)[1], 9) for _ in range(50)} == {400, 340, 460}


@pytest.mark.parametrize("level", [0.02, 0.5, 50])
def test_total_deaths_keep_their_mean_and_have_the_poisson_variance(level):
    expected, generator, variances = level * np.exp(0.1 * (AGE - 75)), np.random.default_rng(1), []
    for _ in range(30):
        resampler = Resampler(generator.poisson(expected).astype(float), expected, degrees=0)
        samples = np.array([resampler.draw(generator) for _ in range(60)])
        assert samples.min() >= 0
        variances.append(((samples.sum(axis=1) - expected.sum()) ** 2).mean())  # a bias would show here too
    assert np.mean(variances) == pytest.approx(expected.sum(), rel=0.15)


def test_yearly_flows_are_those_of_a_valuation_policy_by_policy():
    book = AnnuityBook.from_frame(synthetic_annuities(300, YEAR_END), YEAR_END, 40, 0.02)
    q = book.rates(french_basis())
    surfaces = np.stack([q, scale(q, 0.9)], axis=2)
    flows = YearlyBook.of_annuities(book, q, CURVE).flows(surfaces)
    for scenario, tolerance in enumerate((1e-12, 2e-5)):
        own = surfaces[:, :, scenario]
        by_policy = value_book(book, own, own, CURVE)
        paid = (by_policy.payments.by_year() + by_policy.expenses.by_year())[: len(q)]
        valued = by_policy.values.sum(axis=(0, 1))[: len(q)]
        assert flows[:, :, scenario] == pytest.approx(np.array([paid, valued]), abs=tolerance * paid[0])


def test_dispersions_by_hand():
    central = np.array([[11.0, 13], [10, 10]])
    samples = central[:, :, None] + np.array([[3.0, -3], [4, -4]])  # each sample errs the same way in both years
    found = spread_by_year(central, samples)
    assert found["dispersion"].tolist() == pytest.approx([3 / 10, 5 / 20])
    assert found["value_dispersion"].tolist() == pytest.approx([3 / 10, 7 / 20])
    assert found[["cash_flow", "low", "high"]].iloc[1].tolist() == pytest.approx([13, 9.2, 16.8])


def test_the_resampled_spread_is_that_of_fresh_portfolios():
    reference, generator = Reference(((official("TGH05"), 1),)), np.random.default_rng(1)
    exposure = 400 * np.exp(-(((AGE - 70) / 15) ** 2))
    graduator = Graduator(partial(brass, intercept=True, criterion="likelihood"), np.arange(2010, 2146), "kannisto")
    book = AnnuityBook.from_frame(policies({"birth_date": "1959-12-31"}), YEAR_END)
    data = Experience(AGE, YEAR, exposure * force(reference.q(AGE, YEAR)), exposure, (55, 95), reference)

    def fresh():
        own = replace(data, deaths=generator.poisson(data.deaths).astype(float))
        return own, graduator.graduate(own)

    def annuity(table):
        q = table.at(np.arange(65, 121), np.arange(2025, 2081))
        return np.cumprod(1 - q) @ CURVE.discount(np.arange(1, 57))

    true_spread = np.std([annuity(fresh()[1].table) for _ in range(250)])
    own, fitted = fresh()
    tables = {"total": fitted.table.as_table("")}
    at_risk = BookAtRisk.of(book, book.rates(french_basis()), CURVE, tables, {"male": "total"}, 1)
    shared = {"total": Refitter.of(graduator, own, fitted)}, [at_risk]
    values = resampled_flows(shared, montecarlo.split(1, "test", 250)[0].generator().spawn(250))[0][0][1].sum(axis=0)
    assert values.std() == pytest.approx(true_spread, rel=0.15)
    assert values.mean() == pytest.approx(annuity(fitted.table), abs=0.2 * true_spread)
