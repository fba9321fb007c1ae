"""Telling people of a failure or a breach. A message leaves the company, so it holds no cell of any file."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect import Flow
from prefect.client.schemas import FlowRun, State
from prefect.utilities.urls import url_for
from pydantic import ValidationError

from orsaflow.errors import OrsaflowError
from orsaflow.readers.cells.source import Source
from orsaflow.readers.study import written_values
from orsaflow.reports.sections.breaches import breaches
from orsaflow.reports.sections.identity import identity, title
from orsaflow.runtime.blocks import send
from orsaflow.runtime.links import reports_url
from orsaflow.runtime.step import step
from orsaflow.schemas.study.operation import Notify
from orsaflow.warehouse.run import Run


@step("Notify", cache=False)
def notify_of_results(notify: Notify, run: Run) -> None:
    breached = breaches(run)
    if "success" not in notify.on and not (breached and "breach" in notify.on):
        return
    label = " (synthetic data)" if run.record["synthetic"] else ""
    label += " (what-if)" if identity(run).is_what_if else ""
    subject = f"{run.record['name']} at {run.record['valuation_date']:%Y-%m-%d}{label}: "
    report = f"{pages}/{run.id}/{run.report.name}" if (pages := reports_url(run.workspace)) else run.report
    body = "\n".join([*breached, f"Run {run.id}: {title(run)}", f"Report: {report}"])
    try:
        send(notify.blocks, subject + ("a threshold is breached" if breached else "completed"), body)
    except OrsaflowError as error:
        raise OrsaflowError(f"The results and report of run {run.id} are stored. {error}") from None


def notify_of_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A hook, which Prefect also calls for a served run that was killed. The rest of the study may be faulty."""
    path = Path(flow_run.parameters["study"]).expanduser()
    values: dict[str, Any] = {}
    with suppress(OrsaflowError):
        values = written_values(source := Source.load(path))
        values = written_values(source, flow_run.parameters.get("overrides"))
    try:
        notify = Notify.model_validate(values.get("notify"))
    except ValidationError:
        return
    if "failure" in notify.on:
        body = [_cause(state), f"Prefect's run: {url_for(flow_run) or flow_run.id}"]
        send(notify.blocks, f"{path.parent.name}/{path.name}: the run failed", "\n".join(body))


def _cause(state: State[Any]) -> str:
    error = state.result(raise_on_failure=False) if state.is_failed() and state.data is not None else None
    if isinstance(error, OrsaflowError):
        return error.without_cells()
    return f"It stopped on a {type(error).__name__}." if error else "Its process was stopped."
