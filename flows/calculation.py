"""The eight stages of a run, and what each one takes."""

from datetime import datetime
from importlib import import_module
from typing import Any

from orsaflow.flows.ingestion import ingestion
from orsaflow.flows.publication import StageResult, publication
from orsaflow.plans.last_year import plan_last_year
from orsaflow.plans.order import Order
from orsaflow.plans.reading import Inputs
from orsaflow.plans.stages import Plans
from orsaflow.runtime.cluster import cluster
from orsaflow.runtime.recording import Recording
from orsaflow.runtime.spare_cores import spare_cores
from orsaflow.runtime.stage import side_by_side
from orsaflow.runtime.step import is_direct


def carry_out(run: Recording, order: Order, due: datetime | None = None) -> str:
    """Gives the run's id. `due` is when a scheduled run was to start."""
    inputs, plans = ingestion(run, order, due)
    stages = calculate(inputs, plans)
    if previous := plan_last_year(run.workspace, run.run_id, order, plans.study):
        valued = next(result for result in stages if hasattr(result, "insurer"))
        stages.append(_imported("last-year")(previous, run.workspace, inputs, plans, valued))
    return publication(run, plans.study, stages, notify=not order.rerun_of)


def calculate(inputs: Inputs, plans: Plans) -> list[StageResult]:
    """A stage with no plan is left out. Each other starts as soon as those that its plan takes have ended."""
    with cluster(plans.study.compute), spare_cores(_to_share_out(plans)), side_by_side(_imported) as stages:
        models = stages.start("forecast", plans.forecast, inputs)
        lives = stages.start("experience", plans.experience, inputs, models)
        valued = stages.start("valuation", plans.valuation, inputs, lives, models)
        risk = stages.start("longevity", plans.longevity, inputs, lives, models, valued)
        stages.start("economic-capital", plans.economic_capital, inputs, models, valued, risk)
        stages.start("orsa", plans.orsa, valued, risk)
    return stages.results()


def _imported(stage: str) -> Any:
    """Each has a file of its name here, which a study that lacks the stage does not wait for."""
    name = stage.replace("-", "_")
    return getattr(import_module(f"orsaflow.flows.{name}"), name)


def _to_share_out(plans: Plans) -> list[str]:
    """The modules of the work that is worth another interpreter."""
    work = {"orsa.reverse": plans.orsa, "experience.estimation_risk": plans.longevity and plans.longevity.estimation}
    return [f"orsaflow.actuarial.{module}" for module, plan in work.items() if plan and not is_direct()]
