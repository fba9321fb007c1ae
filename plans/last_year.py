"""Which stored run stands for last year, and what it said."""

import json
from dataclasses import dataclass

import pandas as pd

from orsaflow.errors import OrsaflowError, warn
from orsaflow.plans.order import Order
from orsaflow.schemas.results.last_year import COMPARED, COMPARED_RATIOS
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.schemas.study.stages import WHOLE
from orsaflow.sentences import say
from orsaflow.warehouse.changes import changes_of
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.signing import alterations
from orsaflow.warehouse.workspace import Workspace


@dataclass(frozen=True)
class LastYear:
    run: pd.DataFrame  # the row of `previous_run`
    figures: pd.DataFrame  # `previous_year`, without this year's
    bridged: bool = True  # False in the rerun of a run that had no bridge
    stored_bridge: pd.DataFrame | None = None  # in a rerun: that of the run which it repeats

    @property
    def run_id(self) -> str:
        return str(self.run["last_run"].iloc[0])


def plan_last_year(workspace: Workspace, run_id: str, order: Order, study: Study) -> LastYear | None:
    """No fault in a stored run may cost this one its results."""
    try:
        return _last_year(workspace, run_id, order, study) if study.books and order.stage in (WHOLE, "orsa") else None
    except (OrsaflowError, LookupError, ValueError) as error:
        fault = error.without_cells() if isinstance(error, OrsaflowError) else type(error).__name__
        warn(say("last-year-unread", "Last year's run cannot be read, so this one stands alone. {fault}", fault=fault))
        return None


def _last_year(workspace: Workspace, run_id: str, order: Order, study: Study) -> LastYear | None:
    """A rerun keeps the last year of the run that it repeats, whatever the workspace has gained or lost since."""
    runs, today = workspace.runs().set_index("run_id", drop=False), pd.Timestamp(study.valuation_date)
    if order.rerun_of in runs.index:
        first = workspace.run_of(runs.loc[runs["run_id"] == order.rerun_of].iloc[0])
        if first.record["state"] == "completed" and first.record["valuation_date"] == today:
            if "previous_run" in first:
                return _as_before(first)
            if json.loads(first.record["overrides"]) == dict(order.overrides):
                return None
    previous = _previous(workspace, runs, study, bool(runs["synthetic"][run_id]))
    if previous and previous.record["name"] != study.name:
        warn(
            say(
                "last-year-other-name",
                "Last year's figures are those of the study “{name}”, run {run}. Check that it is the same firm.",
                name=previous.record["name"],
                run=previous.id,
            )
        )
    if previous and alterations(previous):
        message = say(
            "last-year-altered",
            "Last year's run, {run}, has changed since it was signed, so its figures here may not be those that were"
            " approved. `orsaflow verify` says what has changed.",
            run=previous.id,
        )
        warn(message, first_page=True)
    return _read(previous, today) if previous else None


def _previous(workspace: Workspace, runs: pd.DataFrame, study: Study, synthetic: bool) -> Run | None:
    """Of the calendar year before: under the same name, a year to the day and signed, as far as there is one."""
    today = pd.Timestamp(study.valuation_date)
    runs = runs[(runs["state"] == "completed") & (runs["valuation_date"].dt.year == today.year - 1)]
    runs = runs[(runs["synthetic"] <= synthetic) & (runs["signed_by"].notna() | (runs["flow"] == WHOLE))]
    ranked = runs.assign(
        namesake=runs["name"] == study.name,
        a_year_ago=runs["valuation_date"].dt.month == today.month,
        signed=runs["signed_by"].notna(),
    ).sort_values(["namesake", "a_year_ago", "signed", "valuation_date", "signed_at", "finished_at"], ascending=False)
    for _, row in ranked.iterrows():
        run = workspace.run_of(row[runs.columns])
        if "provisions" in run and (row["signed"] or not any(change.is_assumption for change in changes_of(run))):
            return run
    return None


def _read(run: Run, today: pd.Timestamp) -> LastYear:
    parameters, record = run["regulatory_parameters"], run.record
    rules = parameters["rules"][parameters["leads"]].iloc[0]
    capital = run["capital"].set_index(["rules", "item"])["value"][rules]
    figures = pd.DataFrame({"item": [*COMPARED, *COMPARED_RATIOS]})
    figures["previous"] = figures["item"].map(capital)
    plan = run["orsa"]
    plan = plan[(plan["scenario"] == CENTRAL) & (plan["year"] == today.year)]
    if len(plan) and record["valuation_date"].month == today.month:
        figures["planned"] = figures["item"].map(plan.iloc[0]).astype(float)
    row = {key: record[key] for key in ("name", "valuation_date", "synthetic", "signed_by")}
    return LastYear(pd.DataFrame([row | {"last_run": run.id, "rules": rules}]), figures)


def _as_before(first: Run) -> LastYear:
    run, figures, bridge = (first[name].drop(columns="run_id") for name in ("previous_run", "previous_year", "bridge"))
    return LastYear(run, figures.drop(columns="actual"), "bridge" in first, bridge if "bridge" in first else None)
