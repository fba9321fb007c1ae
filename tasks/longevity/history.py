"""The moving drift against the study's own population."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from orsaflow.actuarial.longevity.backtest import backtest_capital
from orsaflow.actuarial.longevity.moving_drift import SINCE_1950, SINCE_1980, estimate, index_of, log_rates
from orsaflow.errors import warn
from orsaflow.plans.longevity import HistoryPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.sentences import say

FIRST_YEAR = 1950  # as for the defaults; earlier, wars and epidemics would set the figures
MUCH_WIDER = 1.25
TYPICAL_YEARS = 20


@step("Set the moving drift against history")
def trend_against_history(plan: HistoryPlan, population: pd.DataFrame | None) -> Tables:
    calibrations, tested = {"study": plan.trend, "since_1950": SINCE_1950, "since_1980": SINCE_1980}, []
    if population is not None and len(recent := population[population["year"].between(FIRST_YEAR, plan.last_year)]):
        by_sex = {str(sex): rows for sex, rows in recent.groupby("sex", sort=False, observed=True)}
        sexes = [sex for sex in by_sex if sex != "total"] or ["total"]
        rates = {sex: log_rates(by_sex[sex], plan.last_year, plan.excluded_years) for sex in sexes}
        tested = [{"capital_backtest": backtest_capital(rates[sex], plan.trend).assign(sex=sex)} for sex in sexes]
        if estimated := estimate(pd.concat(map(index_of, rates.values()), axis=1).sort_index().to_numpy(np.float64)):
            calibrations["population"] = estimated
            used, theirs = (trend.next_year(TYPICAL_YEARS).mean() for trend in (plan.trend, estimated))
            if theirs > MUCH_WIDER * used > 0:
                warn(
                    say(
                        "trend-wider-in-population",
                        "On the study's own population, the one-year risk of the trend is about {rise:.0%} higher than "
                        "the run takes it. Consider its figures for longevity.moving_drift.",
                        rise=theirs / used - 1,
                    )
                )
    rows = [{"calibration": name, **asdict(trend)} for name, trend in calibrations.items()]
    return results(*tested, moving_drift=pd.DataFrame(rows))
