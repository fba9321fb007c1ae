"""Last year's run beside this one: which it is, what is stored, and what becomes of it in a rerun."""

import shutil

import pytest

import orsaflow
from orsaflow.flows.calculation import carry_out
from orsaflow.plans.rerunning import order_again
from orsaflow.reports.html import render
from orsaflow.reports.sections.position import items
from orsaflow.runtime.recording import recording
from orsaflow.warehouse.handover import export_run, import_run
from orsaflow.warehouse.signing import sign
from orsaflow.warehouse.workspace import Workspace
from support import BOOK, SECTIONS, write_study
from support.plain import run_plainly as run
from support.plain import without_prefect
from support.wording import untranslated

ORSA = '[assets]\nfile = "assets.csv"\n[orsa]\nyears = 2\ndefault_stresses = false\nreverse_stress = false\n'
ASSETS = "asset_id,kind,market_value\n1,cash,4e4\n2,equity_type_1,5e3\n"
NEXT = {"valuation_date": "2025-12-31"}


def rerun(earlier, folder, overrides=None):
    workspace = Workspace(folder)
    with without_prefect(report=False), recording(folder, None, cache=False) as record:
        return workspace.open_run(carry_out(record, order_again(workspace, earlier, overrides)))


def warned(result):
    return set(result["warnings"]["id"])


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """Last year's book has a row that is set aside."""
    folder = tmp_path_factory.mktemp("years")
    sections = SECTIONS.replace("book.csv", "book{year}.csv") + f'invalid_rows = "set-aside"\n{ORSA}'
    books = {"book2024_csv": f"{BOOK}A3,male,never,1\n", "book2025_csv": f"{BOOK}A4,male,1960-05-05,500\n"}
    study = write_study(folder, sections, assets_csv=ASSETS, **books)
    first = run(study, folder / "w")
    return study, first, run(study, folder / "w", overrides=NEXT | {"curve.flat": 0.03})


@pytest.fixture
def workspace(years, tmp_path):
    return Workspace(shutil.copytree(years[0].parent / "w", tmp_path / "w"))


def test_last_year_its_plan_and_the_bridge_are_stored_and_reported(years):
    _, first, second = years
    assert "previous_run" not in first
    assert second["previous_run"]["last_run"].item() == first.id
    figures, steps = second["previous_year"].set_index("item"), second["bridge"].set_index("step")
    for item in ("best_estimate", "own_funds", "scr", "solvency_ratio"):
        planned = first["orsa"].set_index("year")[item][2025]
        expected = [items(first)[item], planned, items(second)[item]]
        assert figures.loc[item, ["previous", "planned", "actual"]].tolist() == expected
        assert steps[item][["opening", "time", "rules"]].tolist() == pytest.approx(expected, rel=1e-12)
    assert ("rejected_rows" in first, "rejected_rows" in second) == (True, False)
    assert not second["warnings"]["message"].str.contains("2024.csv").any()
    page = render(second, "en")
    assert f"gone from {items(first)['solvency_ratio']:.1%} to {items(second)['solvency_ratio']:.1%}" in page
    assert all(text in page for text in (">2024</th>", "Against the plan", first.id, "It is not signed"))
    assert untranslated(second) - {"never"} == set()


def test_a_what_if_is_passed_over_until_it_is_signed_and_a_rerun_keeps_its_own_last_year(years, workspace):
    study, first, second = years
    what_if = run(study, workspace.folder, overrides={"basis.factor": 0.9})
    assert run(study, workspace.folder, overrides=NEXT)["previous_run"]["last_run"].item() == first.id
    sign(workspace, what_if, "The actuary")
    later = run(study, workspace.folder, overrides=NEXT)
    assert later["previous_run"][["last_run", "signed_by"]].to_numpy().tolist() == [[what_if.id, "The actuary"]]
    again = rerun(second, workspace.folder)
    assert orsaflow.diff(second, again).same_figures
    assert "bridge-carried-over" not in warned(again)


def test_an_exported_run_reproduces_in_an_empty_workspace_and_a_what_if_of_it_has_no_bridge(years, workspace, tmp_path):
    second, empty = workspace.open_run(years[2].id), Workspace(tmp_path / "empty")
    export_run(workspace, second, tmp_path / "run.zip")
    import_run(empty, tmp_path / "run.zip")
    again = rerun(second, empty.folder)
    assert orsaflow.diff(second, again).same_figures
    assert "bridge-carried-over" in warned(again)
    lighter = rerun(second, empty.folder, overrides={"basis.factor": 0.9})
    assert ("bridge" in lighter, "no-bridge" in warned(lighter)) == (False, True)
    assert lighter["previous_year"].set_index("item")["actual"]["scr"] == items(lighter)["scr"] != items(second)["scr"]


def test_a_run_that_cannot_be_bridged_gives_a_warning_and_its_stored_figures(years, workspace):
    study, first, _ = years
    (workspace.folder / "inputs" / first["inputs"].set_index("role")["sha256"]["annuities.file"]).unlink()
    later = run(study, workspace.folder, overrides=NEXT | {"name": "Renamed"})
    assert "bridge" not in later
    assert {"no-bridge", "last-year-other-name"} <= warned(later)
    assert later["previous_year"].set_index("item")["previous"]["scr"] == items(first)["scr"]
    assert "There is no bridge between the two runs" in render(later, "en")


def test_a_run_made_before_last_year_s_still_reproduces(years, tmp_path):
    alone = run(years[0], tmp_path, overrides=NEXT)
    run(years[0], tmp_path)
    assert orsaflow.diff(alone, rerun(alone, tmp_path)).same_figures


def test_a_stored_run_that_has_lost_its_figures_costs_only_the_comparison(years, workspace):
    with workspace.database.writing() as connection:
        connection.exec_driver_sql("DELETE FROM capital")
    later = run(years[0], workspace.folder, overrides=NEXT)
    assert ("previous_run" in later, "last-year-unread" in warned(later), "capital" in later) == (False, True, True)
