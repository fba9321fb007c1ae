"""The bridge from one stored run's position to a later one's, a cause at a time."""

from pathlib import Path

import pandas as pd
from prefect import flow

from orsaflow.flows.experience import experience
from orsaflow.flows.forecast import forecast
from orsaflow.flows.ingestion import read_and_plan
from orsaflow.flows.valuation import complete_bases, value_books
from orsaflow.plans.bridge import BridgePlan, plan_bridge
from orsaflow.plans.reading import Inputs
from orsaflow.plans.stages import Plans
from orsaflow.runtime.recording import recording
from orsaflow.runtime.stage import plainly
from orsaflow.tasks import bridge
from orsaflow.tasks.valuation.bases import Bases
from orsaflow.tasks.valuation.solvency import draw_up


@flow(name="bridge", flow_run_name="{a} to {b}", persist_result=False)
@plainly
def bridge_flow(a: str, b: str, workspace: Path | None = None) -> tuple[pd.DataFrame, list[str]]:
    """Gives the steps from one run's position to another's, and any warning that is the bridge's own."""
    with recording(workspace, None, cache=True) as visit:
        (first, before), (second, after) = (bridge.open_stored_run(visit.workspace, run_id) for run_id in (a, b))
        steps = year_on_year(*read_and_plan(before), *read_and_plan(after))
        return steps, bridge.doubts_of(steps, [first, second], visit.journal.warnings)


def year_on_year(old: Inputs, before: Plans, new: Inputs, after: Plans) -> pd.DataFrame:
    """A row for the opening position and for each step: time, data, mortality, curve, rules."""
    plan = plan_bridge(before.valuation, after.valuation)
    return bridge_between(plan, old, bases_of(old, before), new, bases_of(new, after))


def bridge_between(plan: BridgePlan, old: Inputs, old_bases: Bases, new: Inputs, new_bases: Bases) -> pd.DataFrame:
    opening, closing = (
        draw_up(side.firm, *value_books(side, inputs, bases, side.own), inputs.assets, inputs.market)
        for side, inputs, bases in ((plan.before, old, old_bases), (plan.after, new, new_bases))
    )
    midway = new._replace(curves=bridge.expected_curves(plan, opening, new.market))
    earlier = bridge.earlier_tables(plan, old_bases, new_bases)
    data, mortality = (
        draw_up(plan.midway, *value_books(plan.after, midway, bases, on), new.assets, midway.market, checked=False)
        for bases, on in ((earlier, {book: book for book in earlier}), (new_bases, plan.after.own))
    )
    return bridge.tabulate_bridge(plan, opening, data, mortality, closing)


def bases_of(inputs: Inputs, plans: Plans) -> Bases:
    used = [plans.valuation.bases[key] for key in plans.valuation.own.values()] if plans.valuation else []
    takes = {stage for basis in used for stage in basis.takes}
    takes |= {*plans.experience.takes} if plans.experience and "experience" in takes else set()
    models = forecast(plans.forecast, inputs) if plans.forecast and "forecast" in takes else None
    lives = experience(plans.experience, inputs, models) if plans.experience and "experience" in takes else None
    return complete_bases(used, inputs, lives, models)
