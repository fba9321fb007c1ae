"""Tests of a secondary table: martingales, volatilities and correlations, each with its sampling interval."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.nested.markets import Markets
from orsaflow.actuarial.nested.table import ScenarioTable

# Chances of falling outside on one side: the interval shown, and the one that stops a run. A run makes
# hundreds of tests, so each must seldom fail by chance.
TAILS = np.array([0.025, 5e-7])[:, None]
ROUNDING = 5e-5  # half a basis point for each year to payment, as files are rounded
YEARS = (1, 2, 3, 5, 10, 15, 20, 30, 40, 50, 75, 100)
BOND = 10  # the maturity whose returns stand for rates
STILL = 1e-3  # a volatility under this has no correlation to measure
Moments = Mapping[str, Floats]  # by test, then by year from the first


class Measured(NamedTuple):
    """`low` and `high` are `[tail, row]`."""

    observed: Floats
    low: Floats
    high: Floats

    def against(self, expected: Floats, room: Floats | float, **key: object) -> pd.DataFrame:
        passed = (self.low[1] - room <= expected) & (expected <= self.high[1] + room)
        figures = {"expected": expected, "observed": self.observed, "low": self.low[0], "high": self.high[0]}
        return pd.DataFrame({"maturity": 0, **key, **figures, "passed": passed})


def check_table(table: ScenarioTable, expected: Moments) -> pd.DataFrame:
    """`expected` holds the volatilities and correlations that the table should show; it may be empty."""
    years = np.unique(np.minimum(YEARS, table.years()))
    checks = list(_martingales(table, years))
    for test, measured in _moments(table, years - 1):
        if test in expected:
            checks.append(measured.against(expected[test][years - 1], ROUNDING, test=test, year=years))
    return pd.concat(checks)


def stated_moments(markets: Markets, years: int) -> Moments:
    """Those of a table generated from these models."""
    rates, correlations = markets.rates, markets.correlations
    values = {
        "equity_volatility": markets.implied_today(),
        "property_volatility": markets.property.volatility,
        "bond_volatility": rates.sensitivity(BOND - 1) * np.sqrt(rates.variance(1)),
        "equity_property_correlation": correlations.equity_property,
        "equity_bond_correlation": -correlations.equity_rates,
    }
    return {test: np.full(years, value) for test, value in values.items()}


def measured_moments(table: ScenarioTable) -> Moments:
    return {test: measured.observed for test, measured in _moments(table, np.arange(table.years()))}


def sample_mean(draws: Floats) -> Measured:
    """Student's interval, along the last axis."""
    mean, count = draws.mean(axis=-1), draws.shape[-1]
    margin = -special.stdtrit(count - 1, TAILS) * draws.std(axis=-1, ddof=1) / np.sqrt(count)
    return Measured(mean, mean - margin, mean + margin)


def _martingales(table: ScenarioTable, years: Ints) -> Iterator[pd.DataFrame]:
    def test(name: str, year: Ints, deflated: Floats, expected: Floats, maturity: int = 0) -> pd.DataFrame:
        room = ROUNDING * (year + maturity) * expected
        return _skewed_mean(table, deflated[year]).against(expected, room, test=name, year=year, maturity=maturity)

    yield test("deflator", years, table.deflator, table.discount[years])
    yield test("equity", years, table.deflator * table.equity, np.ones(len(years)))
    yield test("property", years, table.deflator * table.property, np.ones(len(years)))
    from_today = np.r_[0, years]
    for maturity in table.tested:
        deflated = table.deflator * table.zero_coupon(maturity)
        yield test("zero_coupon", from_today, deflated, table.discount[from_today + maturity], maturity)


def _skewed_mean(table: ScenarioTable, values: Floats) -> Measured:
    """Student's interval, widened to the one that holds for a lognormal law.

    Decades on, a few paths carry the mean. A sample that lacks them is too low and too sure of itself, and
    Student's interval alone would often refuse a sound table.
    """
    plain, logs = sample_mean(table.draws(values)), np.log(values)
    centre, spread = sample_mean(table.draws(logs)), _volatility(_one_of_each_pair(table, logs))
    with np.errstate(over="ignore"):  # a handful of paths bounds nothing
        low, high = np.exp(centre.low + spread.low**2 / 2), np.exp(centre.high + spread.high**2 / 2)
    return Measured(plain.observed, np.minimum(plain.low, low), np.maximum(plain.high, np.minimum(high, 1e300)))


def _moments(table: ScenarioTable, rows: Ints) -> Iterator[tuple[str, Measured]]:
    maturity = min(BOND, table.longest)
    bond = table.zero_coupon(maturity - 1)[1:] / table.zero_coupon(maturity)[:-1] * table.zero_coupon(1)[:-1]
    returns = {
        "equity": table.excess_returns(table.equity),
        "property": table.excess_returns(table.property),
        "bond": np.log(bond),
    }
    returns = {asset: _one_of_each_pair(table, own[rows]) for asset, own in returns.items()}
    for asset, asset_returns in returns.items():
        yield f"{asset}_volatility", _volatility(asset_returns)
        if asset != "equity" and min(asset_returns.std(axis=1).min(), returns["equity"].std(axis=1).min()) > STILL:
            yield f"equity_{asset}_correlation", _correlation(returns["equity"], asset_returns)


def _one_of_each_pair(table: ScenarioTable, values: Floats) -> Floats:
    return values[:, :: 1 + table.antithetic]


def _volatility(draws: Floats) -> Measured:
    sd, freedom = draws.std(axis=1, ddof=1), draws.shape[1] - 1
    low, high = (sd * np.sqrt(freedom / special.chdtri(freedom, tail)) for tail in (TAILS, 1 - TAILS))
    return Measured(sd, low, high)


def _correlation(first: Floats, second: Floats) -> Measured:
    """Fisher's interval, with Student's tails for small tables."""
    covariance = (first * second).mean(axis=1) - first.mean(axis=1) * second.mean(axis=1)
    correlation = np.clip(covariance / (first.std(axis=1) * second.std(axis=1)), -1 + 1e-12, 1 - 1e-12)
    freedom = first.shape[1] - 3
    margin = -special.stdtrit(freedom, TAILS) / np.sqrt(freedom)
    return Measured(correlation, np.tanh(np.arctanh(correlation) - margin), np.tanh(np.arctanh(correlation) + margin))
