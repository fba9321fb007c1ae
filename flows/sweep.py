"""A sweep: the valuation, and then its balance sheet again with one key changed at a time, as one stored run."""

from typing import NamedTuple, cast

from orsaflow.errors import keep_journal
from orsaflow.flows.experience import Graduated, experience
from orsaflow.flows.forecast import Fitted, forecast
from orsaflow.flows.ingestion import open_job, read_and_plan
from orsaflow.flows.publication import publication
from orsaflow.flows.valuation import Valued, complete_bases, valuation, value_books
from orsaflow.plans.order import Order
from orsaflow.plans.reading import Inputs
from orsaflow.plans.stages import Plans
from orsaflow.plans.sweep import Case, SweptJob
from orsaflow.plans.valuation import ValuationPlan
from orsaflow.runtime.recording import Recording
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks import sweep
from orsaflow.tasks.valuation.solvency import draw_up


class Ingested(NamedTuple):
    job: SweptJob
    inputs: Inputs
    plans: Plans


class Swept(NamedTuple):
    tables: list[Tables]


def carry_out_sweep(run: Recording, order: Order) -> str:
    base = ingestion(run, order)
    inputs, plans = base.inputs, base.plans
    lives, models = _fit(inputs, plans)
    valued = valuation(_valuation(plans), inputs, lives, models)
    swept = sensitivities(base, lives, models, valued, run.journal.warnings)
    stages = [result for result in (models, lives, valued, swept) if result]
    return publication(run, plans.study, stages, notify=False)


@stage("ingestion")
def ingestion(run: Recording, order: Order) -> Ingested:
    job = cast(SweptJob, open_job(run, order, None))
    return Ingested(job, *read_and_plan(job))


@stage("sensitivities")
def sensitivities(
    base: Ingested, lives: Graduated | None, models: Fitted | None, valued: Valued, told: list[str]
) -> Swept:
    """One value after another, so that only one more copy of the valued books is in memory."""
    cases = {}
    for case in base.job.variants:
        with keep_journal() as journal:
            cases[case] = _position(case, base, lives, models, valued), journal
    return Swept([sweep.tabulate_sensitivities(base.job, valued.tables, cases, told)])


def _position(
    case: Case, base: Ingested, lives: Graduated | None, models: Fitted | None, valued: Valued
) -> sweep.Figures:
    inputs, plans = sweep.plan_variant(case, base.job.variants[case], base.job, base.inputs)
    if not sweep.fitted_alike((inputs, base.inputs), (plans, base.plans)):
        lives, models = _fit(inputs, plans)
    plan = _valuation(plans).without_reserves()
    bases = complete_bases([plan.bases[key] for key in plan.own.values()], inputs, lives, models)
    books = value_books(plan, inputs, bases, plan.own)
    insurer = draw_up(plan.firm, *books, inputs.assets, inputs.market)
    return sweep.compute_position(case, plan.firm.day, insurer, valued.insurer)


def _fit(inputs: Inputs, plans: Plans) -> tuple[Graduated | None, Fitted | None]:
    models = forecast(plans.forecast, inputs) if plans.forecast else None
    if not plans.experience:
        return None, models
    return experience(plans.experience, inputs, models if "forecast" in plans.experience.takes else None), models


def _valuation(plans: Plans) -> ValuationPlan:
    return cast(ValuationPlan, plans.valuation)  # a study that values nothing is refused as it is read
