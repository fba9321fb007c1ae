"""What `[economic_capital]` asks for, in the engine's terms, and what can be checked before a run."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.nested.checks import check_table
from orsaflow.actuarial.nested.markets import Correlations, HullWhite, ImpliedVariance, Index, Markets
from orsaflow.actuarial.nested.table import table_from_frame
from orsaflow.errors import Fault, InputError, warn
from orsaflow.plans.job import Job, sexes_in
from orsaflow.plans.reading import Inputs
from orsaflow.schemas.results.economic import SCENARIO_TABLES, SCENARIO_TESTS
from orsaflow.schemas.study.economic import EconomicCapital
from orsaflow.sentences import say

if TYPE_CHECKING:
    from orsaflow.plans.forecast import ForecastPlan

TABLE_KEY = "economic_capital.secondary_table.file"
ENOUGH_PRIMARY = 2000  # ten scenarios beyond the quantile


@dataclass(frozen=True)
class EconomicPlan:
    markets: Markets
    mortality: str  # none, longevity, central or scenarios
    first_year: int  # of the projection
    primary: int
    secondary: int
    seed: int
    accelerated: bool
    table_file: str  # the name of the firm's own secondary table; empty if one is generated

    @property
    def takes(self) -> Collection[str]:
        return ["valuation", *{"none": [], "longevity": ["longevity"]}.get(self.mortality, ["forecast"])]

    @property
    def settled(self) -> dict[str, object]:
        """The study keys whose defaults depend on the rest of the study, or on its files."""
        return {"mortality": self.mortality, "secondary": self.secondary}


def plan_economic_capital(
    job: Job, section: EconomicCapital, inputs: Inputs, assets: pd.DataFrame, forecast: "ForecastPlan | None"
) -> EconomicPlan:
    study = job.study
    mortality = section.mortality or ("longevity" if study.whole_risk else "central" if study.forecast else "none")
    if mortality in ("central", "scenarios"):
        if study.annuities:
            warn(
                say(
                    "nested-level-adjustment",
                    "The nested simulations carry the model's first year into later ones as a change of level. That "
                    "leaves out the revision of the trend, chance deaths and the table's error, and so understates "
                    'longevity risk. economic_capital.mortality = "longevity" has them all.',
                )
            )
        _check_forecast(
            job, forecast, {*sexes_in(inputs.annuities), *(() if inputs.loans is None else inputs.loans["sex"])}
        )
    elif mortality == "none" and (section.correlations.mortality_equity or section.correlations.mortality_rates):
        raise job.refusal(
            "economic_capital.correlations",
            "mortality is correlated with markets, but is not simulated",
            'Add [forecast] and set mortality to "central" or "scenarios", or remove the correlation',
        )
    if not assets["market_value"].sum() > 0:
        raise job.refusal("economic_capital", "the assets are worth nothing, so they have no mix", "Check assets.file")
    if section.primary < ENOUGH_PRIMARY:
        warn(
            say(
                "primary-too-few",
                "The economic capital rests on {count:,} primary scenarios, so fewer than ten lie beyond its "
                "quantile and its interval is rough. Take 10,000 for a figure to sign.",
                count=section.primary,
            )
        )
    secondary, file = section.secondary, job.file_name(TABLE_KEY) if section.secondary_table else ""
    if inputs.secondary_table is not None and inputs.curves:
        secondary = _check_own_table(file, inputs.secondary_table, inputs.curves.curve, assets)
    return EconomicPlan(
        _markets(section),
        mortality,
        job.last_whole_year + 1,
        section.primary,
        secondary,
        study.seed,
        section.accelerated,
        file,
    )


def _markets(section: EconomicCapital) -> Markets:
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


def refuse_failed_checks(file: str, checks: pd.DataFrame) -> None:
    """Names the first failure of each test. `file` is empty for a generated table."""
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
        faults.append(Fault(file or "the study", cause, remedy, key=None if file else "economic_capital"))
    if faults:
        raise InputError(*faults)


def _check_forecast(job: Job, forecast: "ForecastPlan | None", sexes: Collection[str]) -> None:
    """`sexes` are those of the lives in all the books."""
    if not job.study.forecast:
        remedy = 'Add [forecast], or set it to "none"'
        raise job.refusal("economic_capital.mortality", "it needs a fitted model", remedy)
    if not (forecast and sexes):
        return  # a faulty forecast is reported already, and without lives none is needed
    forecast.fit.require(sexes)
    if (last := forecast.fit.years[1]) > job.last_whole_year:
        cause = f"the fit runs to {last}, past the valuation date"
        raise job.refusal("forecast.years", cause, f"End it in {job.last_whole_year}")


def _check_own_table(file: str, frame: pd.DataFrame, curve: Curve, assets: pd.DataFrame) -> int:
    """Gives its number of paths."""
    if "property" not in frame and (assets["kind"] == "property").any():
        cause = "it has no column property, and the assets hold some"
        raise InputError(Fault(file, cause, "Add property's total-return index"))
    table = table_from_frame(frame, curve)
    refuse_failed_checks(file, check_table(table, {}).assign(scenario_table="base"))
    return int(table.deflator.shape[1])
