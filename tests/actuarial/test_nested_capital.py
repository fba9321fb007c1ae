from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.nested.capital import Capital, risks_borne, splits_of
from orsaflow.actuarial.nested.checks import stated_moments
from orsaflow.actuarial.nested.distribution import Simulation, value_the_tail
from orsaflow.actuarial.nested.leakage import follow_the_fund
from orsaflow.actuarial.nested.liabilities import ANCHORS, Convexity
from orsaflow.actuarial.nested.markets import Correlations, HullWhite, Index
from orsaflow.actuarial.nested.mortality import Surfaces
from orsaflow.actuarial.nested.paths import Paths
from orsaflow.actuarial.nested.primary import QUIET, Primary, draw_primary
from orsaflow.actuarial.nested.table import generate_table
from orsaflow.actuarial.nested.tail import describe, proxy_quality, tail_profile, worst_scenarios
from orsaflow.actuarial.nested.validation import validate
from support.nested import (
    CURVE,
    DAMPED,
    FIXED_RATES,
    MARKETS,
    MIXED,
    SHARING,
    balance_sheet,
    certain,
    forecast,
    life_annuity,
    mix_of,
    mortality,
    portfolio,
)

YEARLY, MONTHLY = certain(np.arange(1, 21), 0.1), certain(np.arange(240) / 12, 0.01, 1 / 12)
WORST = stats.norm.ppf(0.005)
MOVING = replace(MARKETS, implied=DAMPED)


def simulate(sheet, count, accelerated=False, seed=1):
    scenarios = draw_primary(sheet.markets, sheet.liabilities.mortality, seed, count)
    total = Simulation(sheet, accelerated).distribution(scenarios, splits_of(sheet))
    return Capital(sheet, total), scenarios


def figure(capital, item):
    return capital.figures().set_index("item").loc[item]


def assert_covers(row, exact, within):
    assert abs(row["value"] - exact) < 3.5 * row["se"] < within * abs(exact)


def put(strike, rate, volatility):
    d1 = (np.log((1 + rate) / strike) + volatility**2 / 2) / volatility
    return strike / (1 + rate) * stats.norm.cdf(volatility - d1) - stats.norm.cdf(-d1)


def test_a_payment_of_the_better_of_shares_and_a_guarantee_is_shares_plus_a_put():
    """With a share of 1, a payment of 1 + i in a year becomes max(S, 1 + i)."""
    sheet, _ = balance_sheet(
        certain([1], shared=1.01),
        portfolio(equity=2),
        FIXED_RATES,
        ProfitSharing(1, 0.01),
        20_000,
        curve=Curve.flat(0.03),
    )
    capital, _ = simulate(sheet, 200)
    assert_covers(figure(capital, "liabilities"), 1 + put(1.01, 0.03, 0.2), 0.003)
    assert_covers(figure(capital, "time_value"), put(1.01, 0.03, 0.2), 0.04)


@pytest.mark.parametrize("damped", [False, True])
def test_after_a_volatility_shock_each_years_bonus_has_black_and_scholes_price(damped):
    markets = replace(FIXED_RATES, implied=replace(DAMPED, damped=damped))
    sheet, _ = balance_sheet(
        certain([5]), portfolio(equity=1), markets, ProfitSharing(1, 0), 20_000, curve=Curve.flat(0.03)
    )
    shocked = np.array([0.1, 0.35])
    exact = (1 + put(1, 0.03, 0.2 * markets.implied.multipliers(shocked, 4))).prod(axis=1)
    assert sheet.values(Primary(2, volatility=shocked), [sheet.paths])[0, 1] == pytest.approx(exact, rel=0.006)


def test_the_capital_of_shares_alone_has_its_closed_form():
    capital, _ = simulate(balance_sheet(None, portfolio(equity=100), paths=10)[0], 20_000)
    assert_covers(figure(capital, "capital"), 100 * (1 - np.exp(0.04 - 0.02 + 0.2 * WORST)), 0.05)
    assert_covers(figure(capital, "own_funds_mean"), 100 * np.exp(0.04) / CURVE.discount(1), 0.01)
    assert figure(capital, "ruin_probability")[["value", "high"]].tolist() == pytest.approx(
        [0, 3.689 / 20_000], rel=1e-3
    )


def test_the_capital_of_fixed_payments_backed_by_cash_has_its_closed_form():
    capital, _ = simulate(balance_sheet(YEARLY, portfolio(cash=18), sharing=None, paths=10)[0], 20_000)
    sd, years = 0.008 * np.sqrt((1 - np.exp(-0.1)) / 0.1), np.arange(1, 21)
    sensitivity = (1 - np.exp(-0.05 * (years - 1))) / 0.05
    values = 1.1 * CURVE.discount(years)
    assert_covers(
        figure(capital, "capital"), values @ np.expm1(-sensitivity * sd * WORST - (sensitivity * sd) ** 2 / 2), 0.06
    )
    assert figure(capital, "own_funds")[["value", "se"]].tolist() == pytest.approx([18 - values.sum(), 0])


def test_bonds_that_match_the_payments_leave_no_risk_and_earn_their_spread():
    times = np.arange(1, 120) / 12
    bonds = dict(zip(times, CURVE.discount(times), strict=True))
    sheet, _ = balance_sheet(certain(times), portfolio(bonds=bonds), sharing=None, paths=10)
    assert simulate(sheet, 200)[0].total.own_funds == pytest.approx(0, abs=1e-7)
    flat, bond = Curve.flat(0.02), portfolio(bonds={8: 1}, spread=0.01)
    sheet, _ = balance_sheet(None, bond.on(flat), curve=flat, paths=10)
    assert sheet.position(QUIET).assets / sheet.assets.total == pytest.approx(1.03)
    fallen = Primary(1, interest=np.array([-0.0123]))
    rate = sheet.discount_in_a_year(fallen, 7)[0, 7] ** (-1 / 7) - 1
    assert sheet.position(fallen).assets == pytest.approx(bond.amounts / (1.01 + rate) ** 7, rel=1e-8)


def test_a_scenarios_value_is_that_of_a_plain_projection_on_a_table_generated_for_it():
    sheet, _ = balance_sheet(YEARLY, markets=replace(MARKETS, implied=replace(DAMPED, damped=False)), paths=4000)
    scenario = Primary(1, np.array([-0.02]), np.array([0.7]), np.array([1.1]), np.array([0.3]))
    curve = Curve(sheet.discount_in_a_year(scenario, 60)[0, 1:] ** (-1 / np.arange(1, 61)) - 1)
    table = generate_table(replace(MARKETS, implied=replace(DAMPED, today=0.3)), curve, 19, 4000, 1)

    def growth(index):
        return index[1:] / index[:-1]

    def bond(maturity):
        return table.zero_coupon(maturity - 1)[1:] / table.zero_coupon(maturity)[:-1]

    mix = 3 * bond(1) + 6 * growth(table.equity) + 2 * growth(table.property) + 3.75 * bond(4) + 1.25 * bond(5)
    bonuses = np.cumprod(1 + np.maximum(0, 0.9 * ((mix + 9 * bond(12)) / 25 - 1) - 0.01) / 1.01, axis=0)
    plain = 1 + (table.deflator[1:] * bonuses).mean(axis=1).sum(), 0.1 * table.deflator.mean(axis=1).sum()
    assert sheet.values(scenario, [sheet.paths])[0, ::-1, 0] == pytest.approx(plain, rel=2e-3)


@pytest.mark.parametrize("assets", [MIXED, portfolio(equity=25), portfolio(bonds={30: 25}), portfolio(cash=25)])
def test_nothing_leaks_on_any_mix(assets):
    sheet, table = balance_sheet(MONTHLY, assets, MOVING, paths=2000)
    checks = validate(sheet, table, draw_primary(MOVING, None, 1, 500), stated_moments(MOVING, table.years()))
    assert checks["passed"].all()
    leakage = checks[checks["test"] == "leakage"]
    assert len(leakage) == 4
    assert leakage["observed"].to_numpy() == pytest.approx(leakage["expected"].to_numpy(), rel=0.01)
    flows, discount = sheet.liabilities.central[:, 0], CURVE.discount(np.arange(30))
    paid, _ = follow_the_fund(sheet.paths, discount, SHARING, 25.0, sheet.liabilities.times, flows)
    assert paid.mean() == pytest.approx(sheet.liabilities_today(sheet.paths), rel=1e-4)


def test_cash_does_not_leak_under_volatile_rates():
    markets = replace(MARKETS, rates=HullWhite(0.02, 0.02))
    sheet, table = balance_sheet(MONTHLY, portfolio(cash=25), markets, sharing=None, paths=2000)
    checks = validate(sheet, table, draw_primary(markets, None, 1, 500), stated_moments(markets, table.years()))
    leakage = checks[checks["test"] == "leakage"]
    assert len(leakage) == 3
    assert leakage["observed"].to_numpy() == pytest.approx(leakage["expected"].to_numpy(), abs=1e-4)


def test_a_premium_without_volatility_has_its_own_row():
    markets = replace(FIXED_RATES, equity=Index(0, 0.04), property=Index(0, 0))
    sheet, _ = balance_sheet(YEARLY, markets=markets, paths=10)
    assert risks_borne(sheet, draw_primary(markets, None, 1, 200)) == ["equity"]


def test_a_variance_that_can_reach_zero_gives_ordered_volatilities():
    scores = np.linspace(-6, 6, 500)
    for volatility in np.arange(1, 8, 0.5):
        found = replace(DAMPED, mean_reversion=0.3, volatility=volatility).in_a_year(scores)
        assert (np.diff(found) >= 0).all()


def test_a_valuation_that_loses_money_fails_the_leakage_test():
    sheet, table = balance_sheet(MONTHLY, paths=1000)
    stingy = replace(sheet, paths=Paths.of(table, mix_of(portfolio(cash=1)), table.years()))  # bonuses on other assets
    checks = validate(stingy, table, draw_primary(MARKETS, None, 1, 200), stated_moments(MARKETS, table.years()))
    assert set(checks["test"][~checks["passed"]]) == {"leakage"}


def test_after_a_short_tables_last_year_assets_earn_the_forward_rate():
    sheet, _ = balance_sheet(certain([20]))
    short = Paths.of(generate_table(MARKETS, CURVE, 5, 200, 1), mix_of(MIXED), 21)
    to_five = balance_sheet(certain([5]))[0]
    discount = CURVE.discount(np.arange(5, 21))
    later = SHARING.growth(discount[:-1] / discount[1:] - 1).prod() * discount[-1] / discount[0]
    assert sheet.liabilities_today(short) == pytest.approx(to_five.liabilities_today(to_five.paths) * later)


def test_mortality_capital_is_the_value_at_the_quantile_of_next_years_index():
    model = mortality()
    sheet, _ = balance_sheet(life_annuity(model), portfolio(cash=20), FIXED_RATES, None, 10, model=model)
    terms, steps = forecast().fit.terms, np.diff(forecast().fit.terms.indices[0, 0])

    def value(surprise):
        index = terms.indices[0, 0, -1] + surprise + steps.mean() * np.arange(1, 21)
        return np.exp(-np.exp(terms.level[0] + terms.loadings[0, :, 0] * index).cumsum()) @ CURVE.discount(range(1, 21))

    exact = value(WORST * steps.std(ddof=1) * np.sqrt(1 + 1 / 29)) - value(0)
    assert_covers(figure(simulate(sheet, 20_000)[0], "capital"), exact, 0.07)


def test_secondary_mortality_agrees_with_adjusting_every_future_to_every_scenario():
    model = mortality(closure="kannisto")
    book = life_annuity(model)
    sheet, _ = balance_sheet(book, portfolio(cash=20), FIXED_RATES, None, 2000, model=model)
    with_paths = replace(sheet, convexity=Convexity.of(sheet.liabilities, sheet.paths.edges, 1))
    scenarios = Primary(3, mortality=model.typical(np.array([ANCHORS[0], -1, 3.3])))
    central, found = (each.values(scenarios, [each.paths])[0].sum(axis=0) for each in (sheet, with_paths))

    surfaces, half = Surfaces(model, book.cohorts, book.q), model.noise(np.random.default_rng(5), 1500, 70)
    noise, prices = np.r_[half, -half], CURVE.discount(book.times)
    futures = surfaces.whole_future(noise)
    later = futures / surfaces.first_year(noise)
    plain = [
        (prices @ book.flows(surfaces.q(later * surfaces.first_year(own[None, :, None])))[1]).mean() / prices[0]
        for own in scenarios.mortality
    ]
    assert found - central == pytest.approx(plain - central, rel=0.2)
    today = (prices @ book.flows(surfaces.q(futures))[1]).mean() - sheet.liabilities_today(sheet.paths)
    assert with_paths.liabilities_today(sheet.paths) - sheet.liabilities_today(sheet.paths) == pytest.approx(
        today, rel=0.2
    )


def test_standard_errors_are_the_spread_between_seeds():
    rows = []
    for seed in range(30):
        sheet, _ = balance_sheet(certain(range(1, 9)), portfolio(cash=4, equity=6), paths=128, seed=seed)
        capital, scenarios = simulate(sheet, 2000, seed=seed)
        simulation = Simulation(sheet, accelerated=False)
        alone = {risk: simulation.distribution(scenarios.only(risk), [16]) for risk in ("interest", "equity")}
        figures, by_risk = capital.figures().set_index("item"), capital.by_risk(alone).set_index("risk")
        rows.append(
            [*figures.loc[["own_funds", "capital"], ["value", "se"]].values, by_risk.loc["diversification"][:2]]
        )
    values, errors = np.array(rows, float).T
    ratios = errors.mean(axis=1) / values.std(axis=1, ddof=1)
    assert ratios[:2] == pytest.approx(1, rel=0.3)
    assert 0.8 < ratios[2] < 1.6  # with ten scenarios in the tail, that of the diversification errs on the safe side


def test_the_bias_falls_as_one_over_the_paths_and_small_tables_err_as_much_as_is_shown():
    def convergence(paths, seed):
        sheet, _ = balance_sheet(certain(range(1, 9)), portfolio(equity=10), paths=paths, seed=seed)
        total = Simulation(sheet, False).distribution(scenarios, splits_of(sheet))
        return Capital(sheet, total).convergence().set_index("paths")

    scenarios = draw_primary(MARKETS, None, 1, 400).only("equity")
    large = [convergence(160, seed) for seed in range(40)]
    biases = np.array([own["bias"][[10, 20, 40]] for own in large])
    assert abs(biases[:, 0].mean()) > 4 * stats.sem(biases[:, 0])
    assert biases.mean(axis=0) * [1, 2, 4] == pytest.approx(biases[:, 0].mean(), rel=0.4)
    small = [convergence(10, seed)["capital"][10] for seed in range(40, 120)]
    assert np.mean([own["table_error"][10] for own in large]) == pytest.approx(np.std(small), rel=0.25)


@pytest.fixture(scope="module")
def every_risk():
    model = mortality()
    markets = replace(MOVING, correlations=Correlations(0.3, 0.5, -0.8, -0.2))
    sheet, _ = balance_sheet(life_annuity(model), markets=markets, model=model)
    return sheet, *simulate(sheet, 4000)


def test_the_accelerated_mode_finds_the_full_capital_from_few_valuations(every_risk):
    sheet, full, _ = every_risk
    quick, _ = simulate(sheet, 4000, accelerated=True)
    assert figure(quick, "capital").tolist() == pytest.approx(figure(full, "capital").tolist(), rel=1e-9)
    quality = proxy_quality(quick.total)
    assert quality["valued_in_full"] < 150
    assert np.abs(quick.total.own_funds - full.total.own_funds).max() < 0.05 * figure(full, "capital")["value"]


def test_a_poor_proxy_costs_time_and_not_accuracy():
    true, noise = np.random.default_rng(1).standard_normal((2, 5000))
    found, in_full = value_the_tail(true + noise / 2, lambda rows: true[rows], 60)
    assert np.array_equal(np.sort(found)[:60], np.sort(true)[:60])
    assert 500 < in_full.sum() < 5000


def test_risks_alone_and_diversification_add_up_to_the_capital(every_risk):
    sheet, capital, scenarios = every_risk
    risks = risks_borne(sheet, scenarios)
    assert risks == ["interest", "equity", "property", "volatility", "mortality"]
    simulation = Simulation(sheet, accelerated=True)
    alone = {risk: simulation.distribution(scenarios.only(risk), [16]) for risk in risks}
    by_risk = capital.by_risk(alone).set_index("risk")["capital"]
    assert by_risk.drop("total").sum() == pytest.approx(figure(capital, "capital")["value"])
    assert by_risk["diversification"] < 0 < by_risk[risks].min()
    # Losing on shares also saves the bonus that a quiet year would have paid.
    saved = (sheet.position(QUIET).bonus - 1) * sheet.values(QUIET, [sheet.paths])[0, 1] * CURVE.discount(1)
    assert by_risk["equity"] == pytest.approx(6 * (1 - np.quantile(scenarios.equity, 0.005)) - saved[0])


def test_the_worst_scenarios_have_falling_shares_and_rising_volatility(every_risk):
    sheet, capital, scenarios = every_risk
    described = describe(sheet, scenarios)
    worst = worst_scenarios(described, capital.total)
    assert worst["own_funds"].tolist() == np.sort(capital.total.own_funds)[:20].tolist()
    assert worst["equity_return"].iloc[0] == scenarios.equity[capital.total.own_funds.argmin()] / CURVE.discount(1) - 1
    profile = tail_profile(described, capital.total).set_index("factor")
    assert profile["tail_mean"]["equity_return"] < -0.2
    assert profile["tail_mean"]["implied_volatility"] > profile["mean"]["implied_volatility"] + 0.04
