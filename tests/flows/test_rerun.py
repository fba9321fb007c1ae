import csv
import io
import json
import logging
import re
import shutil

import numpy as np
import pytest

import orsaflow
from orsaflow.plans.rerunning import order_again
from orsaflow.warehouse.workspace import Workspace
from support import BOOK, SECTIONS, write_study

SHOCK = "[shock]\nbands = [0]\nmean = [0.015]\nsd = [0.01]\nages = [65]\nterms = [5]\nscenarios = 200\n"


@pytest.fixture(scope="module")
def first(prefect_url, tmp_path_factory):
    """A run whose study and files are then gone."""
    folder = tmp_path_factory.mktemp("originals")
    sections = f'{SECTIONS}invalid_rows = "set-aside"\n{SHOCK}'.replace("book.csv", "book{year}.csv")
    study = write_study(folder, sections, book2024_csv=f"{BOOK}A3,?,1950-01-01,1\n")
    overrides = {"annuities.annual_expense": np.float64(10), "seed": 5}
    run = orsaflow.run(study, workspace=tmp_path_factory.mktemp("workspace"), overrides=overrides)
    shutil.rmtree(folder)
    return run


@pytest.fixture
def workspace(first):
    return Workspace(first.report.parents[2])


def skipped(said):
    return set(re.findall(r"([A-Z][^\n]*): from the cache", said))


def test_a_rerun_computes_every_figure_again_from_the_stored_inputs(first, workspace, command):
    status, out, err = command("rerun", first.id[:-1], "--workspace", workspace.folder)
    assert (status, "Every figure is the same, bit for bit." in out, skipped(err)) == (0, True, set())
    again = workspace.open_run()
    assert (again.record["rerun_of"], again.record["seed"]) == (first.id, 5)
    assert again["scr_grid"]["scr_calibrated"].tolist() == first["scr_grid"]["scr_calibrated"].tolist()


def test_a_changed_key_redoes_only_what_depends_on_it_and_gives_a_full_runs_figures(
    first, workspace, command, monkeypatch
):
    monkeypatch.setattr("orsaflow.readers.users.annuities.UserTable", None)  # not even the check reads the book again
    status, out, err = command("rerun", first.id, "--set", "shock.scenarios=300", "--workspace", workspace.folder)
    assert status == 0
    assert {"Read the annuities", "Value the annuities on basis", "Standard view: the flat 20%"} <= skipped(err)
    assert not {"Towers Perrin view", "Calibrate the shock by age and term"} & skipped(err)
    assert re.search(r"shock.scenarios +200 +300.*longevity_views +view=towers", out, re.DOTALL)
    monkeypatch.undo()
    quick = workspace.open_run()
    assert quick["rejected_rows"]["line"].tolist() == [4]
    full = orsaflow.diff(quick, orsaflow.rerun(quick))
    assert (full.same_figures, len(full.to_frame())) == (True, 0)


def test_a_new_file_is_read_anew_and_diff_says_what_it_changed(first, workspace, command, tmp_path):
    (tmp_path / "new.csv").write_text(BOOK.replace("900", "1800") + "A4,male,1960-01-01,100\n")
    new = orsaflow.rerun(first, overrides={"annuities.file": tmp_path / "new.csv", "annuities.annual_expense": None})
    changed = orsaflow.diff(first.id, new.id, workspace=workspace.folder)
    assert changed.inputs["role"].tolist() == ["annuities.file"]
    assert changed.assumptions.to_numpy().tolist() == [["annuities.annual_expense", "10.0", "0.0"]]
    assert "set aside" in changed.warnings["a"][0]
    assert "curve" not in set(changed.figures["table"])

    out = command("diff", first.id, new.id, "--format", "csv", "--workspace", workspace.folder)[1]
    cells = {(row["table"], row["row"], row["column"]): row for row in csv.DictReader(io.StringIO(out))}
    before, after = (run["capital"].query("item == 'scr' and rules == '2016'")["value"].item() for run in (first, new))
    scr = cells["capital", "rules=2016; item=scr", "value"]
    assert [float(scr[side]) for side in ("a", "b", "change")] == [before, after, after - before]
    assert {own["a"] for (_, row, _), own in cells.items() if "policy_id=A4" in row} == {""}
    assert json.loads(command("diff", first.id, new.id, "--format", "json", "--workspace", workspace.folder)[1])
    assert "A4" not in command("diff", first.id, new.id, "--workspace", workspace.folder)[1]


def test_a_rerun_that_differs_in_one_bit_fails(first, workspace, command, monkeypatch):
    from orsaflow.actuarial.curve import Curve

    monkeypatch.setattr(Curve, "flat", lambda rate, flat=Curve.flat: flat(np.nextafter(rate, 1)))
    status, out, err = command("rerun", first.id, "--workspace", workspace.folder)
    assert (status, "does not reproduce" in err, bool(re.search(r"\ncurve +150 +150 +150", out))) == (1, True, True)


def test_after_a_failure_a_rerun_resumes_from_the_cache(prefect_url, tmp_path, monkeypatch, caplog):
    study = write_study(tmp_path, SECTIONS + SHOCK)
    with monkeypatch.context() as patch:
        patch.setattr("orsaflow.tasks.longevity.views.standard_view", None)
        with pytest.raises(TypeError):
            orsaflow.run(study, workspace=tmp_path / "w", flow="valuation")
    (failed,) = Workspace(tmp_path / "w").runs()["run_id"]
    with caplog.at_level(logging.INFO, "orsaflow"):
        resumed = orsaflow.rerun(failed, workspace=tmp_path / "w")
    assert "Value the annuities on basis: from the cache" in caplog.messages
    assert ("capital" in resumed, "scr_grid" in resumed) == (True, False)


def test_which_files_a_rerun_opens_anew(first, workspace):
    def stored(overrides):
        return set(order_again(workspace, first, overrides).stored)

    everything = {"annuities.file", "basis.male", "basis.female"}
    assert stored({"basis.factor": 0.9}) == everything
    assert everything - stored({"annuities.file": "book{year}.csv"}) == {"annuities.file"}
    assert everything - stored({"valuation_date": "2025-12-31"}) == {"annuities.file"}
    assert everything - stored({"basis.male": "TH00-02"}) == {"basis.male"}


def test_a_damaged_copy_of_an_input_is_refused(first, workspace, tmp_path, command):
    copy = shutil.copytree(workspace.folder, tmp_path / "copy")
    (copy / "inputs" / first["inputs"].set_index("role")["sha256"]["annuities.file"]).write_text(BOOK)
    status, _, err = command("rerun", first.id, "--workspace", copy)
    assert (status, "this copy of book2024.csv is gone or damaged" in err) == (1, True)
