"""The steps of the year-on-year bridge."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from math import isclose
from typing import Any

import pandas as pd

from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.orsa.holdings import revalued
from orsaflow.actuarial.orsa.plan import Plan
from orsaflow.actuarial.orsa.projection import project
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.rules import in_force
from orsaflow.errors import Faults, warn
from orsaflow.plans.bridge import BridgePlan
from orsaflow.plans.curves import Curves
from orsaflow.plans.job import Job
from orsaflow.plans.last_year import LastYear
from orsaflow.plans.rerunning import order_again
from orsaflow.reports.sections.position import items
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.schemas.results.last_year import BRIDGE
from orsaflow.sentences import say
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.workspace import Workspace as Workspace

ITEMS = ("best_estimate", "scr", "own_funds", "solvency_ratio")


@step("Open the run {run_id}", cache=False)
def open_stored_run(workspace: Workspace, run_id: str) -> tuple[Run, Job]:
    run, faults = workspace.open_run(run_id), Faults()
    order = order_again(workspace, run)
    job = order.load(order.study(), faults, {})
    faults.refuse()
    return run, job


@step("Roll the earlier curve forward")
def expected_curves(plan: BridgePlan, opening: Insurer, curves: Curves) -> Curves:
    market = opening.under(in_force(opening.rules, plan.start)).market.later(plan.years)
    basic = market.basic if opening.portfolio.basic else market.curve
    return replace(curves, curve=market.curve, basic=basic, extrapolation=None, after_shocks=market.extrapolation)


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
    aged = project(replace(opening, rules=(old,)), Plan(plan.start, plan.years), Stress()).iloc[-1]
    later = closing.under(old)
    # The later holdings keep their spreads on the earlier curve, so that a move of rates is none of the data's.
    assets = later.assets and revalued(later.assets, later.market.curve, data.market.curve)
    positions = {
        "opening": opening.position(old),
        "time": {item: aged[item] for item in ITEMS if item in aged},
        "data": _as_given(replace(data, assets=assets)).position(old),
        "mortality": _as_given(replace(mortality, assets=assets)).position(old),
        "curve": _as_given(later).position(old),
        "rules": closing.position(new),
    }
    steps = pd.DataFrame(list(positions.values()), columns=list(ITEMS), dtype=float)
    changes = steps.diff().add_suffix("_change").rename(columns={"solvency_ratio_change": "ratio_change"})
    return BRIDGE.validate(steps.join(changes).assign(step=list(positions)), strict=True)


@step("Hold the bridge against the stored runs", cache=False)
def doubts_of(steps: pd.DataFrame, runs: list[Run], warnings: list[str]) -> list[str]:
    """The bridge is computed with today's code, so its two ends may not be what the runs stored."""
    already_warned = {message for run in runs for message in run["warnings"]["message"]}
    doubts = [message for message in warnings if message not in already_warned]
    for run, end in zip(runs, (steps.iloc[0], steps.iloc[-1]), strict=True):
        if not _agree(end, stored := items(run)):
            doubts.append(_restated(run.id, stored))
    return doubts


@step("Set last year beside this one", cache=False)
def compare_years(plan: LastYear, day: date, insurer: Insurer, steps: pd.DataFrame | None, fault: str) -> Tables:
    """`fault` says why there are no `steps`."""
    today, stored = insurer.position(in_force(insurer.rules, day)), plan.stored_bridge
    if steps is None and stored is not None and _agree(stored.iloc[-1], today):
        steps = stored
        warn(
            say(
                "bridge-carried-over",
                "Last year's run, {run}, cannot be valued in this workspace. The bridge is that of the run which this"
                " one repeats, and was not computed again.",
                run=plan.run_id,
            )
        )
    elif fault:
        warn(say("no-bridge", "There is no bridge from last year's run, {run}. {fault}", run=plan.run_id, fault=fault))
    previous = plan.figures.set_index("item")["previous"].dropna().to_dict()
    if steps is not None and not _agree(steps.iloc[0], previous):
        warn(_restated(plan.run_id, previous))
    figures = plan.figures.assign(actual=plan.figures["item"].map(today).astype(float))
    return results(previous_run=plan.run, previous_year=figures, bridge=pd.DataFrame() if steps is None else steps)


def _as_given(insurer: Insurer) -> Insurer:
    """With the later study's deferred tax as it stands: any change in it counts under data."""
    return replace(insurer, firm=replace(insurer.firm, net_assets_today=None))


def _agree(end: "pd.Series[Any]", stored: Mapping[Any, float]) -> bool:
    return all(isclose(end[item], stored[item], rel_tol=1e-9) for item in ITEMS if item in stored)


def _restated(run_id: str, stored: Mapping[Any, float]) -> str:
    return say(
        "bridge-restated",
        "Run {run} stored a best estimate of {best_estimate:,.2f} and an SCR of {scr:,.2f}. The bridge has the figures"
        " of today's code, which differ.",
        run=run_id,
        best_estimate=stored["best_estimate"],
        scr=stored["scr"],
    )
