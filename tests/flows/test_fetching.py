"""A file at a URL, fetched by a task that Prefect retries."""

import os
import signal
import time
from datetime import datetime

import pytest
from prefect import flow

from orsaflow.errors import InputError
from orsaflow.readers.cells import fetch
from orsaflow.schemas.study.url import Url
from orsaflow.tasks.fetching import fetch_file
from support import BOOK, SECTIONS, write_study
from support.faults import reach, start
from support.server import records
from support.web import web_server


@pytest.fixture
def site(prefect_url, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(fetch, "FIRST_WAIT", 0.001)
    with web_server() as server:
        yield server


def test_the_server_shows_the_retry_which_waits_as_long_as_asked(site, prefect_url, tmp_path, monkeypatch):
    from orsaflow.flows.study import FLOWS

    monkeypatch.setenv("VAULT_TOKEN", "sig=s3cr3t")
    site.answers["/book.csv"] = [(503, {"Retry-After": 2}, ""), (200, {}, BOOK)]
    vault = f'[credentials.vault]\nurl = "{site.url}"\nenv = "VAULT_TOKEN"\nquery = true\n'
    study = write_study(tmp_path, SECTIONS.replace("book.csv", f"{site.url}/book.csv") + vault)
    state = FLOWS["study"](study, tmp_path / "w", return_state=True)
    held = records(prefect_url, str(state.state_details.flow_run_id))
    (task,) = (task for task in held["tasks"] if task["name"] == "Fetch annuities.file")
    states = [entry for entry in held["states"] if entry["state_details"]["task_run_id"] == task["id"]]
    moments = {entry["name"]: datetime.fromisoformat(entry["timestamp"]) for entry in states}
    assert sorted(moments, key=moments.get) == ["Pending", "Running", "AwaitingRetry", "Retrying", "Completed"]
    assert (state.is_completed(), task["run_count"], len(site.requests)) == (True, 2, 2)
    assert (moments["Completed"] - moments["Running"]).total_seconds() >= 2
    assert any("answered 503" in log["message"] and "Retry 1/4" in log["message"] for log in held["logs"])
    assert "s3cr3t" not in str(held)


def test_the_task_waits_as_check_does():
    assert (fetch_file.retries, fetch_file.retry_delay_seconds) == (4, [1, 2, 4, 8])


@pytest.mark.parametrize(
    ("answer", "options", "limits", "requests", "words"),
    [
        ((500, {}, ""), {}, {}, 5, "answered 500.*5 times"),
        ((500, {}, ""), {"retries": 6}, {}, 7, "answered 500.*7 times"),
        ((404, {}, ""), {}, {}, 1, "answered 404"),
        ((202, {}, BOOK), {}, {}, 1, "answered 202"),
        ((429, {"Retry-After": 3600}, ""), {}, {}, 1, "wait 3,600 seconds"),
        ((503, {"Retry-After": 2}, ""), {}, {"TOTAL_TIME": 3.9}, 2, "wait 2 seconds|did not arrive"),
    ],
)
def test_prefect_retries_only_what_may_pass_in_time(site, monkeypatch, answer, options, limits, requests, words):
    for name, value in limits.items():
        monkeypatch.setattr(fetch, name, value)
    site.answers["/book.csv"] = [answer]
    task = fetch_file.with_options(retry_delay_seconds=0.001, **options)

    @flow
    def team_flow():
        with pytest.raises(InputError, match=words):
            task.submit("book", Url(f"{site.url}/book.csv"), {}).result()

    team_flow()
    assert len(site.requests) == requests


def test_outside_prefect_the_function_retries_by_itself(site):
    site.answers["/book.csv"] = [(503, {}, ""), (200, {}, BOOK)]
    assert fetch_file.fn("book", Url(f"{site.url}/book.csv"), {}).stored == BOOK.encode()


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_does_not_sit_out_the_wait_that_a_server_asks_for(site, tmp_path):
    site.answers["/book.csv"] = [(503, {"Retry-After": 290}, "")]
    process = start(write_study(tmp_path, SECTIONS.replace("book.csv", f"{site.url}/book.csv")), tmp_path / "w")
    try:
        reach(process, "again in 290 s")
        time.sleep(3)  # past Prefect's own second, after which it looks for an interruption itself
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=30)[1]
    finally:
        process.kill()
    assert (process.returncode, "Traceback" in said) == (130, False)
