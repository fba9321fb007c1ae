"""A year's work at the terminal: a run, a what-if, a signature and a hand-over."""

import re
import shutil

import pytest
from python_calamine import CalamineWorkbook

import orsaflow
from orsaflow.runtime.naming import is_made_up
from orsaflow.warehouse.changes import changes_from
from orsaflow.warehouse.workspace import Workspace
from support.cycle import write_firm
from support.web import ask

LABEL = "Longer lives <b>=1+1</b>"


def ratio(run):
    return run["capital"].query("rules == '2016' and item == 'solvency_ratio'")["value"].item()


def words_of(workbook):
    book = CalamineWorkbook.from_path(workbook)
    return "\n".join(
        str(cell) for name in book.sheet_names for row in book.get_sheet_by_name(name).to_python() for cell in row
    )


def test_a_what_if_is_told_apart_signed_handed_over_and_rerun_to_the_bit(prefect_url, command, tmp_path):
    (folder := tmp_path / "firm").mkdir()
    where = ("--workspace", folder / "w")
    base = orsaflow.run(write_firm(folder), workspace=folder / "w")
    assert command("rerun", base.record["flow_run_id"], "--set", "basis.factor=0.9", "--label", LABEL, *where)[0] == 0
    run = orsaflow.open_run(workspace=folder / "w")
    assert "A what-if" not in base.report.read_text(encoding="utf-8")
    assert re.search(
        rf"solvency_ratio .* −{100 * (ratio(base) - ratio(run)):,.1f} pts\n",
        command("diff", base.id, run.id, *where)[1],
    )

    assert "it is a what-if" in command("sign", run.id[-6:], "--by", "Anne Onyme", "--note", "<i>Seen</i>", *where)[2]
    (artifact,) = ask(f"{prefect_url}/artifacts/filter", {"flow_runs": {"id": {"any_": [run.record["flow_run_id"]]}}})
    page = run.report.read_text(encoding="utf-8")
    assert ("<b>=1+1" in page, "<i>Seen" in page) == (False, False)
    first_page = page[page.index("<body>") :].partition("<section")[0].replace("&lt;", "<").replace("&gt;", ">")
    for shown in (command("runs", *where)[1], first_page, artifact["data"], words_of(run.workbook)):
        facts = (LABEL, "basis.factor", "1.0 → 0.9", base.id, f"{ratio(run):,.1%}", "Anne Onyme")
        assert [fact for fact in facts if fact not in shown] == []
    assert ask(f"{prefect_url}/flow_runs/{run.record['flow_run_id']}")["name"] == LABEL

    assert command("export", "signed", tmp_path / "run.zip", *where)[0] == 0
    used = set(Workspace(folder / "w").cache_use(run.id))
    assert command("prune", "--before", "2999-01-01", *where)[0] == 0
    assert {entry.stem for entry in (folder / "w" / "cache").glob("*.step")} <= used != set()
    assert Workspace(folder / "w").runs()["run_id"].tolist() == [run.id]
    shutil.rmtree(folder)
    assert command("import", tmp_path / "run.zip", "--workspace", tmp_path / "audit")[0] == 0
    status, out, _ = command("rerun", "signed", "--workspace", tmp_path / "audit")
    assert (status, "Every figure is the same, bit for bit" in out, f"Label: {LABEL}" in out) == (0, True, True)


def test_an_old_value_is_the_study_s_or_else_the_default():
    written = {"basis": {"male": "TGH05"}, "loans": {"lapse": 0.04}, "table_impact": {"mine": {"male": "TGF05"}}}
    overrides = {"basis.male": "", "basis.factor": 1, "loans.lapse": 0.04, "solvency.tax_rate": 0.2}
    overrides |= {"table_impact.mine.factor": 0.9, "orsa.years": 5}
    assert changes_from(written, overrides) == [
        ("basis.male", "TGH05", None),
        ("solvency.tax_rate", 0, 0.2),
        ("table_impact.mine.factor", 1, 0.9),
        ("orsa.years", None, 5),  # which adds the whole section
    ]


@pytest.mark.parametrize("name", ["low-mortality", "Small-shock", "black-swan test", "Rates -50bp", "orsa-2025"])
def test_a_typed_name_is_not_taken_for_one_of_prefect_s(name):
    from prefect.utilities.names import generate_slug

    assert not is_made_up(name)
    assert all(map(is_made_up, [*(generate_slug(2) for _ in range(20)), "Rustic-Zebra", "ORSA, at 2025-12-31"]))
