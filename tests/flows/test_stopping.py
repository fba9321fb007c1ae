"""Runs that are killed or cancelled, or that lose their server: what the workspace, Prefect and the user are told."""

import os
import signal
import subprocess
import sys

import pytest

from orsaflow.runtime.prefect_server import TemporaryServer
from orsaflow.warehouse.workspace import Workspace
from support import write_study
from support.faults import kill, reach
from support.web import ask, eventually

# The command line, held up once at a method of the workspace until it gets a line.
HELD = """
import sys
from orsaflow.cli import main
from orsaflow.runtime import outage
from orsaflow.warehouse.workspace import Workspace

name = sys.argv.pop(1)
method, outage.PATIENCE = getattr(Workspace, name), 0.5

def held(*args, **kwargs):
    result = method(*args, **kwargs)
    print("Held", file=sys.stderr, flush=True)
    sys.stdin.readline()
    return result

setattr(Workspace, name, held)
main()
"""


def held_after(method, folder, environment=None):
    words = [sys.executable, "-c", HELD, method, "run", write_study(folder), "--workspace", folder / "w"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    process = subprocess.Popen(words, text=True, env=os.environ | (environment or {}), **pipes)
    reach(process, "Held")
    return process


def states(url, flow_run_id):
    """Of a flow run, then of its steps, and of its subflows with theirs."""
    steps = ask(f"{url}/task_runs/filter", {"flow_runs": {"id": {"any_": [flow_run_id]}}})
    subflows = ask(f"{url}/flow_runs/filter", {"flow_runs": {"parent_flow_run_id": {"any_": [flow_run_id]}}})
    own = [run["state_type"] for run in (ask(f"{url}/flow_runs/{flow_run_id}"), *steps)]
    return own + [state for subflow in subflows for state in states(url, subflow["id"])]


def test_a_killed_run_does_not_stay_running_in_prefect(prefect_url, tmp_path):
    process = held_after("complete_run", tmp_path)
    (flow_run_id,) = Workspace(tmp_path / "w").runs()["flow_run_id"]
    eventually(lambda: states(prefect_url, flow_run_id).count("RUNNING") > 1)
    kill(process)
    ended = states(prefect_url, flow_run_id)
    assert (ended[0], set(ended)) == ("CRASHED", {"COMPLETED", "CRASHED"})


def test_a_cancelled_run_that_has_to_be_killed_is_still_cancelled(prefect_url, tmp_path):
    process, workspace = held_after("draft_report", tmp_path), Workspace(tmp_path / "w")
    (flow_run_id,) = workspace.runs()["flow_run_id"]
    ask(f"{prefect_url}/flow_runs/{flow_run_id}/set_state", {"state": {"type": "CANCELLING"}, "force": True})
    kill(process)
    assert (states(prefect_url, flow_run_id)[0], workspace.runs()["state"].tolist()) == ("CANCELLED", ["cancelled"])


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such signal")
def test_a_run_that_is_told_to_stop_is_cancelled(prefect_url, tmp_path):
    process = held_after("draft_report", tmp_path)
    process.send_signal(signal.SIGTERM)  # as Prefect's runner does on Cancel
    process.communicate("\n", timeout=120)
    assert Workspace(tmp_path / "w").runs()["state"].tolist() == ["cancelled"]


def test_a_lost_server_costs_one_line_that_names_the_run(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    server, runs = TemporaryServer(), {}
    try:
        for method in ("start_run", "complete_run"):
            (tmp_path / method).mkdir()
            runs[method] = held_after(method, tmp_path / method, server.environment())
    finally:
        server.process.kill()
    for process in runs.values():
        print(file=process.stdin, flush=True)
    early, late = (process.communicate(timeout=120)[1] for process in runs.values())
    stopped, stored = (Workspace(tmp_path / method / "w").runs().iloc[0] for method in runs)
    lost = f"The Prefect server at {server.url()} stopped answering."
    assert "Traceback" not in early + late
    assert (runs["complete_run"].returncode, stored.state) == (0, "completed")
    assert late.splitlines()[-1].startswith(f"Warning: {lost} The results and report of run {stored.run_id} are stored")
    assert (runs["start_run"].returncode, stopped.state, stopped.error) == (
        1,
        "failed",
        "Prefect's server stopped answering.",
    )
    assert early.splitlines()[-1].startswith(f"Error: {lost} Run {stopped.run_id} has no results")
