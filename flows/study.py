"""A study from its files to its report: whole, one stage of it, or again from a stored run."""

from datetime import date, datetime
from pathlib import Path
from typing import Any

from prefect import Flow, flow
from prefect.context import FlowRunContext
from prefect.runtime import flow_run

from orsaflow.flows.calculation import carry_out
from orsaflow.plans.order import Order
from orsaflow.plans.rerunning import repeat
from orsaflow.runtime.recording import recording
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
        """
        typed = {"valuation_date": valuation_date, "seed": seed, "basis.factor": basis_factor}
        changes = (overrides or {}) | {key: value for key, value in typed.items() if value is not None}
        with recording(workspace, flow_run.id, cache) as record:
            return carry_out(record, Order.of(study, changes, stage), _due())

    run.__name__ = run.__qualname__ = f"{stage.replace('-', '_')}_flow"
    return flow(
        name=stage,
        description="Runs every section of a study." if stage == WHOLE else f"Runs a study's {stage} stage alone.",
        flow_run_name=_run_name,
        persist_result=False,
        on_failure=[notify_of_failure],
        on_crashed=[notify_of_failure],
    )(plainly(run))


@flow(name="rerun", flow_run_name="{run_id} again", persist_result=False)
@plainly
def rerun_flow(run_id: str, workspace: Path | None = None, overrides: dict[str, Any] | None = None) -> str:
    """Repeats a run from the workspace's copies of its inputs.

    Args:
        run_id: The run's id, or the start of it, as on its page and its report.
        workspace: The folder that keeps that run.
        overrides: Any study keys to change, such as {"basis.factor": 0.9}. With none, every step is computed again.
    """
    order, as_it_was = repeat(workspace, run_id, overrides)
    with recording(workspace, flow_run.id, cache=not as_it_was) as record:
        return carry_out(record, order)


def _due() -> datetime | None:
    """When a schedule meant this run to start; None if someone started it."""
    context = FlowRunContext.get()
    own = context.flow_run if context else None
    return own.expected_start_time if own and own.auto_scheduled else None


def _run_name() -> str:
    study = Path(flow_run.parameters["study"])
    return f"{study.parent.name}/{study.name}"


FLOWS = {stage: _flow_of(stage) for stage in STAGES}
globals().update({each.fn.__name__: each for each in FLOWS.values()})  # a deployment imports its flow by this name
