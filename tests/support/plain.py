"""A whole study through the real flows and tasks, as plain functions: quick, for tests of figures and of pages."""

from contextlib import ExitStack, contextmanager, nullcontext
from unittest import mock

from prefect import Flow

from orsaflow import api
from orsaflow.flows import publication
from orsaflow.flows.calculation import carry_out
from orsaflow.plans.order import Order
from orsaflow.runtime import outage
from orsaflow.runtime.recording import recording
from orsaflow.runtime.step import directly


@contextmanager
def without_prefect(report=True):
    """Inside, `orsaflow.run` and the command line need no server. Nothing is cached."""
    with ExitStack() as stack, directly():
        for owner, name, plain in (
            (Flow, "__call__", lambda flow, *args, **kwargs: flow.fn(*args, **kwargs)),
            (api, "connected", lambda **_: nullcontext()),
            (outage, "watching_server", nullcontext),
            (publication, "show_headline", lambda *_: None),
            *([] if report else [(publication, "write_report", lambda *_: None)]),
        ):
            stack.enter_context(mock.patch.object(owner, name, plain))
        yield


def run_plainly(study, workspace, overrides=None, flow="study", report=False):
    """Gives the stored run, with no report unless asked."""
    with without_prefect(report), recording(workspace, None, cache=False) as run:
        return run.workspace.open_run(carry_out(run, Order.of(study, overrides, flow)))
