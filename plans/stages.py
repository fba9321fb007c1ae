"""Checks a study's inputs against each other, and gives each stage its plan. `orsaflow check` is this.

A stage's plan is imported where it is needed: some bring scipy, which a plain `check` can do without.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.errors import Faults
from orsaflow.plans.bases import BasisPlan, check_bases, outline_experience, outline_forecast, plan_bases
from orsaflow.plans.job import Job, sexes_in
from orsaflow.plans.reading import Inputs, Reading, read, readings
from orsaflow.plans.valuation import ValuationPlan, plan_valuation
from orsaflow.schemas.study import Study

if TYPE_CHECKING:
    from orsaflow.plans.economic_capital import EconomicPlan
    from orsaflow.plans.experience import ExperiencePlan
    from orsaflow.plans.forecast import ForecastPlan
    from orsaflow.plans.longevity import LongevityPlan
    from orsaflow.plans.orsa import OrsaPlan

Plan = TypeVar("Plan")


class Plans(NamedTuple):
    """None for a stage that the study does not ask for."""

    study: Study  # with the defaults that depend on the files, for the record
    experience: "ExperiencePlan | None"
    forecast: "ForecastPlan | None"
    valuation: ValuationPlan | None
    longevity: "LongevityPlan | None"
    economic_capital: "EconomicPlan | None"
    orsa: "OrsaPlan | None"


def read_inputs(job: Job, faults: Faults, reader: Callable[[Reading], Any] = read) -> Inputs:
    """Files that are refused are added to `faults`."""
    contents = {}
    for name, reading in readings(job).items():
        with faults.gather():
            contents[name] = reader(reading)
    return Inputs.of(contents)


def plan_stages(job: Job, inputs: Inputs) -> Plans:
    """Raises every fault at once. What rests on a file that is not among the inputs is not checked."""
    study, faults, bases = job.study, Faults(), plan_bases(job.study, inputs)

    def planned(plan: Callable[..., Plan], *arguments: object) -> Plan | None:
        with faults.gather():
            return plan(*arguments)
        return None

    experience = forecast = longevity = economic = orsa = None
    if study.experience and inputs.lives:
        from orsaflow.plans.experience import plan_experience

        experience = planned(plan_experience, job, study.experience, inputs.lives, bases)
    if study.forecast and inputs.population is not None:
        from orsaflow.plans.forecast import plan_forecast

        annuitants = sexes_in(inputs.annuities)
        forecast = planned(plan_forecast, job, study.forecast, inputs.population, bases.values(), annuitants)
    planned(check_bases, job, inputs, bases, forecast)
    inputs = _with_stand_ins(inputs, bases, forecast)
    valuation = planned(plan_valuation, job, inputs, bases)
    if study.annuities or study.shock or study.estimation_risk:
        from orsaflow.plans.longevity import plan_longevity

        longevity = planned(plan_longevity, job, inputs, bases, experience, forecast)
    if study.economic_capital and inputs.curves and inputs.assets is not None:
        from orsaflow.plans.economic_capital import plan_economic_capital

        economic = planned(plan_economic_capital, job, study.economic_capital, inputs, inputs.assets, forecast)
    if study.orsa:
        from orsaflow.plans.orsa import plan_orsa

        orsa = planned(plan_orsa, job, study.orsa, inputs, valuation)
    faults.refuse()
    study = study.settled({"longevity": study.whole_risk})
    shock = longevity.shock if longevity else None
    settling = {"experience": experience, "forecast": forecast, "shock": shock, "economic_capital": economic}
    for section, plan in settling.items():
        study = study.settled({f"{section}.{key}": value for key, value in plan.settled.items()} if plan else {})
    return Plans(study, experience, forecast, valuation if study.curve else None, longevity, economic, orsa)


def _with_stand_ins(inputs: Inputs, bases: Mapping[str, BasisPlan], forecast: "ForecastPlan | None") -> Inputs:
    """For the tables that the run will fit. A basis on a faulty forecast, which is reported already, is left out."""
    outlined: dict[str, Basis] = {}
    for key, tables in inputs.bases.items():
        if forecast or not bases[key].on_forecast:
            projected = outline_forecast(bases[key], forecast.fit.ages, forecast.fit.closure) if forecast else {}
            outlined[key] = {**tables, **outline_experience(bases[key]), **projected}
    return inputs._replace(bases=outlined)
