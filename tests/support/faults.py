"""Runs to stop half-way, and what must be true of a workspace afterwards. The benchmark of faults uses it too."""

import hashlib
import subprocess
import sys
import zipfile

import duckdb
import pandas as pd
import psutil

from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.warehouse.workspace import Workspace

SHOCK = "[shock]\nbands = [0]\nmean = [0.01]\nsd = [0.01]\nages = [65]\nscenarios = 500\n"


def start(study, workspace, *words, env=None):
    command = [sys.executable, "-m", "orsaflow", "run", study, "--workspace", workspace, *words]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=env)


def reach(process, step):
    """Waits until a run announces a step."""
    said = []
    for line in process.stderr:
        if step in line:
            return
        said.append(line)
    raise AssertionError(f"the run ended before {step}: {''.join(said)}")


def kill(process, patience=90):
    """kill -9. Gives the processes that the run had started, once each has ended by itself."""
    started = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()
    process.stderr.close()
    for _ in range(patience * 10):
        if not (left := [child for child in psutil.wait_procs(started, 0.1)[1] if not _is_zombie(child)]):
            return started
    for child in left:
        child.kill()
    raise AssertionError(f"left behind: {left}")


def _is_zombie(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def figures(run):
    run.load(run)
    return {name: run[name].drop(columns="run_id") for name in run}


def audit(folder, expected):
    """Each run has the `expected` figures and its report, or nothing at all. Gives the runs' states."""
    workspace = Workspace(folder)
    runs = workspace.runs()
    completed = set(runs["run_id"][runs["state"] == "completed"])
    assert "running" not in set(runs["state"]), "a dead run is shown as running"
    assert {report.name for report in (folder / "reports").iterdir()} == completed
    for run in map(workspace.find_run, runs["run_id"]):
        if run.id not in completed:
            assert list(run) == ["inputs"], f"{run.id} has part of its results"
            continue
        found = figures(run)
        assert found.keys() == expected.keys()
        for name, frame in expected.items():
            pd.testing.assert_frame_equal(found[name], frame, check_exact=True)
        assert run.report.read_text(encoding="utf-8").rstrip().endswith("</html>")
        with zipfile.ZipFile(run.workbook) as workbook:
            assert workbook.testzip() is None
    for kept in (folder / "inputs").iterdir():
        assert kept.suffix == ".partial" or hashlib.sha256(kept.read_bytes()).hexdigest() == kept.name
    with duckdb.connect(workspace.database.snapshot, read_only=True) as snapshot:
        (shown,) = snapshot.sql("SELECT count(*) FROM runs WHERE state = 'completed'").fetchone()
        for name in RESULTS.keys() - {"inputs"}:
            assert snapshot.table(name).count("*").fetchone() == (shown * len(expected.get(name, ())),)
    return runs["state"].tolist()
