"""Removing old runs that nobody signed.

A note of their files is written first, their rows then go in one transaction, and the files after. So a prune that
is killed leaves each run whole or gone, and the next one finds the note and finishes.
"""

import json
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from pathlib import Path

import pandas as pd

from orsaflow.errors import OrsaflowError
from orsaflow.schemas.results.lineage import INPUTS
from orsaflow.warehouse import tables
from orsaflow.warehouse.files import write_whole
from orsaflow.warehouse.workspace import Workspace

_NOTE = "pruning.json"
# Only whoever has the warehouse's turn writes these, so during a prune any of them is a dead process's.
_PARTIALS = ("*.duckdb.*.partial", "*.duckdb.*.partial.wal", "inputs/*.partial", f"{_NOTE}.*.partial")


@dataclass(frozen=True)
class Pruning:
    """What a prune removed, or would."""

    runs: pd.DataFrame
    """Their rows of the table `runs`."""
    signed: int
    """The runs that were old enough, and stay because they are signed."""
    inputs: int
    cache_entries: int
    bytes_freed: int
    """A dry run counts the files alone, and not what the warehouse and its snapshot would lose."""


def prune(workspace: Workspace, before: date, dry_run: bool = False) -> Pruning:
    workspace.runs()  # which refuses a folder that is no workspace
    folder, cutoff = workspace.folder, datetime.combine(before, time())
    with workspace.database.turn():
        runs = workspace.runs()
        old = (runs["started_at"] < cutoff) & (runs["state"] != "running")
        going = old & runs["signed_at"].isna()
        staying = set(runs["run_id"][~going])
        with workspace.database.reading() as connection:
            inputs = tables.fetch_of_all_runs(connection, INPUTS)
        noted = _noted(folder)
        ids = {*runs["run_id"][going], *noted["runs"]} - staying
        needed = inputs["run_id"].isin(staying)
        hashes = {*inputs["sha256"][~needed], *noted["inputs"]} - set(inputs["sha256"][needed])
        copies = _among(folder / "inputs", hashes)
        quiet_until = min([cutoff, *runs["started_at"][runs["state"] == "running"]])
        entries = _cache_entries(workspace, ids, staying, quiet_until)
        reports = [*_among(folder / "reports", ids), *_among(workspace.drafts, ids)]
        files = [*copies, *entries, *reports, *_among(folder / "cache", {workspace.cache_note(id).name for id in ids})]
        if dry_run:
            freed = _size(files)
        else:
            size = _size([folder])
            _remove(workspace, ids, hashes, files)
            freed = max(size - _size([folder]), 0)
    return Pruning(runs[going].reset_index(drop=True), int((old & ~going).sum()), len(copies), len(entries), freed)


def _remove(workspace: Workspace, ids: Collection[str], hashes: Collection[str], files: Iterable[Path]) -> None:
    folder, note = workspace.folder, workspace.folder / _NOTE
    for partial in [partial for pattern in _PARTIALS for partial in folder.glob(pattern)]:
        partial.unlink(missing_ok=True)
    if not (ids or hashes or files or note.exists()):
        return
    try:
        write_whole(note, json.dumps({"runs": sorted(ids), "inputs": sorted(hashes)}).encode())
        with workspace.database.writing() as connection:
            tables.delete_runs(connection, ids)
        for path in files:
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        workspace.database.compact()
        if workspace.database.refresh_snapshot():
            note.unlink()
    except (OSError, OrsaflowError) as error:
        raise OrsaflowError(
            f"The prune stopped: {str(error).rstrip('.')}. Each run is whole or gone. Prune again to finish; if the "
            f"disk is full, first delete {folder / 'cache'}."
        ) from None


def _cache_entries(workspace: Workspace, going: Iterable[str], staying: Iterable[str], until: datetime) -> list[Path]:
    """Those of the runs that go, and any that no run claims, such as a killed one's, if unused since that time."""
    theirs, needed = ({key for id in ids for key in workspace.cache_use(id)} for ids in (going, staying))
    entries = []
    for entry in (workspace.folder / "cache").glob("*.step"):
        with suppress(OSError):
            unused = entry.stat().st_mtime < until.replace(tzinfo=UTC).timestamp()
            if entry.stem not in needed and (entry.stem in theirs or unused):
                entries.append(entry)
    return entries


def _noted(folder: Path) -> dict[str, list[str]]:
    with suppress(FileNotFoundError, ValueError):
        return dict(json.loads((folder / _NOTE).read_bytes()))
    return {"runs": [], "inputs": []}


def _among(folder: Path, names: Collection[str]) -> list[Path]:
    """From the folder's own listing, so that no stored name can lead out of it."""
    return [path for path in folder.glob("*") if path.name in names]


def _size(paths: Iterable[Path]) -> int:
    total = 0
    for file in (file for path in paths for file in (path.rglob("*") if path.is_dir() else [path])):
        with suppress(OSError):
            total += file.stat().st_size * file.is_file()
    return total
