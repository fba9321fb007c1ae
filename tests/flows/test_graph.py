"""The run as Prefect's server sees it, and our tasks in a team's own flow."""

import ast
import subprocess
import sys
import time

import pandas as pd
import pytest
from prefect import Task, flow
from prefect.client.orchestration import get_client

import orsaflow
from orsaflow.errors import OrsaflowError
from orsaflow.plans.check import check_study
from orsaflow.schemas.results.catalogue import results
from orsaflow.warehouse.workspace import Workspace
from support import BOOK, ROOT, SECTIONS, known_population, write_study

STUDY = """
[population]
file = "population.csv"
[forecast]
models = ["cbd"]
scenarios = 0
backtest_years = 0
[assets]
file = "assets.csv"
[orsa]
years = 1
default_stresses = false
reverse_stress = false
stresses = { up = { rates = 0.01 }, down = { rates = -0.01 } }
"""


def server(method, route, **body):
    with get_client(sync_client=True) as client:
        return client._client.request(method, route, json=body or None).json()


def eventually(look, wanted):
    """Prefect records tasks and logs a moment after they end."""
    for _ in range(240):
        if wanted(found := look()):
            break
        time.sleep(0.25)
    return found


def nodes_of(flow_run_id):
    return dict(server("GET", f"/flow_runs/{flow_run_id}/graph-v2")["nodes"])


def parents(nodes):
    """By label. A subflow's is its flow's name and its run's."""
    label = {key: node["label"].rpartition(" / ")[2] for key, node in nodes.items()}
    return {label[key]: {label[edge["id"]] for edge in node["parents"]} for key, node in nodes.items()}


def graphs(run):
    """Of the run, and of each of its stages."""
    stages = nodes_of(run.record["flow_run_id"])
    ids = {node["label"].rpartition(" / ")[2]: key for key, node in stages.items()}
    eventually(lambda: parents(nodes_of(ids["publication"])), lambda found: "Show the headline figures" in found)
    return {"run": parents(stages), **{stage: parents(nodes_of(key)) for stage, key in ids.items()}}


def test_the_example_is_eight_stages_with_the_edges_of_its_plans(example_run):
    found = graphs(example_run)
    assert found["run"] == {
        "ingestion": set(),
        "experience": {"ingestion"},
        "forecast": {"ingestion"},
        "valuation": {"ingestion", "forecast"},
        "longevity": {"ingestion", "experience", "forecast", "valuation"},
        "economic-capital": {"ingestion", "longevity", "valuation"},
        "orsa": {"ingestion", "valuation", "longevity"},
        "publication": {"ingestion", "experience", "forecast", "valuation", "longevity", "economic-capital", "orsa"},
    }
    assert found["experience"]["Estimate raw rates"] == {"Compute the exposure"}
    assert found["forecast"]["Back-test cbd"] == {"Fit cbd"}
    assert found["valuation"]["Draw up the balance sheet"] == {
        "Value the annuities on basis",
        "Value the loans on loans.basis",
    }
    assert found["publication"]["Write the report"] == {"Gather the tables and warnings"}


def test_the_graph_is_the_same_from_the_cache_and_a_changed_key_redoes_only_its_stage(prefect_url, tmp_path, caplog):
    files = {
        "population_csv": known_population().to_csv(index=False),
        "assets_csv": "asset_id,kind,market_value\n1,cash,1e5\n",
    }
    study = write_study(tmp_path, SECTIONS + STUDY, **files)
    first = orsaflow.run(study, workspace=tmp_path / "w")
    with caplog.at_level("INFO", "orsaflow"):
        again = orsaflow.run(study, workspace=tmp_path / "w", overrides={"orsa.stresses.up.rates": 0.02})
    found = graphs(first)
    assert found == graphs(again)
    assert (found["run"]["valuation"], found["run"]["orsa"]) == ({"ingestion"}, {"ingestion", "valuation"})
    calculating = {step for stage in ("forecast", "valuation", "longevity", "orsa") for step in found[stage]}
    redone = {step for step in calculating if f"{step}: from the cache" not in caplog.messages}
    assert redone == {
        "Draw up the balance sheet",  # never cached
        "Choose the ORSA's scenarios",
        "Project the scenario up",
        "Find the own funds that hold each threshold",
    }


def test_a_failure_shows_in_plain_words_on_its_step_and_every_log_line_names_its_step(prefect_url, tmp_path):
    from orsaflow.flows.study import study_flow

    with pytest.raises(orsaflow.InputError):
        study_flow(write_study(tmp_path, book_csv=BOOK.replace("female", "?")), tmp_path / "w")
    (ingestion,) = nodes_of(Workspace(tmp_path / "w").runs()["flow_run_id"].item())
    within = {"id": {"any_": [ingestion]}}
    steps = eventually(
        lambda: server("POST", "/task_runs/filter", flow_runs=within),
        lambda found: any(step["name"].startswith("Check") and step["state_type"] == "COMPLETED" for step in found),
    )
    (failed,) = (step for step in steps if step["state_type"] == "FAILED")
    assert failed["name"] == "Read the annuities"
    assert failed["state"]["message"].startswith("book.csv, line 3, column sex")
    names = {step["id"]: step["name"] for step in steps} | {None: "ingestion"}
    logs = eventually(
        lambda: server("POST", "/logs/filter", logs={"flow_run_id": within["id"]}),
        lambda found: any(line["task_run_id"] is None and "Finished" in line["message"] for line in found),
    )
    assert len(logs) > len(steps)
    assert [line["message"] for line in logs if names[line["task_run_id"]] not in line["message"]] == []
    assert not any("Traceback" in line["message"] for line in logs)


def test_a_run_imports_no_stage_that_its_study_lacks(prefect_url, tmp_path):
    script = "import sys, orsaflow; orsaflow.run(sys.argv[1], workspace=sys.argv[2]); print(*sys.modules)"
    words = [sys.executable, "-P", "-c", script, write_study(tmp_path), tmp_path / "w"]
    loaded = subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()
    stages = {"forecast", "experience", "valuation", "longevity", "economic_capital", "orsa"}
    found = {name.split(".")[2] for name in loaded if name.startswith(("orsaflow.flows.", "orsaflow.tasks."))}
    assert (found & stages, "scipy.stats" in loaded) == ({"valuation", "longevity"}, False)


def test_stages_and_scenarios_run_side_by_side_and_their_order_changes_nothing(prefect_url, tmp_path, monkeypatch):
    from threading import Event

    from orsaflow.tasks.forecast import fitting
    from orsaflow.tasks.orsa import scenarios as orsa

    files = {
        "population_csv": known_population().to_csv(index=False),
        "assets_csv": "asset_id,kind,market_value\n1,cash,1\n",
    }
    study = write_study(tmp_path, SECTIONS + STUDY, **files)
    first = orsaflow.run(study, workspace=tmp_path / "w", cache=False)
    last_scenario, project, fit_model = Event(), orsa.project, fitting.fit_model

    def after_the_last_scenario(function):
        def late(*arguments):
            assert last_scenario.wait(120)
            return function(*arguments)

        return late

    def reordered(insurer, plan, stress):
        if stress.rates < 0:
            last_scenario.set()
        return (project if stress.rates else after_the_last_scenario(project))(insurer, plan, stress)

    monkeypatch.setattr(orsa, "project", reordered)
    monkeypatch.setattr(fitting, "fit_model", after_the_last_scenario(fit_model))
    again = orsaflow.run(study, workspace=tmp_path / "w", cache=False)
    assert first["warnings"]["message"].str.contains("assets run out").sum() == 3
    for name in first:
        pd.testing.assert_frame_equal(first[name].iloc[:, 1:], again[name].iloc[:, 1:], check_exact=True)


def test_a_team_can_submit_our_tasks_with_its_own_options_and_call_a_whole_study(prefect_url, tmp_path):
    from orsaflow.flows.study import study_flow
    from orsaflow.tasks.valuation.books import tabulate_annuities, value_annuities

    study = write_study(tmp_path)
    _, _, inputs, plans = check_study(study)
    arguments = plans.valuation.annuities, inputs.annuities, inputs.bases["basis"], inputs.curves.curve, "basis"

    @flow
    def year_end():
        valued = value_annuities.with_options(retries=2, tags=["ours"]).submit(*arguments)
        values = tabulate_annuities.with_options(name="Values")(inputs.annuities, valued)
        return values["policy_values"]["best_estimate"].tolist(), study_flow(study, tmp_path / "w")

    values, run_id = year_end()
    assert values == orsaflow.open_run(run_id, workspace=tmp_path / "w")["policy_values"]["best_estimate"].tolist()
    assert values == value_annuities.fn(*arguments).valuation.best_estimate.tolist()
    assert isinstance(value_annuities, Task)


def test_every_file_of_tasks_holds_a_task_and_only_those_that_plan_see_a_job():
    for file in (ROOT / "tasks").rglob("[!_]*.py"):
        text = file.read_text(encoding="utf-8")
        assert "@step(" in text, file
        assert not any(isinstance(node, ast.Assert) for node in ast.walk(ast.parse(text))), file
        assert "plans.job" not in text or file.stem in ("ingestion", "bridge", "sweep"), file


def test_a_result_is_validated_once_and_may_hold_no_unknown_column(monkeypatch):
    from orsaflow.schemas.declaration import Table

    rows = pd.DataFrame({"horizon": ["today"], "longevity_shock": [0.3]})
    with pytest.raises(OrsaflowError, match="not declared: longevity_shok"):
        results(orsa_reverse_stress=rows.rename(columns={"longevity_shock": "longevity_shok"}))
    today, plan = (results(orsa_reverse_stress=rows.assign(horizon=horizon)) for horizon in ("today", "plan"))
    monkeypatch.setattr(Table, "validate", None)
    assert results(today, plan)["orsa_reverse_stress"]["horizon"].tolist() == ["today", "plan"]
    with pytest.raises(OrsaflowError, match="same row"):
        results(today, today)
