"""A bridge with one thing changed puts all of the change under that step."""

import pytest

from orsaflow.errors import keep_journal
from orsaflow.flows.comparison import year_on_year
from orsaflow.plans.check import check_study
from orsaflow.runtime.step import directly
from support.firm import (
    ANNUITIES,
    ASSETS,
    RATES,
    capital_of,
    discount_of,
    later_firm,
    outgoes_of,
    repriced,
    scaled,
    tables_of,
    with_spreads,
    write_firm,
)

ITEMS = {"best_estimate": "best_estimate", "scr": "scr", "own_funds": "own_funds", "solvency_ratio": "ratio"}
PLAN = {"orsa": {"years": 1, "default_stresses": False, "reverse_stress": False}}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    study = write_firm(tmp_path_factory.mktemp("first"))
    return study, tables_of(study, PLAN)


def a_year_on(folder, tables):
    return later_firm(folder, tables, 1, outgoes_of(tables, 1), maturity=8)  # the mean of today's bonds


def other_data(folder, _):
    annuities = ANNUITIES.assign(annual_amount=[2.2e6, 1.5e6, 0.8e6])
    assets = ASSETS.assign(market_value=ASSETS["market_value"] * [1, 0.97, 0.95, 1, 1.2, 1, 1])
    return write_firm(folder, annuities=annuities, assets=scaled(assets, 1.1)), {"solvency.other_liabilities": 1e5}


def other_curve(folder, tables):
    keys = {"curve.rates": {str(term): rate + 0.01 for term, rate in RATES.items()}, "solvency.symmetric_adjustment": 0}
    discount = discount_of(tables_of(write_firm(folder), keys))
    return write_firm(folder, assets=repriced(with_spreads(ASSETS, discount_of(tables)), discount)), keys


CHANGES = {
    "time": a_year_on,
    "data": other_data,
    "mortality": lambda folder, _: (write_firm(folder), {"basis.factor": 0.9}),
    "curve": other_curve,
    "rules": lambda folder, _: (write_firm(folder), {"solvency.parameters.government_spread_shock": 0.05}),
}


@pytest.mark.parametrize("step", CHANGES)
def test_one_change_is_all_under_its_step(tmp_path, first, step):
    study, keys = CHANGES[step](tmp_path, first[1])
    with keep_journal(), directly():
        before, after = check_study(first[0]), check_study(study, keys)
        steps = year_on_year(before.inputs, before.plans, after.inputs, after.plans).set_index("step")
    opening, closing = capital_of(first[1]), capital_of(tables_of(study, keys))
    assert closing["solvency_ratio"] != pytest.approx(opening["solvency_ratio"], rel=1e-3)
    for item, change in ITEMS.items():
        expected = [(closing[item] - opening[item]) * (name == step) for name in CHANGES]
        assert steps[item]["opening"] == pytest.approx(opening[item], rel=1e-12)
        assert steps[f"{change}_change"][1:].tolist() == pytest.approx(expected, abs=1e-8 * opening[item])
