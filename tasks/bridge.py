"""The steps of the year-on-year bridge."""

from collections.abc import Mapping
from dataclasses import replace
from math import isclose

import pandas as pd

from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.orsa.projection import Plan, project
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.rules import in_force
from orsaflow.errors import Faults
from orsaflow.plans.bridge import BridgePlan
from orsaflow.plans.curves import Curves
from orsaflow.plans.job import Job
from orsaflow.plans.rerunning import order_again
from orsaflow.reports.sections.position import items
from orsaflow.runtime.step import step
from orsaflow.schemas.results.orsa import BRIDGE
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.workspace import Workspace

ITEMS = ("best_estimate", "scr")


@step("Open the run {run_id}", cache=False)
def open_stored_run(workspace: Workspace, run_id: str) -> tuple[Run, Job]:
    run, faults = workspace.open_run(run_id), Faults()
    order = order_again(workspace, run)
    job = order.load(order.study(), faults, {})
    faults.refuse()
    return run, job


@step("Roll the earlier curve forward")
def expected_curves(plan: BridgePlan, opening: Insurer) -> Curves:
    market = opening.under(in_force(opening.rules, plan.start)).market.later(plan.years)
    return Curves(market.curve, market.basic, None, {})


@step("Put the earlier tables on the later books")
def earlier_tables(plan: BridgePlan, old: Mapping[str, Basis], new: Mapping[str, Basis]) -> dict[str, Basis]:
    """By book. A book or a sex that the earlier run did not have keeps its own table, and so counts under data."""
    earlier = {book: old[key] for book, key in plan.before.own.items()}
    return {book: {**new[key], **earlier.get(book, {})} for book, key in plan.after.own.items()}


@step("Tabulate the bridge")
def tabulate_bridge(
    plan: BridgePlan, opening: Insurer, data: Insurer, mortality: Insurer, closing: Insurer
) -> pd.DataFrame:
    old, new = in_force(opening.rules, plan.start), in_force(closing.rules, plan.after.firm.day)
    aged = project(replace(opening, rules=(old,)), Plan(plan.start, plan.years), Stress())
    positions = {
        "opening": opening.position(old),
        "time": {item: float(aged[item].iloc[-1]) for item in ITEMS},
        "data": data.position(old),
        "mortality": mortality.position(old),
        "curve": closing.position(old),
        "rules": closing.position(new),
    }
    steps = pd.DataFrame(list(positions.values()), columns=list(ITEMS))
    return BRIDGE.validate(steps.join(steps.diff().add_suffix("_change")).assign(step=list(positions)), strict=True)


@step("Hold the bridge against the stored runs", cache=False)
def doubts_of(steps: pd.DataFrame, runs: list[Run], warnings: list[str]) -> list[str]:
    """The bridge is computed with today's code, so its two ends may not be what the runs stored."""
    told = {message for run in runs for message in run["warnings"]["message"]}
    doubts = [message for message in warnings if message not in told]
    for run, end in zip(runs, (steps.iloc[0], steps.iloc[-1]), strict=True):
        stored = items(run)
        if not all(isclose(end[item], stored[item], rel_tol=1e-9) for item in ITEMS):
            doubts.append(
                f"Run {run.id} stored a best estimate of {stored['best_estimate']:,.2f} and an SCR of "
                f"{stored['scr']:,.2f}. The bridge has the figures of today's code, which differ."
            )
    return doubts
