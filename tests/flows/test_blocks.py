"""Prefect's notification and Secret blocks, against a web server of our own."""

import json
import os
import re
import zipfile

import pytest

import orsaflow
from orsaflow.warehouse.workspace import Workspace
from support import BOOK, SECTIONS, write_study
from support.web import ask, eventually, web_server, webhook


@pytest.fixture
def site(prefect_url):
    with web_server() as server:
        server.answers["/risk"] = [(200, {}, "")]
        server.block = webhook(f"risk-{os.getpid()}", f"{server.url}/risk")  # the workers share one server
        yield server


def messages(site):
    return [json.loads(request.body) for request in site.requests if request.body]


def test_a_failure_is_told_without_any_cell_of_the_file(site, tmp_path):
    from orsaflow.flows.study import FLOWS

    study = write_study(tmp_path, f'{SECTIONS}[notify]\nblocks = ["{site.block}"]\n', book_csv=BOOK + "A3,Dupont,,1\n")
    for overrides in ({}, {"basis.factor": 90}, {"notify.on": ["breach"]}):
        with pytest.raises(orsaflow.InputError):
            FLOWS["study"](study, tmp_path / "w", overrides)
    of_file, of_study = messages(site)
    assert of_file["subject"].endswith("study.toml: the run failed")
    assert ("book.csv" in of_file["body"], "Dupont" in of_file["body"]) == (True, False)
    assert "basis.factor" in of_study["body"]


def test_a_message_that_is_not_delivered_fails_the_run_and_keeps_its_results(site, tmp_path):
    from prefect.blocks.notifications import SlackWebhook

    SlackWebhook(url=f"json://{site.url.removeprefix('http://')}/s3cr3t").save("down", overwrite=True)
    blocks = ["slack-webhook/down", "slack-webhook/absent", site.block]
    with pytest.raises(orsaflow.OrsaflowError, match=r"are stored.*down could not.*no notification block") as failed:
        orsaflow.run(
            write_study(tmp_path), workspace=tmp_path, overrides={"notify": {"blocks": blocks, "on": ["success"]}}
        )
    assert "s3cr3t" not in str(failed.value)
    assert messages(site)[-1]["subject"] == "study at 2024-12-31: completed"
    assert Workspace(tmp_path).open_run().id in messages(site)[-1]["body"]


def test_a_secret_reaches_its_server_and_nothing_else(site, prefect_url, tmp_path, capfd):
    from prefect.blocks.system import Secret

    Secret(value="s3cr3t-Value").save("vault", overwrite=True)
    site.answers["/book.csv"] = [(200, {}, BOOK)]
    more = f'[credentials.vault]\nurl = "{site.url}"\nsecret = "vault"\n[notify]\nblocks = ["{site.block}"]\n'
    study = write_study(tmp_path, SECTIONS.replace("book.csv", f"{site.url}/book.csv") + more)
    run = orsaflow.run(study, workspace=tmp_path / "w")
    (request,) = site.requests  # fetched once, and no breach to tell of
    assert request.headers["Authorization"] == "Bearer s3cr3t-Value"
    sha256 = run["inputs"].set_index("role")["sha256"]["annuities.file"]
    assert (tmp_path / "w" / "inputs" / sha256).read_text() == BOOK

    own = {"logs": {"flow_run_id": {"any_": [run.record["flow_run_id"]]}}}
    logs = eventually(lambda: ask(f"{prefect_url}/logs/filter", own))
    with zipfile.ZipFile(run.workbook) as workbook:
        written = [workbook.read(name) for name in workbook.namelist()]
    written += [file.read_bytes() for file in (tmp_path / "w").rglob("*") if file.is_file()]
    written += [repr((logs, capfd.readouterr(), run.record, ask(f"{prefect_url}/artifacts/filter", {}))).encode()]
    assert not any(b"s3cr3t" in content for content in written)

    assert orsaflow.diff(run, orsaflow.rerun(run)).same_figures
    assert len(site.requests) == 1
    with pytest.raises(orsaflow.InputError, match="Secret block that it names is missing"):
        orsaflow.run(study, workspace=tmp_path / "w", overrides={"credentials.vault.secret": "absent"})


@pytest.mark.parametrize(
    ("cash", "more", "words"),
    [
        (20_000, "", r"Under the 2016 rules in force, own funds cover -\d+.\d% of the SCR"),
        (
            9e6,
            "[orsa]\nyears = 2\ndefault_stresses = false\nreverse_stress = false\noverheads = [0, 6e6]\n",
            r"central breaches .*mcr \(100%\) in 2026",
        ),
    ],
    ids=["today", "in the plan"],
)
def test_a_breach_is_told(site, tmp_path, cash, more, words):
    sections = f'{SECTIONS}[assets]\nfile = "assets.csv"\n[notify]\nblocks = ["{site.block}"]\n{more}'
    study = write_study(tmp_path, sections, assets_csv=f"asset_id,kind,market_value\nC,cash,{cash}\n")
    run = orsaflow.run(study, workspace=tmp_path / "w")
    (message,) = messages(site)
    assert message["subject"] == "study at 2024-12-31: a threshold is breached"
    assert re.search(f"{words}.*{run.id}", message["body"], re.DOTALL)
