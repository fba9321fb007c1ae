"""Asking again for a stored run, from the workspace's copies of its inputs."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from orsaflow.errors import Fault, InputError
from orsaflow.plans.order import Order, as_recorded
from orsaflow.readers.cells.source import Source
from orsaflow.readers.study import value_at, written_values
from orsaflow.schemas.names import typed_text
from orsaflow.schemas.study.cron import check_cron
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.workspace import Workspace


def order_again(workspace: Workspace, run: Run, overrides: Mapping[str, Any] | None = None) -> Order:
    """A file is opened anew only if the overrides name it, or move it through a placeholder."""
    rows = {row["role"]: row for row in run["inputs"].to_dict("records")}

    def kept(role: str) -> Source:
        row = rows[role]
        if (content := workspace.kept_input(row["sha256"])) is None:
            place, cause = workspace.folder / "inputs" / row["sha256"], f"this copy of {row['file']} is gone or damaged"
            raise InputError(Fault(str(place), cause, "Restore it from a backup, or from the original", key=role))
        return Source(row["file"], row["path"], content)

    source, stage, now = kept("study"), run.record["flow"], as_recorded(overrides)
    before = json.loads(run.record["overrides"]) | _without_unreadable_schedule(run)
    merged = _merged(before, now, written_values(source))
    old, new = (_named(Order(source, own, stage)) for own in (before, merged))
    same = [key for key in new if key in rows and new[key] == old.get(key) and not _reached(key, now)]
    same += [role for role in rows if role.startswith("sweep:")]
    varied = json.loads(run.record["varied"]) if pd.notna(run.record["varied"]) else None
    return Order(source, merged, stage, {key: kept(key) for key in same}, run.id, varied=varied)


def repeat(
    folder: Path | None, run_id: str, overrides: Mapping[str, Any] | None, label: str | None = None
) -> tuple[Order, bool]:
    """Also says whether the run is repeated as it was, to prove its figures. Nothing may then come from the cache."""
    workspace = Workspace(folder)
    run = workspace.find_run(run_id)
    if not (label or overrides) and pd.notna(run.record["label"]):  # with other keys, the label would mislead
        label = run.record["label"]
    order = replace(order_again(workspace, run, overrides), label=typed_text(label, "The label"))
    return order, run.record["state"] == "completed" and not overrides


def _without_unreadable_schedule(run: Run) -> dict[str, None]:
    """A stored study may have a cron that is refused today. It moves no figure, so it must not bar a rerun."""
    try:
        if schedule := json.loads(run.record["study"]).get("schedule"):
            check_cron(schedule["cron"])
    except ValueError:
        return {"schedule": None}
    return {}


def _named(order: Order) -> dict[str, object]:
    study = order.study()
    return {**study.tables(), **study.files()}


def _reached(key: str, overrides: Mapping[str, Any]) -> bool:
    return any(f"{key}.".startswith(f"{own}.") for own in overrides)


def _merged(before: Mapping[str, Any], now: Mapping[str, Any], written: Mapping[str, Any]) -> dict[str, Any]:
    """One set of overrides that does what the two do in turn."""
    merged = {key: value for key, value in before.items() if not _reached(key, now)}
    for key, value in now.items():
        undoes = value in (None, "") and any(_reached(own, {key: value}) for own in before)
        if not (undoes and value_at(written, key) is None):
            merged[key] = value
    return merged
