"""A workspace's runs, and what a prune did to them, on the terminal."""

import sys

import pandas as pd

from orsaflow.reports.sections.history import listing
from orsaflow.reports.sections.identity import text_of
from orsaflow.reports.terminal.summary import print_frame, print_sheet
from orsaflow.reports.words.figures import Sheet, percent
from orsaflow.warehouse.pruning import Pruning
from orsaflow.warehouse.workspace import Workspace

_ALWAYS = ("run_id", "name", "valuation_date", "state", "synthetic")


def print_runs(workspace: Workspace, form: str) -> None:
    runs = listing(workspace)
    if form == "table":
        print_sheet(_brief(runs))
    else:
        print_frame(runs, form)
    for row in runs[runs["altered"] != ""].to_dict("records"):
        print(f"Warning: run {row['run_id']} has changed since it was signed: {row['altered']}.", file=sys.stderr)


def _brief(runs: pd.DataFrame) -> Sheet:
    """With no column that is empty throughout."""
    columns = {name: runs[name].astype(str).tolist() for name in _ALWAYS}
    more = {
        "label": [text_of(label) for label in runs["label"]],
        "stage": runs["flow"].tolist(),
        "ratio": ["" if pd.isna(ratio) else percent(ratio) for ratio in runs["solvency_ratio"]],
        "signed": [
            f"{by}, {at:%Y-%m-%d}{', CHANGED SINCE' * bool(altered)}" if text_of(by) else ""
            for by, at, altered in zip(runs["signed_by"], runs["signed_at"], runs["altered"], strict=True)
        ],
        "rerun_of": [text_of(parent) for parent in runs["rerun_of"]],
        "changed": runs["changed"].tolist(),
    }
    columns |= {name: cells for name, cells in more.items() if any(cells)}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Sheet(list(columns), rows, [name == "ratio" for name in columns])


def print_pruning(workspace: Workspace, pruning: Pruning, dry_run: bool) -> None:
    if len(pruning.runs):
        print_frame(pruning.runs[["run_id", "name", "label", "state"]].fillna(""), "table")
        print()
    counts = f"runs: {len(pruning.runs):,}, inputs: {pruning.inputs:,}, cache entries: {pruning.cache_entries:,}"
    size = f"{pruning.bytes_freed / 2**20:,.1f} MiB"
    if dry_run:
        print(f"Would remove {counts}. That would free {size}, and their rows in the warehouse. Nothing was removed.")
    else:
        print(f"Removed {counts}. That freed {size}.")
    if pruning.signed:
        print(f"Kept because they are signed: {pruning.signed:,}.")
    for backup in workspace.folder.glob("warehouse.format-*.duckdb"):
        print(f"{backup} dates from an upgrade, and still has the runs of that time. Delete it if you need it no more.")
