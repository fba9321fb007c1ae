import re

import pytest
from starlette.applications import Starlette
from starlette.testclient import TestClient

import orsaflow
from orsaflow.deployments.pages import Site
from orsaflow.reports.pages import Pages
from orsaflow.reports.sections import history
from orsaflow.warehouse.workspace import Workspace
from support.cycle import alter, write_firm
from support.plain import run_plainly


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """A signed run and a later one for 2024; a run and a later what-if for 2025."""
    study = write_firm(tmp_path_factory.mktemp("years"))
    study.write_text('name = "ORSA {year} <i>"\n' + study.read_text())
    later = {"valuation_date": "2025-12-31"}
    signed = orsaflow.sign(run_plainly(study, study.parent / "w", report=True), "Risk")
    others = [run_plainly(study, signed.workspace, keys) for keys in ({}, later, later | {"curve.flat": 0.01})]
    return Workspace(signed.workspace), signed, *others


def site(workspace, language="en"):
    return TestClient(Starlette(routes=Site(Pages(workspace, language, "")).routes(None)))


def test_each_year_is_its_signed_run_or_else_its_latest_that_is_no_what_if(years):
    workspace, signed, _, next_year, what_if = years
    runs = history.listing(workspace)
    assert history.of_record(runs)[["series", "run_id"]].to_numpy().tolist() == [
        ["ORSA <i>", signed.id],
        ["ORSA <i>", next_year.id],
    ]
    assert history.base_runs(workspace, runs) == {what_if.id: next_year.id}
    drawn = re.findall(r'fill="#1f5f99">([\d,]+%)</text>', site(workspace).get("/reports/years").text)
    ratios = (
        run["capital"].query("rules == '2016' and item == 'solvency_ratio'")["value"].item()
        for run in (signed, next_year)
    )
    assert drawn == [f"{ratio:,.0%}" for ratio in ratios]


def test_pages_run_no_script_show_names_as_text_and_name_no_port(years):
    workspace, signed, _, next_year, _ = years
    for language, path in (("en", ""), ("fr", "/years"), ("fr", f"/compare?a=signed&b={next_year.id}")):
        answer = site(workspace, language).get(f"/reports{path}")
        assert (answer.status_code, re.findall("ORSA[^<]*<i>|<script|http:", answer.text)) == (200, [])
    assert "Comparaison de deux calculs" in answer.text
    assert (
        "default-src 'none'"
        in site(workspace).get(f"/reports/{signed.id}/report.html").headers["content-security-policy"]
    )
    for path in ("compare?a=signed", "compare?a=x&b=y", f"{signed.id}/warehouse.duckdb", "%2e%2e/warehouse.duckdb"):
        assert site(workspace).get(f"/reports/{path}").status_code == 404


def test_a_signed_run_that_has_changed_is_marked_and_its_report_withheld(years):
    workspace, signed, unsigned, *_ = years
    alter(workspace, f"UPDATE capital SET value = -value WHERE item = 'scr' AND run_id = '{signed.id}'")
    try:
        assert "Changed since it was signed" in site(workspace).get("/reports/").text
        assert site(workspace).get(f"/reports/{signed.id}/report.html").status_code == 409
        assert history.of_record(history.listing(workspace))["run_id"].iloc[0] == unsigned.id
        later = run_plainly(
            workspace.folder.with_name("study.toml"), workspace.folder, {"valuation_date": "2025-12-31"}
        )
        assert "last-year-altered" in set(later["warnings"].query("page == 'first'")["id"])
    finally:
        alter(workspace, f"UPDATE capital SET value = -value WHERE item = 'scr' AND run_id = '{signed.id}'")
