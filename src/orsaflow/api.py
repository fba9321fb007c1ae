"""Running a study from Python."""

import importlib
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from orsaflow.errors import keep_journal
from orsaflow.example import write_example
from orsaflow.prefect_server import connected
from orsaflow.tasks.handover import reading_once
from orsaflow.tasks.loading import check_study
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.workspace import Workspace

PathLike = str | os.PathLike[str]


def run(
    study: PathLike | None = None,
    *,
    workspace: PathLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    flow: str = "study",
) -> Run:
    """Runs a study file, or the built-in example, and returns its stored results.

    `overrides` changes study keys for this run, as in `{"shock.scenarios": 20_000}`.
    A faulty study or file raises `InputError` before Prefect starts.
    """
    store = Workspace(workspace)
    if study is None:
        store.prepare()
        study = write_example(store.folder / "example", overwrite=True)
    path = Path(study).expanduser().resolve()
    logging.getLogger("orsaflow").info("Check the study and its files")
    with reading_once():
        with keep_journal():  # the run finds the same warnings again, and stores them
            check_study(path, overrides, flow)
        store.prepare()
        with connected(meanwhile=_import_slow_modules):
            from orsaflow.flows.study import FLOWS

            return store.open_run(FLOWS[flow](path, store.folder, dict(overrides or {})))


def _import_slow_modules() -> None:
    for module in ("orsaflow.flows.study", "scipy.stats", "matplotlib.backends.backend_svg"):
        importlib.import_module(module)


def open_run(run_id: str | None = None, *, workspace: PathLike | None = None) -> Run:
    """The stored results of an earlier run; by default, of the latest that completed."""
    return Workspace(workspace).open_run(run_id)
