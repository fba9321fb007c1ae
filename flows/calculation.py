"""The eight stages of a run, and what each one takes."""

from datetime import datetime

from orsaflow.flows.economic_capital import economic_capital
from orsaflow.flows.experience import experience
from orsaflow.flows.forecast import forecast
from orsaflow.flows.ingestion import ingestion
from orsaflow.flows.last_year import last_year
from orsaflow.flows.longevity import longevity
from orsaflow.flows.orsa import orsa
from orsaflow.flows.publication import StageResult, publication
from orsaflow.flows.valuation import Valued, valuation
from orsaflow.plans.last_year import plan_last_year
from orsaflow.plans.order import Order
from orsaflow.plans.reading import Inputs
from orsaflow.plans.stages import Plans
from orsaflow.runtime.cluster import cluster
from orsaflow.runtime.recording import Recording
from orsaflow.runtime.stage import side_by_side


def carry_out(run: Recording, order: Order, due: datetime | None = None) -> str:
    """Gives the run's id. `due` is when a scheduled run was to start."""
    inputs, plans = ingestion(run, order, due)
    stages = calculate(inputs, plans)
    if previous := plan_last_year(run.workspace, run.run_id, order, plans.study):
        valued = next(result for result in stages if isinstance(result, Valued))
        stages.append(last_year(previous, run.workspace, inputs, plans, valued))
    return publication(run, plans.study, stages, notify=not order.rerun_of)


def calculate(inputs: Inputs, plans: Plans) -> list[StageResult]:
    """A stage with no plan is left out. Each other starts as soon as those that its plan takes have ended."""
    with cluster(plans.study.compute), side_by_side() as stages:
        models = stages.start(forecast, plans.forecast, inputs)
        lives = stages.start(experience, plans.experience, inputs, models)
        valued = stages.start(valuation, plans.valuation, inputs, lives, models)
        risk = stages.start(longevity, plans.longevity, inputs, lives, models, valued)
        stages.start(economic_capital, plans.economic_capital, inputs, models, valued, risk)
        stages.start(orsa, plans.orsa, valued, risk)
    return stages.results()
