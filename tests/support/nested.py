"""Small balance sheets for the tests of nested simulations."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse

from orsaflow.actuarial.assets import Assets
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cohorts import Cohorts, ended
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.models.catalogue import MODELS
from orsaflow.actuarial.models.cells import Cells
from orsaflow.actuarial.models.dynamics import Arima
from orsaflow.actuarial.models.fit import fit_model
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.actuarial.nested.balance_sheet import BalanceSheet
from orsaflow.actuarial.nested.books import Book
from orsaflow.actuarial.nested.investments import Investments
from orsaflow.actuarial.nested.liabilities import Liabilities
from orsaflow.actuarial.nested.markets import Correlations, HullWhite, ImpliedVariance, Index, Markets
from orsaflow.actuarial.nested.mortality import MortalityModel
from orsaflow.actuarial.nested.paths import Paths
from orsaflow.actuarial.nested.table import generate_table
from orsaflow.actuarial.tables.table import survivors
from support import known_population

CURVE = Curve(0.03 - 0.015 * np.exp(-np.arange(60) / 8))
MARKETS = Markets(HullWhite(0.008, 0.05), Index(0.2, 0.04), Index(0.12, 0.02), Correlations(0.3, 0.5, -0.8))
FIXED_RATES = replace(MARKETS, rates=HullWhite(0, 0.05))
DAMPED = ImpliedVariance(0.2, 0.22, 1.0, 0.2, damped=True)
SHARING = ProfitSharing(0.9, 0.01)


@cache
def forecast(model="lee-carter", closure="none", trend_seed=0):
    cells = Cells.from_frame(known_population(trend_seed=trend_seed), (60, 79), (1990, 2019))
    return Forecast(fit_model(MODELS[model], cells), Arima(), closure)


def mortality(**options):
    return MortalityModel({"total": forecast(**options)}, 2020)


def life_annuity(model, age=60):
    """1 a year in arrears, with bonuses, to one life on the model's own table."""
    cohorts, _ = Cohorts.of(["female"], [2019 - age], [age])
    q = ended(cohorts.rates({"female": model.forecasts["total"].table(2020)}))
    alive, years = survivors(q)[1:], len(q)
    central, effects = np.array([0 * alive[:, 0], alive[:, 0]]), sparse.eye_array(2 * years, years, k=-years)
    return Book(cohorts, q, np.arange(1.0, years + 1), central, effects, lambda q: survivors(q)[1:, 0] - alive)


def certain(times, fixed=0.0, shared=1.0):
    """Flows that do not depend on mortality."""
    flows = np.array([np.broadcast_to(part, len(times)) for part in (fixed, shared)], float)
    return Book(None, None, np.asarray(times, float), flows, None, None)


def portfolio(cash=0.0, equity=0.0, estate=0.0, bonds=None, spread=0.0):
    """`bonds` gives the value today, on CURVE, of a zero-coupon for each time to payment."""
    times, values = np.array(list((bonds or {}).items()), float).reshape(-1, 2).T
    kinds = np.array(["cash", "equity_type_2", "property", *["corporate_bond"] * len(times)])
    amounts, zeros = values * (1 + CURVE.spot(times) + spread) ** times, np.zeros(len(kinds))
    return Assets(
        kinds,
        np.r_[cash, equity, estate, values],
        zeros,
        zeros,
        zeros + spread,
        3 + np.arange(len(times)),
        times,
        amounts,
        np.full(len(kinds), ""),
        np.full(len(kinds), ""),
    )


def mix_of(assets):
    return Investments.of(assets, CURVE, MARKETS.rates).mix


MIXED = portfolio(2, 6, 2, {0.5: 1, 4.25: 5, 12: 9})


def balance_sheet(book, assets=MIXED, markets=MARKETS, sharing=SHARING, paths=200, seed=1, model=None, curve=CURVE):
    """And its table."""
    liabilities, assets = Liabilities([book] if book else [], model), Investments.of(assets, curve, markets.rates)
    table = generate_table(markets, curve, liabilities.years, paths, seed)
    return BalanceSheet(curve, markets, assets, liabilities, sharing, Paths.of(table, assets.mix, table.years())), table


def as_frame(table, maturities=(1, 2, 5, 10, 20)):
    """A table as a firm would export it."""
    year, scenario = np.indices(table.deflator.shape)
    columns = {"scenario": scenario + 1, "year": year, "equity": 100 * table.equity, "property": table.property}
    columns |= {f"zc_{maturity}": table.zero_coupon(maturity) for maturity in maturities}
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()})
