"""A workspace's runs side by side, for the terminal and the browser."""

import re

import pandas as pd

from orsaflow.reports.sections.identity import is_what_if, said
from orsaflow.warehouse.changes import changes_of
from orsaflow.warehouse.history import headline_figures, study_files
from orsaflow.warehouse.signing import alterations
from orsaflow.warehouse.workspace import Workspace


def listing(workspace: Workspace) -> pd.DataFrame:
    """`runs()`, with each one's headline figures, its changed keys in words, and what is altered if it is signed."""
    runs = workspace.runs()
    opened = [workspace.run_of(row) for _index, row in runs.iterrows()]
    changes = [changes_of(run) for run in opened]
    return runs.join(headline_figures(workspace), "run_id").assign(
        changed=["; ".join(map(said, changed)) for changed in changes],
        what_if=pd.Series([is_what_if(changed) for changed in changes], dtype=bool),
        altered=[", ".join(alterations(run)) for run in opened],
    )


def of_record(runs: pd.DataFrame) -> pd.DataFrame:
    """For each `series` and date, the run that stands for it: the last signed, or else the latest that is no what-if.

    A series is a study's name less any year in it, so that ORSA 2025 and ORSA 2026 are one.
    """
    valued = runs.dropna(subset="solvency_ratio")
    valued = valued[(valued["signed_at"].notna() | ~valued["what_if"]) & (valued["altered"] == "")]
    series = [" ".join(re.sub(r"(?<!\d)(19|20)\d\d(?!\d)", "", name).split()).strip(" ,-_") for name in valued["name"]]
    ordered = valued.assign(series=series).sort_values(["signed_at", "finished_at"], na_position="first")
    return ordered.drop_duplicates(["series", "valuation_date"], keep="last").sort_values(["series", "valuation_date"])


def base_runs(workspace: Workspace, runs: pd.DataFrame) -> dict[str, str]:
    """For each what-if, the run of the same study file and date with nothing changed: signed, or else the latest."""
    valued = runs.dropna(subset="best_estimate").assign(file=runs["run_id"].map(study_files(workspace)))
    plain = valued[~valued["what_if"]].sort_values(["signed_at", "finished_at"], na_position="first")
    latest = {(row["file"], row["valuation_date"]): row["run_id"] for row in plain.to_dict("records")}
    what_ifs = valued[valued["what_if"]].to_dict("records")
    return {row["run_id"]: base for row in what_ifs if (base := latest.get((row["file"], row["valuation_date"])))}
