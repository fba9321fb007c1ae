"""How a model would have done: fitted up to earlier years, and set against the years that followed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from orsaflow.actuarial.models.fit import fit_model
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.actuarial.montecarlo import Z95
from orsaflow.errors import OrsaflowError

SHORTEST_FIT = 15  # years
GOOD_COVERAGE, POOR_COVERAGE = 0.9, 0.75


class Backtest(NamedTuple):
    by_horizon: pd.DataFrame
    overall: dict[str, float]  # empty if no origin could be tested
    origins: int
    failed: int

    def verdict(self) -> tuple[str, str]:
        """good, fair, poor or untested, and why."""
        if not self.origins:
            return "untested", f"A back-test needs more than {SHORTEST_FIT} years of data, and backtest_years above 0."
        failures = f" Its fit failed at {self.failed} of the {self.origins} origins." if self.failed else ""
        if not self.overall:
            return "poor", failures.strip()
        error, naive, coverage = (self.overall[name] for name in ("error", "naive_error", "coverage"))
        reason = (
            f"It misses deaths by {error:.1%}, against {naive:.1%} with no improvement, "
            f"and its 95% intervals hold {coverage:.0%} of outcomes.{failures}"
        )
        if error >= naive or coverage < POOR_COVERAGE or self.failed > self.origins / 2:
            return "poor", reason
        return "good" if coverage >= GOOD_COVERAGE and not self.failed else "fair", reason


def backtest(forecast: Forecast, origins: int) -> Backtest:
    """Each of the last `origins` fitted years but one is in turn the last year known."""
    years = forecast.fit.cells.years
    last_known = years[max(SHORTEST_FIT - 1, len(years) - 1 - origins) : -1]
    outcomes = []
    for origin in last_known:
        try:
            outcomes.append(_outcomes(forecast, int(origin)))
        except OrsaflowError:
            continue  # counted below
    if not outcomes:
        return Backtest(pd.DataFrame(), {}, len(last_known), len(last_known))
    cells = pd.concat(outcomes)
    by_horizon = [{"horizon": horizon, **_scores(own)} for horizon, own in cells.groupby("horizon")]
    return Backtest(pd.DataFrame(by_horizon), _scores(cells), len(last_known), len(last_known) - len(outcomes))


def _outcomes(forecast: Forecast, origin: int) -> pd.DataFrame:
    cells, link = forecast.fit.cells, forecast.fit.design.link
    earlier = replace(forecast, fit=fit_model(forecast.fit.model, cells.up_to(origin)))
    later = cells.years > origin
    at_risk = link.at_risk(cells.deaths, cells.exposure)
    known, ahead = at_risk[:, ~later][:, -1:], at_risk[:, later]
    counted = (known > 0) & (ahead > 0)

    deaths, rate = cells.deaths[:, later], earlier.dynamics.rates(cells.years[later])[0]
    expected, slope = ahead * rate, link.variance_over_mean(rate)
    # On the log scale: the index's uncertainty, and the scatter of deaths that the fit itself showed.
    variance = (slope * earlier.dynamics.predictor_sd(cells.years[later])) ** 2
    variance += max(earlier.fit.dispersion, 1) * slope / (expected + 0.5)
    grids = {
        "horizon": np.broadcast_to(cells.years[later] - origin, deaths.shape),
        "deaths": deaths,
        "expected": expected,
        "naive": ahead * cells.deaths[:, ~later][:, -1:] / np.where(known > 0, known, 1),
        "inside": np.abs(np.log((deaths + 0.5) / (expected + 0.5))) <= Z95 * np.sqrt(variance),
    }
    return pd.DataFrame({name: grid[counted] for name, grid in grids.items()})


def _scores(cells: pd.DataFrame) -> dict[str, float]:
    total = cells["deaths"].sum()
    return {
        "cells": len(cells),
        "error": (cells["expected"] - cells["deaths"]).abs().sum() / total,
        "naive_error": (cells["naive"] - cells["deaths"]).abs().sum() / total,
        "bias": cells["expected"].sum() / total - 1,
        "coverage": cells["inside"].mean(),
    }
