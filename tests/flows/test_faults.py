import os
import signal
import time
from pathlib import Path

import duckdb
import pytest

import orsaflow
from orsaflow.tasks import publication
from support import SECTIONS, write_study
from support.faults import SHOCK, audit, figures, kill, reach, start


@pytest.fixture
def first(prefect_url, tmp_path):
    """A study, its workspace, and the figures of one whole run there."""
    study = write_study(tmp_path, SECTIONS + SHOCK)
    return study, tmp_path / "w", figures(orsaflow.run(study, workspace=tmp_path / "w"))


def test_a_killed_run_shows_as_crashed_and_takes_its_server_with_it(first):
    study, workspace, expected = first
    alone = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    process = start(study, workspace, "--set", "seed=2", env=alone)
    reach(process, "Calibrate the shock")
    assert kill(process), "it started no server"
    assert audit(workspace, expected) == ["completed", "crashed"]
    orsaflow.run(study, workspace=workspace)
    assert audit(workspace, expected) == ["completed", "crashed", "completed"]
    assert not list((workspace / "running").iterdir())
    with duckdb.connect(workspace / "snapshot.duckdb", read_only=True) as snapshot:
        assert snapshot.sql("SELECT count(*) FROM runs WHERE state = 'crashed'").fetchone() == (1,)


def test_ctrl_c_during_the_report_leaves_neither_results_nor_report(first, command, monkeypatch):
    study, workspace, expected = first
    monkeypatch.setattr(publication, "write_workbook", lambda run: signal.raise_signal(signal.SIGINT))
    status, _, err = command("run", study, "--workspace", workspace)
    assert (status, "Interrupted" in err, "Traceback" in err) == (130, True, False)
    assert audit(workspace, expected) == ["completed", "cancelled"]
    assert not list((workspace / "running").iterdir())


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's device that is always full")
def test_a_disk_that_fills_during_the_workbook_fails_the_run_cleanly(first, command, monkeypatch):
    study, workspace, expected = first
    monkeypatch.setattr(publication, "write_workbook", lambda run: Path("/dev/full").write_text("x"))
    status, _, err = command("run", study, "--workspace", workspace)
    assert (status, "No space left" in err, "Earlier runs are whole" in err) == (1, True, True)
    assert audit(workspace, expected) == ["completed", "failed"]


def test_four_runs_at_once_in_a_new_workspace_with_a_notebook_reading(prefect_url, tmp_path):
    study, workspace, rates = write_study(tmp_path), tmp_path / "w", [0.01, 0.02, 0.03, 0.04]
    processes = [start(study, workspace, "--set", f"curve.flat={rate}", "--set", f"name=at {rate}") for rate in rates]
    notebook = None
    while any(process.poll() is None for process in processes):
        if notebook is None and (workspace / "snapshot.duckdb").exists():
            notebook = duckdb.connect(workspace / "snapshot.duckdb", read_only=True)  # and never lets go
        if notebook:
            assert notebook.sql("SELECT count(*) % 150 FROM curve").fetchone() == (0,)
            assert len(orsaflow.open_run(workspace=workspace)["curve"]) == 150
        time.sleep(0.2)
    assert [(process.communicate()[1].count("Traceback"), process.returncode) for process in processes] == [(0, 0)] * 4
    notebook.close()
    with duckdb.connect(workspace / "snapshot.duckdb", read_only=True) as snapshot:
        found = snapshot.sql("SELECT DISTINCT name, spot_rate, run_id FROM curve JOIN runs USING (run_id) ORDER BY 1")
        names, stored, ids = zip(*found.fetchall(), strict=True)
    assert (names, list(stored)) == (tuple(f"at {rate}" for rate in rates), rates)
    runs = [orsaflow.open_run(run_id, workspace=workspace) for run_id in ids]
    values = [run["policy_values"]["best_estimate"].sum() for run in runs]
    assert values == sorted(set(values), reverse=True)
    assert all(name in run.report.read_text(encoding="utf-8") for name, run in zip(names, runs, strict=True))
