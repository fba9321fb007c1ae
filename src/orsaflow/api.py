"""Running, repeating and comparing studies from Python."""

import importlib
import json
import logging
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from orsaflow.errors import OrsaflowError, OrsaflowWarning, keep_journal, warn
from orsaflow.example import write_example
from orsaflow.runtime.certificates import one_certificate_on_loopback
from orsaflow.runtime.prefect_server import connected
from orsaflow.versions import refuse_changed_code
from orsaflow.warehouse.difference import Difference
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.signing import alterations, altered_since_signed
from orsaflow.warehouse.workspace import Workspace

if TYPE_CHECKING:
    from orsaflow.plans.order import Order

PathLike = str | os.PathLike[str]


def run(
    study: PathLike | None = None,
    *,
    workspace: PathLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    flow: str = "study",
    cache: bool = True,
    label: str | None = None,
) -> Run:
    """Runs a study file, or the built-in example, and returns its stored results.

    `overrides` changes study keys for this run, as in `{"shock.scenarios": 20_000}`, and `label` names it.
    A faulty study or file raises `InputError` before Prefect starts.
    """
    refuse_changed_code()
    from orsaflow.plans.order import SWEEP, Order

    store = Workspace(workspace)
    if study is None:
        store.prepare()
        study = write_example(store.folder / "example", overwrite=True)
    if flow == SWEEP:
        return sweep(study, workspace=store.folder, overrides=overrides, cache=cache, label=label)
    order = Order.of(Path(study), overrides, flow, label)
    with _checked(order, store, cache):
        from orsaflow.flows.study import FLOWS

        options = {"overrides": dict(order.overrides), "cache": cache, "label": order.label}
        return _stored(store, partial(FLOWS[flow], Path(order.source.path), store.folder, **options))


def sweep(
    study: PathLike,
    vary: Mapping[str, Sequence[Any]] | None = None,
    *,
    workspace: PathLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
    label: str | None = None,
) -> Run:
    """Values a study, and again with one key changed at a time, as one run with the table `sensitivities`.

    `vary` is as `{"basis.factor": [0.9, 1.1]}`. With none: mortality, rates, shares, expenses and lapses, down and up.
    """
    refuse_changed_code()
    from orsaflow.plans.order import SWEEP, Order, as_recorded
    from orsaflow.plans.sweep import parse_varied, sweep_of

    store, recorded = Workspace(workspace), as_recorded(vary)
    listed = {key: values if isinstance(values, list) else [values] for key, values in recorded.items()}
    settings = [f"{key}={json.dumps(values)[1:-1]}" for key, values in listed.items()]
    order = sweep_of(Order.of(Path(study), overrides, SWEEP, label), parse_varied(settings))
    with _checked(order, store, cache):
        from orsaflow.flows.study import sweep_flow

        path, changes = Path(order.source.path), dict(order.overrides)
        return _stored(store, partial(sweep_flow, path, store.folder, settings, changes, order.label, cache))


def rerun(
    run: Run | str,
    *,
    workspace: PathLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    label: str | None = None,
) -> Run:
    """Repeats a run from the workspace's copies of its inputs, as a new run.

    A completed run is computed again in full. With `overrides`, or after a failure, unchanged steps are reused.
    """
    refuse_changed_code()
    from orsaflow.plans.order import as_recorded
    from orsaflow.plans.rerunning import repeat

    store = _home_of(run, workspace)
    earlier = store.find_run(run if isinstance(run, str) else run.id)
    order, as_it_was = repeat(store.folder, earlier.id, overrides, label)
    with _checked(order, store, cache=not as_it_was):
        from orsaflow.flows.study import rerun_flow

        return _stored(store, partial(rerun_flow, earlier.id, store.folder, as_recorded(overrides), order.label))


def open_run(run_id: str | None = None, *, workspace: PathLike | None = None) -> Run:
    """The stored results of a run, by any part of its id or as `"signed"`; by default, of the latest that completed.

    It warns if the run has changed since it was signed.
    """
    stored = Workspace(workspace).open_run(run_id)
    if altered := alterations(stored):
        warnings.warn(altered_since_signed(stored, altered), OrsaflowWarning, stacklevel=2)
    return stored


def runs(workspace: PathLike | None = None) -> pd.DataFrame:
    """Every run of a workspace, oldest first."""
    return Workspace(workspace).runs()


def diff(a: Run | str, b: Run | str, *, workspace: PathLike | None = None) -> Difference:
    """What changed from one run to another: inputs, assumptions, versions and figures."""
    return Difference(_opened(a, workspace), _opened(b, workspace))


def bridge(a: Run | str, b: Run | str, *, workspace: PathLike | None = None) -> pd.DataFrame:
    """From one run's best estimate and SCR to a later one's, by the steps time, data, mortality, curve and rules."""
    runs = _opened(a, workspace), _opened(b, workspace)
    first, second = (_home_of(own, None).folder for own in runs)
    if first != second:
        raise OrsaflowError("A bridge needs both runs in one workspace. Run the earlier study in the later one's.")
    if lacking := [own.id for own in runs if "capital" not in own]:
        raise OrsaflowError(f"Run {lacking[0]} values no book, so there is nothing to bridge.")
    with connected(meanwhile=_import_slow_modules):
        from orsaflow.flows.comparison import bridge_flow
        from orsaflow.runtime.outage import watching_server

        with watching_server():
            steps, doubts = bridge_flow(runs[0].id, runs[1].id, first)
    for doubt in doubts:
        warn(doubt)
    return steps


def _opened(run: Run | str, workspace: PathLike | None) -> Run:
    return open_run(run, workspace=workspace) if isinstance(run, str) else run


def _home_of(run: Run | str, workspace: PathLike | None) -> Workspace:
    return Workspace(workspace if isinstance(run, str) else run.workspace)


@contextmanager
def _checked(order: "Order", store: Workspace, cache: bool) -> Iterator[None]:
    """Refuses a faulty order, and only then connects to Prefect."""
    from orsaflow.plans.check import check_local_files
    from orsaflow.plans.reading import read
    from orsaflow.runtime.cache import ahead, caching

    logging.getLogger("orsaflow").info("Check the study and its files")
    with caching(store.folder if cache else None):
        with keep_journal():  # the run gives the warnings again
            check_local_files(order, lambda reading: ahead(read, reading))
        store.prepare()
        with connected(meanwhile=_import_slow_modules), one_certificate_on_loopback():
            yield


def _stored(store: Workspace, carry_out: Callable[[], str]) -> Run:
    """A run whose results are stored has succeeded, even if Prefect's server is no longer there to hear it."""
    from orsaflow.runtime.outage import ServerLostError, watching_server

    try:
        with watching_server():
            return store.open_run(carry_out())
    except ServerLostError as lost:
        if not lost.run_id:
            raise OrsaflowError(f"{lost} No run was stored. Start it, and run again.") from None
        run = store.find_run(lost.run_id)
        if run.record["state"] != "completed":
            raise OrsaflowError(f"{lost} Run {run.id} has no results. To resume: orsaflow rerun {run.id}") from None
        lacking = "Prefect may not show its end"
        if json.loads(run.record["study"]).get("notify") and pd.isna(run.record["rerun_of"]):
            lacking += ", and its notifications may not have been sent"
        said = f"Warning: {lost} The results and report of run {run.id} are stored, but {lacking}."
        logging.getLogger("orsaflow").warning(said)
        return run


def _import_slow_modules() -> None:
    importlib.import_module("orsaflow.flows.study")
