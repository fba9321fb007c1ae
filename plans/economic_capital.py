"""What `[economic_capital]` asks for, in the engine's terms, and what can be checked before a run. No Prefect."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.nested.checks import check_table
from orsaflow.actuarial.nested.markets import Correlations, HullWhite, ImpliedVariance, Index, Markets
from orsaflow.actuarial.nested.table import table_from_frame
from orsaflow.errors import Fault, InputError, some, warn
from orsaflow.plans.job import Job
from orsaflow.readers.users.scenario_table import read_scenario_table
from orsaflow.schemas.results.economic import SCENARIO_TABLES, SCENARIO_TESTS, SECONDARY_TABLE
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.economic import EconomicCapital
from orsaflow.tasks.handover import once

TABLE_KEY = "economic_capital.secondary_table.file"
ENOUGH_PRIMARY = 2000  # ten scenarios beyond the quantile


def settle_economic(job: Job, curve: Curve, assets: pd.DataFrame, sexes: Collection[str]) -> Study:
    """Once the forecast is settled. `sexes` are those of the lives in all the books."""
    study, section = job.study, job.study.economic_capital
    assert section
    mortality = section.mortality or ("central" if study.forecast else "none")
    if mortality != "none":
        _check_forecast(job, sexes)
    elif section.correlations.mortality_equity or section.correlations.mortality_rates:
        raise job.refusal(
            "economic_capital.correlations",
            "mortality is correlated with markets, but is not simulated",
            'Add [forecast] and set mortality to "central" or "scenarios", or remove the correlation',
        )
    if not assets["market_value"].sum() > 0:
        raise job.refusal("economic_capital", "the assets are worth nothing, so they have no mix", "Check assets.file")
    if section.primary < ENOUGH_PRIMARY:
        warn(
            f"The economic capital rests on {section.primary:,} primary scenarios, so fewer than ten lie beyond its "
            "quantile and its interval is rough. Take 10,000 for a figure to sign."
        )
    secondary = _check_own_table(job, curve, assets) if section.secondary_table else section.secondary
    return study.changed("economic_capital", mortality=mortality, secondary=secondary)


def markets_of(section: EconomicCapital) -> Markets:
    implied, variance = None, section.implied_variance
    if section.implied_volatility != "constant":
        today = variance.volatility_today or section.equity.volatility
        implied = ImpliedVariance(
            today,
            variance.long_term_volatility or today,
            variance.mean_reversion,
            variance.volatility_of_variance,
            damped=section.implied_volatility == "damped",
        )
    return Markets(
        HullWhite(**dict(section.rates)),
        Index(**dict(section.equity)),
        Index(**dict(section.property)),
        Correlations(**dict(section.correlations)),
        implied,
    )


def own_table(job: Job) -> pd.DataFrame:
    """The firm's file of secondary paths."""
    assert job.study.economic_capital
    source, options = job.sources[TABLE_KEY], job.study.economic_capital.secondary_table
    assert options
    frame = once((source.sha256, options.model_dump_json()), lambda: read_scenario_table(source, options))
    given = tuple(column for column in SECONDARY_TABLE.values if column.name in frame)
    return replace(SECONDARY_TABLE, values=given).validate(frame)


def refuse_failed_checks(job: Job, checks: pd.DataFrame) -> None:
    """Names the first failure of each test."""
    file = job.sources.get(TABLE_KEY)
    remedy = (
        "Give a market-consistent table, calibrated to the study's curve, with income reinvested in its indices"
        if file
        else "Take more secondary paths, or lower volatilities"
    )
    faults = []
    for (table, test), rows in checks[~checks["passed"]].groupby(["scenario_table", "test"], sort=False):
        first = rows.iloc[0]
        cause = (
            f"the secondary table fails beyond chance ({SCENARIO_TABLES[str(table)].lower()}, "
            f"{SCENARIO_TESTS[str(test)].lower()}): in year {first['year']}"
            + (f", at maturity {first['maturity']}," if first["maturity"] else "")
            + f" it gives {first['observed']:,.6g} for {first['expected']:,.6g}, "
            f"with a 95% interval of {first['low']:,.6g} to {first['high']:,.6g}"
        )
        faults.append(
            Fault((file or job.sources["study"]).name, cause, remedy, key=None if file else "economic_capital")
        )
    if faults:
        raise InputError(*faults)


def _check_forecast(job: Job, sexes: Collection[str]) -> None:
    forecast, year = job.study.forecast, job.last_whole_year
    if not forecast:
        raise job.refusal(
            "economic_capital.mortality", "it needs a fitted model", 'Add [forecast], or set it to "none"'
        )
    if not (forecast.sexes and forecast.years and sexes):
        return  # a faulty forecast is reported already, and without lives none is needed
    if "total" not in forecast.sexes and (lacking := sorted({*sexes} - {*forecast.sexes})):
        raise job.refusal("forecast.sexes", f"the study needs a {some(lacking)} forecast", 'Add it, or fit "total"')
    if forecast.years[1] > year:
        raise job.refusal(
            "forecast.years", f"the fit runs to {forecast.years[1]}, past the valuation date", f"End it in {year}"
        )


def _check_own_table(job: Job, curve: Curve, assets: pd.DataFrame) -> int:
    """Gives its number of paths."""
    frame, source = own_table(job), job.sources[TABLE_KEY]
    if "property" not in frame and (assets["kind"] == "property").any():
        raise source.refusal("it has no column property, and the assets hold some", "Add property's total-return index")
    table = table_from_frame(frame, curve)
    refuse_failed_checks(job, check_table(table, {}).assign(scenario_table="base"))
    return int(table.deflator.shape[1])
