"""The servers that a run reports to: who may use them, and what a run says when it cannot."""

import os
import subprocess
import sys

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from support import write_study


def test_the_temporary_server_is_for_its_own_run_alone(prefect_url):
    ours = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":"))

    def status(auth, **headers):
        return httpx.post(f"{prefect_url}/block_documents/filter", auth=auth, headers=headers).status_code

    assert [status(auth) for auth in (ours, None, ("orsaflow", "guess"))] == [200, 401, 401]
    assert (status(ours, Origin="https://example.com"), status(ours, Host="example.com")) == (403, 400)
    with pytest.raises(InvalidStatus, match="403"):
        connect(
            f"{prefect_url.replace('http', 'ws')}/events/out", origin="https://example.com", subprotocols=["prefect"]
        )


@pytest.mark.parametrize("password", ["", "orsaflow:guess"])
def test_a_server_that_asks_for_a_password_gets_one_line(prefect_url, command, tmp_path, password):
    from prefect.settings import PREFECT_API_AUTH_STRING, temporary_settings

    with temporary_settings({PREFECT_API_AUTH_STRING: password}):
        status, _, err = command("run", write_study(tmp_path), "--workspace", tmp_path / "w")
    assert status == 1
    assert err.splitlines()[-1].startswith(f"Error: The Prefect server at {prefect_url} asks for a password")


def test_a_schedule_is_checked_without_importing_prefect():
    program = (
        "import sys; from orsaflow.schemas.study.cron import check_cron; check_cron('0 6 L 2 *'); print(*sys.modules)"
    )
    assert "prefect" not in subprocess.check_output([sys.executable, "-c", program], text=True).split()
