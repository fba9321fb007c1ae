import hashlib
import json
import time
import urllib.request

import pandas as pd
import pytest

import orsaflow
from orsaflow.example import write_example
from orsaflow.warehouse.workspace import Workspace
from support import BOOK, SECTIONS, write_study

SMALL_SHOCK = {"shock.mean": None, "shock.sd": None, "shock.ages": [65], "shock.scenarios": 400}


def ask(url, route, run, until):
    """Prefect records tasks a moment after they end."""
    body = json.dumps({"flow_runs": {"id": {"any_": [run.record["flow_run_id"]]}}}).encode()
    request = urllib.request.Request(f"{url}/{route}/filter", body, {"Content-Type": "application/json"})
    for _ in range(120):
        with urllib.request.urlopen(request) as response:
            if until(found := json.load(response)):
                break
        time.sleep(0.25)
    return found


def test_the_runs_own_page_shows_the_headline(example_run, prefect_url):
    (artifact,) = (own for own in ask(prefect_url, "artifacts", example_run, bool) if own["key"] == "headline")
    assert "Synthetic data" in artifact["data"]
    assert f"{example_run['capital']['value'][0]:,.0f}" in artifact["data"]


def test_lineage_holds_the_inputs_and_the_resolved_study(example_run):
    folder = example_run.report.parents[2]
    for row in example_run["inputs"].itertuples():
        assert hashlib.sha256((folder / "inputs" / row.sha256).read_bytes()).hexdigest() == row.sha256
    assert {"study", "annuities.file", "basis.male"} <= set(example_run["inputs"]["role"])
    assert json.loads(example_run.record["study"])["shock"]["sexes"] == ["male", "female"]
    assert json.loads(example_run.record["versions"])["pandas"] == pd.__version__


def test_the_tables_agree_with_each_other(example_run):
    capital = example_run["capital"].query("rules == '2016'").set_index("item")["value"]
    by_age = example_run["longevity_views_by_age"].query("view == 'standard'")
    policies = example_run["policy_values"]
    savings = example_run["provisions"].set_index("cover")["gross"]["other"]
    assert policies["best_estimate"].sum() + savings == pytest.approx(capital["best_estimate_gross"])
    annuities = policies.query("book == 'annuities'")
    assert by_age["best_estimate"].sum() == pytest.approx(annuities["best_estimate"].sum())
    assert by_age["capital"].sum() == pytest.approx(annuities["scr_longevity"].sum())
    saved = example_run["lives_saved"].query("sex == 'male'")
    assert set(zip(saved["table_kind"], saved["table_name"], strict=True)) == {
        ("generational", "TGH05"),
        ("period", "TH00-02"),
    }


def test_the_same_seed_gives_the_same_bits(prefect_url, tmp_path):
    study = write_example(tmp_path)
    first, again, other = (
        orsaflow.run(study, workspace=tmp_path / "w", overrides=SMALL_SHOCK | {"seed": seed}, flow="shock", cache=False)
        for seed in (5, 5, 6)
    )
    assert not {"capital", "model_fit"} & set(first)
    assert first["improvement_factors"]["observations"].unique().tolist() == [26]  # 30 steps, 4 of them pandemic
    for name in first:
        pd.testing.assert_frame_equal(first[name].iloc[:, 1:], again[name].iloc[:, 1:], check_exact=True)
    assert not first["scr_grid"]["scr_calibrated"].equals(other["scr_grid"]["scr_calibrated"])


def test_warnings_and_rows_set_aside_are_stored(prefect_url, tmp_path):
    study = write_study(tmp_path, f'{SECTIONS}invalid_rows = "set-aside"\n', book_csv=f"{BOOK}A3,?,1950-01-01,1\n")
    run = orsaflow.run(study, workspace=tmp_path / "w")
    assert run["rejected_rows"][["file", "line"]].to_numpy().tolist() == [["book.csv", 4]]
    assert "1 of 3 rows are set aside" in run["warnings"]["message"][0]
    assert len(run["policy_values"]) == 2
    assert not run.record["synthetic"]


def test_a_flow_that_fails_is_recorded_with_no_results(prefect_url, tmp_path):
    from orsaflow.flows.study import study_flow

    with pytest.raises(orsaflow.InputError):  # as from Prefect's UI, where nothing has checked the files
        study_flow(write_study(tmp_path, book_csv=BOOK.replace("female", "?")), tmp_path / "w")
    (run,) = Workspace(tmp_path / "w").runs().itertuples()
    assert (run.state, "line 3, column sex" in run.error) == ("failed", True)
    with pytest.raises(orsaflow.OrsaflowError, match="no results"):
        orsaflow.open_run(run.run_id, workspace=tmp_path / "w")
