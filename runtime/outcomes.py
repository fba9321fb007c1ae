"""How a step or a flow ends, as Prefect's server hears it: in plain words, and with no cell of any file."""

import logging
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from prefect.client.schemas.objects import State, StateType

from orsaflow.errors import OrsaflowError
from orsaflow.runtime.graph import current_graph
from orsaflow.runtime.outage import server_fault

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Stopped(OrsaflowError):
    """Work that was given up, because another part of the run failed or the user interrupted it."""


class _Failure(State[Any]):
    """Keeps the whole error for the caller. Prefect logs a state's repr, so that has the message alone."""

    def __repr__(self) -> str:
        return str(self.message)


def failure(error: Exception) -> State[Any]:
    """To be returned, since Prefect would send an error that is raised to its server, with its traceback."""
    if isinstance(error, OrsaflowError):
        message = error.without_cells()
    elif server_fault(error):
        message = "Prefect's server stopped answering."
    else:
        place = traceback.extract_tb(error.__traceback__)[-1]
        message = (
            f"It stopped on a {type(error).__name__}, in {Path(place.filename).name} at line {place.lineno}. "
            "This is a fault of orsaflow; the workspace's table of runs has the details."
        )
    stopped = isinstance(error, Stopped)
    return _Failure(type=StateType.CANCELLED if stopped else StateType.FAILED, message=message, data=error)


def result_of(state: State[Any]) -> Any:
    """Raises the error of a state that has one."""
    value = getattr(state.data, "result", state.data)
    if not state.is_completed() and isinstance(value, BaseException):
        raise value
    return state.result()


@contextmanager
def stoppable() -> Iterator[threading.Event]:
    """Once the event is set, or the block is left, work that was started inside stops at its next step or chunk."""
    token = _stop.set(stop := threading.Event())
    try:
        yield stop
    finally:
        stop.set()
        _stop.reset(token)


def stop_if_asked() -> None:
    if (stop := _stop.get()) and stop.is_set():
        raise Stopped("Given up, because the run has stopped.")


def _name_the_step(record: logging.LogRecord) -> bool:
    """Prefect's own lines, such as "Finished in state Completed()", do not say of what."""
    name = getattr(record, "task_run_name", None) or getattr(record, "flow_run_name", None)
    if name and current_graph.get() and name not in record.getMessage():
        record.msg, record.args = f"{name}: {record.getMessage()}", ()
    if record.exc_info and record.exc_info[0] is None:  # a failure that was returned has no traceback
        record.exc_info = None
    return True


for _logger in ("prefect.task_runs", "prefect.flow_runs"):
    logging.getLogger(_logger).addFilter(_name_the_step)
