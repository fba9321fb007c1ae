"""`orsaflow serve` as a user runs it: its own process, server and database, and a real clock and browser."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import orsaflow
from orsaflow.runtime.naming import is_made_up
from orsaflow.runtime.served import served_url
from orsaflow.warehouse.workspace import Workspace
from support import BOOK, SECTIONS, official
from support.web import eventually, web_server, webhook

ZONE = "Pacific/Kiritimati"  # 14 hours from UTC, so that a schedule in the wrong zone would not fire
USER, PASSWORD = "risk", "a long phrase"
LABEL = "Longer lives <i>"
STUDY = """
name = "{name} {{year}}"
valuation_date = 2020-12-31
{sections}
[schedule]
cron = "{cron}"
timezone = "{zone}"
[notify]
blocks = ["custom-webhook/risk"]
"""


def ask(url, body=None):
    answer = httpx.request("GET" if body is None else "POST", url, json=body, auth=(USER, PASSWORD), timeout=60)
    return answer.raise_for_status().json()


def spoil(home):
    """Leaves a home as an earlier temporary server did: with no block types, and a note that they are registered."""
    program = """
import os
os.environ["PREFECT_API_BLOCKS_REGISTER_ON_START"] = "false"
from prefect.server.api.server import create_app
from starlette.testclient import TestClient
with TestClient(create_app(ephemeral=True)):
    pass
"""
    subprocess.run([sys.executable, "-c", program], env=os.environ | {"PREFECT_HOME": str(home)}, check=True)
    assert "block_auto_registration" in (home / "memo_store.toml").read_text()


class Served:
    def __init__(self, folder):
        self.folder, self.process = folder, None
        self.workspace = Workspace(folder / "results")

    def write(self, name, cron):
        sections = SECTIONS.replace("book.csv", f"{name}-{{year}}.csv")
        (self.folder / f"{name}.toml").write_text(STUDY.format(name=name, sections=sections, cron=cron, zone=ZONE))

    def start(self, studies=("ready.toml", "late.toml", "yearly.toml")):
        """Each time on another port."""
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.address, log = f"http://127.0.0.1:{self.port}", self.folder / "log"
        words = ["serve", *studies, "--port", str(self.port), "--workspace", "results"]
        own = {"PREFECT_HOME": str(self.folder / "home"), "PREFECT_API_URL": ""}
        own["PREFECT_SERVER_API_AUTH_STRING"] = f"{USER}:{PASSWORD}"
        with log.open("w") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "orsaflow", *words],
                cwd=self.folder,
                env=os.environ | own,
                stdout=output,
                stderr=output,
            )
        eventually(lambda: "Ctrl-C" in log.read_text() or self.process.poll() is not None, 300)
        assert self.process.poll() is None, log.read_text()
        return log.read_text()

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()

    def deployment(self, name):
        return ask(f"{self.address}/api/deployments/name/study/orsa-{name}")

    def planned(self, name):
        """Prefect's runs of a study, by the time at which each is due."""
        found = ask(f"{self.address}/api/flow_runs/filter", {"deployments": {"name": {"any_": [f"orsa-{name}"]}}})
        return {datetime.fromisoformat(run["expected_start_time"]): run for run in found}

    def ended(self, name, due):
        run = self.planned(name)[due]
        return run if run["state_type"] in ("COMPLETED", "FAILED", "CRASHED") else None

    def stored(self, flow_run_id):
        (run_id,) = self.workspace.runs().query("flow_run_id == @flow_run_id")["run_id"]
        return self.workspace.find_run(run_id)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served") / "orsa"
    folder.mkdir()
    served = Served(folder)
    for name in ("ready", "late", "yearly"):
        served.write(name, "0 6 15 2 *")
    (folder / "yearly-2020.csv").write_text(BOOK.replace("03-14", "12-31").replace("1948-11-23", "1949-12-31"))
    spoil(folder / "home")
    served.said = served.start()
    yield served
    served.stop()


def test_the_yearly_run_is_planned_in_its_time_zone(served):
    due = min(eventually(lambda: served.planned("yearly"))).astimezone(ZoneInfo(ZONE))
    assert f"{due:%d %B %H:%M}" == "15 February 06:00"
    assert f"orsa-yearly: next run on {due.year}-02-15 at 06:00 +14, valued at {due.year - 1}-12-31." in served.said
    assert "no notification block custom-webhook/risk" in served.said


def test_secrets_and_notifications_can_be_made_even_in_a_spoilt_home(served):
    kinds = {kind["slug"] for kind in ask(f"{served.address}/api/block_types/filter", {})}
    assert {"secret", "slack-webhook"} <= kinds


def test_the_server_is_for_this_machine_alone_and_other_commands_find_it(served, monkeypatch):
    def status(path, auth=(USER, PASSWORD), **headers):
        return httpx.get(served.address + path, auth=auth, headers=headers).status_code

    assert [status("/api/health", Origin=origin) for origin in (served.address, "https://example.com")] == [200, 403]
    assert [status("/api/health", Host=host) for host in ("localhost", "example.com")] == [200, 400]
    report = "/reports/no-such-run/report.html"
    assert [status(report), status(report, None), status(report, (USER, "guess"))] == [404, 401, 401]
    for page in ("/reports/", "/reports/years"):
        asked = (
            status(page),
            status(page, None),
            status(page, Origin="https://example.com"),
            status(page, Host="x.test"),
        )
        assert asked == (200, 401, 403, 400)
    monkeypatch.setenv("PREFECT_HOME", str(served.folder / "home"))
    assert served_url() == f"{served.address}/api"


def test_deployments_have_their_own_names_and_a_form_follows_its_study(served):
    def described():
        form = served.deployment("ready")["parameter_openapi_schema"]["properties"]
        return {name: field["description"] for name, field in form.items()}

    names = [deployment["name"] for deployment in ask(f"{served.address}/api/deployments/filter", {})]
    assert len(names) == len(set(names))
    assert {"orsa-yearly-valuation", "orsa-yearly-sweep", "orsa-results-rerun", "orsa-results-compare"} <= set(names)
    assert (described()["basis_factor"].endswith("the study's: 1."), "loan_lapse" in described()) == (True, False)
    study = served.folder / "ready.toml"
    study.write_text(study.read_text().replace("[curve]", "factor = 0.95\n[curve]"))
    eventually(lambda: described()["basis_factor"].endswith("the study's: 0.95."))


def test_a_labelled_what_if_from_the_form_is_listed_compared_with_its_base_and_downloaded(served):
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    outside, terminal = [], {"PREFECT_HOME": str(served.folder / "home"), "PREFECT_API_URL": ""}
    words = [sys.executable, "-m", "orsaflow", "run", "yearly.toml", "--workspace", "results"]
    terminal |= {"PREFECT_API_AUTH_STRING": f"{USER}:{PASSWORD}"}
    said = subprocess.check_output(words, cwd=served.folder, env=os.environ | terminal, encoding="utf-8")
    base = served.workspace.open_run()
    assert f"{served.address}/reports/{base.id}/report.html" in said
    (artifact,) = ask(f"{served.address}/api/artifacts/filter", {})
    assert f"(/reports/{base.id}/results.xlsx)" in artifact["data"]  # with no port
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 1300, "height": 1300}, http_credentials={"username": USER, "password": PASSWORD}
        )
        page.set_default_timeout(90_000)
        page.route(re.compile(f"^(?!{served.address}/)"), lambda asked: (outside.append(asked), asked.abort()))
        page.goto(served.address)
        page.locator("input[type=password]").fill(f"{USER}:{PASSWORD}")
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Deployments").first.click()
        page.get_by_placeholder("Search deployments").fill("orsa-yearly")
        # A click could be undone by the search, which changes the address a moment later.
        page.goto(served.address + page.get_by_role("link", name="orsa-yearly", exact=True).get_attribute("href"))
        page.get_by_role("button", name="Run", exact=True).click()
        page.get_by_text("Custom run").click()
        page.get_by_text("Multiplies best-estimate mortality").wait_for()
        assert is_made_up(page.locator("input[name=name]").input_value())
        page.locator("input[name=name]").fill(LABEL)
        page.get_by_role("spinbutton", name="basis_factor").fill("0.8")
        with page.expect_response("**/create_flow_run") as submitted:
            page.get_by_role("button", name="Submit").click()

        due = datetime.fromisoformat(submitted.value.json()["expected_start_time"])
        flow_run = eventually(lambda: served.ended("yearly", due))
        assert flow_run["state_type"] == "COMPLETED", flow_run["state"]["message"]
        run = served.stored(flow_run["id"])
        assert (run.record["name"], json.loads(run.record["study"])["basis"]["factor"]) == ("yearly 2020", 0.8)
        best_estimate = run["capital"].query("item == 'best_estimate'")["value"].iloc[0]
        paid = ((1200, "TGH05", 1950), (900, "TGF05", 1949))
        assert best_estimate == pytest.approx(sum(amount * annuity(*life, 0.8) for amount, *life in paid))

        page.goto(f"{served.address}/v2/runs/flow-run/{flow_run['id']}")
        page.locator("canvas").first.wait_for()
        page.get_by_role("tab", name="Artifacts").click()
        page.get_by_text("headline", exact=True).first.click()
        expect(page.get_by_role("cell", name=f"{best_estimate:,.0f}").first).to_be_visible(timeout=90_000)
        page.goto(served.address + page.get_by_role("link", name="Open the report").get_attribute("href"))
        assert (run.id in page.content(), LABEL in page.inner_text("body"), flow_run["name"]) == (True, True, LABEL)

        page.goto(f"{served.address}/reports")
        row = page.get_by_role("row").filter(has_text=LABEL)
        expect(row).to_contain_text(re.compile(rf"basis\.factor: 1\.0 → 0\.8.*{best_estimate:,.0f}", re.DOTALL))
        with page.expect_download() as download:
            row.get_by_role("link", name="Workbook").click()
        assert download.value.path().read_bytes() == run.workbook.read_bytes()
        row.get_by_role("button", name="Compare with the base run").click()
        change = best_estimate - sum(amount * annuity(*life, 1) for amount, *life in paid)
        expect(page.get_by_role("row", name="Best estimate").first).to_contain_text(f"+{change:,.0f}")
        expect(page.get_by_role("row", name=re.compile("^Mortality"))).to_contain_text(
            f"{change:,.0f}", timeout=180_000
        )
    assert not outside


def annuity(table, birth_year, factor):
    """In arrears at 2% from the end of 2020, for someone born on 31 December."""
    age = 2020 - birth_year
    q = official(table).scaled(factor).ahead(birth_year, age)[:, 0]
    return orsaflow.LifeTable(q, age).annuity(age, 0.02)


def test_a_schedule_fires_across_a_restart_on_that_years_files_or_says_which_are_missing(served):
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    with web_server() as chat:
        chat.answers["/risk"] = [(200, {}, "")]
        with temporary_settings(
            {PREFECT_API_URL: f"{served.address}/api", PREFECT_API_AUTH_STRING: f"{USER}:{PASSWORD}"}
        ):
            webhook("risk", f"{chat.url}/risk")
            due = (datetime.now(UTC) + timedelta(seconds=95)).replace(second=0, microsecond=0)
            local = due.astimezone(ZoneInfo(ZONE))
            for name in ("ready", "late"):
                served.write(name, f"{local.minute} {local.hour} * * *")
                (served.folder / f"{name}-{local.year - 2}.csv").write_text(BOOK)
            (served.folder / f"ready-{local.year - 1}.csv").write_text(BOOK.replace("900", "950"))
            redeploy(served)
        eventually(lambda: due in served.planned("ready") and due in served.planned("late"), 20)
        assert served.stop() == 0
        time.sleep(max((due - datetime.now(UTC)).total_seconds(), 0))  # it falls due while nothing is running
        said = served.start(("ready.toml", "late.toml"))
        assert "Removed the deployment orsa-yearly," in said
        names = {deployment["name"] for deployment in ask(f"{served.address}/api/deployments/filter", {})}
        assert [name for name in names if "yearly" in name] == []

        done, failed = (eventually(lambda name=name: served.ended(name, due)) for name in ("ready", "late"))
        assert (done["auto_scheduled"], done["state_type"], failed["state_type"]) == (True, "COMPLETED", "FAILED")
        run = served.stored(done["id"])
        assert (pd.isna(run.record["label"]), done["name"]) == (
            True,
            f"ready {local.year - 1}, at {local.year - 1}-12-31",
        )
        assert f"{run.record['valuation_date']:%Y-%m-%d}" == f"{local.year - 1}-12-31"
        assert f"ready-{local.year - 1}.csv" in run["inputs"]["file"].tolist()
        missing = rf"late-{local.year - 1}\.csv, key annuities.file: there is no such file"
        assert re.search(missing, failed["state"]["message"])
        assert re.search(missing, served.stored(failed["id"]).record["error"])
        (message,) = eventually(lambda: chat.requests)
        assert re.search(missing, json.loads(message.body)["body"])
    assert eventually(lambda: due + timedelta(days=1) in served.planned("ready"))
    assert len(served.deployment("ready")["schedules"]) == 1


def redeploy(served):
    """What a start of `serve` does, without the wait."""
    from orsaflow.deployments.offer import deployments_for
    from orsaflow.plans.periods import deployable

    studies = deployable([served.folder / "ready.toml", served.folder / "late.toml"])
    for deployment in deployments_for(studies, served.workspace.folder):
        if deployment.schedules:
            deployment.apply()
