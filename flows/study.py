"""A study from its files to its report: whole, one stage of it, or again from a stored run."""

from datetime import date, datetime
from pathlib import Path
from typing import Any

from prefect import Flow, flow
from prefect.context import FlowRunContext
from prefect.runtime import flow_run

from orsaflow.flows.assumptions import with_fields
from orsaflow.flows.calculation import carry_out
from orsaflow.plans.order import SWEEP, Order
from orsaflow.plans.rerunning import repeat
from orsaflow.plans.sweep import parse_varied, sweep_of
from orsaflow.runtime.naming import typed_name
from orsaflow.runtime.recording import Recording, recording
from orsaflow.runtime.stage import plainly
from orsaflow.schemas.study.stages import STAGES, WHOLE
from orsaflow.tasks.notification import notify_of_failure


def _flow_of(stage: str) -> Flow[..., str]:
    def run(
        study: Path,
        workspace: Path | None = None,
        overrides: dict[str, Any] | None = None,
        valuation_date: date | None = None,
        seed: int | None = None,
        basis_factor: float | None = None,
        cache: bool = True,
        label: str | None = None,
        loans_basis_factor: float | None = None,
        curve_shift: float | None = None,
        equity_change: float | None = None,
        annuity_expense: float | None = None,
        annuity_expense_inflation: float | None = None,
        loan_expense: float | None = None,
        loan_lapse: float | None = None,
        dividends: float | None = None,
        new_annuities: float | None = None,
        new_loans: float | None = None,
    ) -> str:
        """The docstring's arguments describe the form in Prefect's UI.

        Args:
            study: The study's TOML file, on the machine that runs it.
            workspace: The folder that keeps the results and the report.
            overrides: Any study keys to change for this run, such as {"shock.scenarios": 20000}.
            valuation_date: Replaces the study's date, and picks that date's files where their names have placeholders.
            seed: Replaces the study's seed.
            basis_factor: Multiplies best-estimate mortality: 0.9 for 90% of the table. Replaces basis.factor.
            cache: Whether steps whose inputs have not changed are taken from earlier runs.
            label: Names the run in its report and in the list of runs. A name typed above does the same.
            loans_basis_factor: Multiplies the mortality of borrowers, who have their own table.
            curve_shift: Moves interest rates, and bonds with them: -0.005 for a fall of half a point.
            equity_change: Moves the price of shares: -0.25 for a fall of a quarter.
            annuity_expense: The yearly expense of each annuity.
            annuity_expense_inflation: Its yearly growth: 0.02 for 2%.
            loan_expense: The yearly expense of each loan.
            loan_lapse: The share of borrowers who leave each year, at any seniority: 0.04 for 4%.
            dividends: The amount paid in each year of the plan.
            new_annuities: New annuities each year, as a share of today's: 0.1 for 10%.
            new_loans: New loans each year, as a share of today's.
        """
        changes = with_fields(overrides, locals())
        with recording(workspace, flow_run.id, cache) as record:
            return carry_out(record, Order.of(study, changes, stage, label or _typed_label()), _due())

    run.__name__ = run.__qualname__ = f"{stage.replace('-', '_')}_flow"
    return flow(
        name=stage,
        description="Runs every section of a study." if stage == WHOLE else f"Runs a study's {stage} stage alone.",
        flow_run_name=_run_name,
        persist_result=False,
        on_failure=[notify_of_failure],
        on_crashed=[notify_of_failure],
    )(plainly(run))


@flow(name=SWEEP, flow_run_name=lambda: _run_name(), persist_result=False)
@plainly
def sweep_flow(
    study: Path,
    workspace: Path | None = None,
    vary: list[str] | None = None,
    overrides: dict[str, Any] | None = None,
    label: str | None = None,
    cache: bool = True,
) -> str:
    """Values the study again with one key changed at a time, and stores the sensitivities.

    Args:
        study: The study's TOML file, on the machine that runs it.
        workspace: The folder that keeps the results and the report.
        vary: Each as basis.factor=0.9,1.1. With none: mortality, rates, shares, expenses and lapses, down and up.
        overrides: Any study keys to change for the whole sweep, such as {"valuation_date": "2026-12-31"}.
        label: Names the run in its report and in the list of runs. A name typed above does the same.
        cache: Whether steps whose inputs have not changed are taken from earlier runs.
    """
    order = sweep_of(Order.of(study, overrides, SWEEP, label or _typed_label()), parse_varied(vary or ()))
    with recording(workspace, flow_run.id, cache) as record:
        return _sweep(record, order)


@flow(name="rerun", flow_run_name=lambda: _run_name(), persist_result=False)
@plainly
def rerun_flow(
    run_id: str, workspace: Path | None = None, overrides: dict[str, Any] | None = None, label: str | None = None
) -> str:
    """Repeats a run from the workspace's copies of its inputs.

    Args:
        run_id: Any part of the run's id, as on its report; Prefect's id; or signed, for the last that was signed.
        workspace: The folder that keeps that run.
        overrides: Any study keys to change, such as {"basis.factor": 0.9}. With none, every step is computed again.
        label: Names the new run. A name typed above does the same.
    """
    order, as_it_was = repeat(workspace, run_id, overrides, label or _typed_label())
    with recording(workspace, flow_run.id, cache=not as_it_was) as record:
        return _sweep(record, order) if order.varied else carry_out(record, order)


def _sweep(record: Recording, order: Order) -> str:
    from orsaflow.flows.sweep import carry_out_sweep  # which imports stages that other runs may lack

    return carry_out_sweep(record, order)


def _due() -> datetime | None:
    """When a schedule meant this run to start; None if someone started it."""
    context = FlowRunContext.get()
    started = context.flow_run if context else None
    return started.expected_start_time if started and started.auto_scheduled else None


def _run_name() -> str:
    """Until the study is read. Prefect puts it in place of any name that was typed."""
    return typed_name() or _untyped_name()


def _typed_label() -> str | None:
    return name if (name := typed_name()) and name != _untyped_name() else None


def _untyped_name() -> str:
    if "run_id" in flow_run.parameters:
        return f"{flow_run.parameters['run_id']} again"
    study = Path(flow_run.parameters["study"])
    return f"{study.parent.name}/{study.name}"


FLOWS = {stage: _flow_of(stage) for stage in STAGES}
globals().update({each.fn.__name__: each for each in FLOWS.values()})  # a deployment imports its flow by this name
