import asyncio
from pathlib import Path

import pytest

import orsaflow
from orsaflow.deployments.offer import deployments_for
from orsaflow.plans.periods import deployable
from support import SECTIONS, write_study
from support.web import ask

SCHEDULE = '[schedule]\ncron = "0 6 15 2 *"\ntimezone = "Europe/Paris"\ncarry_over = ["annuities.file"]\n'


def test_a_worker_of_the_teams_pool_runs_a_deployed_study(prefect_url, command, tmp_path, monkeypatch):
    from prefect.workers.process import ProcessWorker

    monkeypatch.chdir(write_study(tmp_path, SECTIONS + SCHEDULE).parent)
    status, out, _ = command("deploy", "study.toml", "--pool", "actuaries", "--workspace", "results")
    assert (status, "Created the process work pool actuaries" in out) == (0, True)
    (name,) = [line.split()[1] for line in out.splitlines() if line.startswith("Deployed study/")]
    whole = ask(f"{prefect_url}/deployments/name/{name}")
    assert [own["schedule"]["timezone"] for own in whole["schedules"]] == ["Europe/Paris"]
    form = whole["parameter_openapi_schema"]["properties"]
    assert all(field["type"] and field["description"] for field in form.values())

    asked = ask(f"{prefect_url}/deployments/{whole['id']}/create_flow_run", {"parameters": {"seed": 9}})
    asyncio.run(ProcessWorker("actuaries").start(run_once=True))
    run = orsaflow.open_run(workspace=tmp_path / "results")
    assert (run.record["flow_run_id"], run.record["seed"]) == (asked["id"], 9)

    write_study(tmp_path)
    assert "Created" not in command("deploy", "study.toml", "--pool", "actuaries", "--workspace", "results")[1]
    assert ask(f"{prefect_url}/deployments/name/{name}")["schedules"] == []


def test_a_study_is_offered_whole_and_by_the_stages_that_it_has(tmp_path):
    studies = deployable([write_study(tmp_path, SECTIONS + SCHEDULE)])
    offered = {own.flow_name: own for own in deployments_for(studies, tmp_path / "w")}
    assert {"study", "valuation", "rerun"} <= offered.keys() - {"forecast"} == offered.keys()
    assert [name for name, own in offered.items() if own.schedules] == ["study"]
    (study,) = studies.values()
    with pytest.raises(orsaflow.OrsaflowError, match="Two studies would be deployed as orsa-study"):
        deployments_for({Path("/a/orsa/study.toml"): study, Path("/b/orsa/study.toml"): study}, tmp_path)
