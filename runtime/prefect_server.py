"""The Prefect server that a run reports to: the configured one, the served one, or else a temporary one."""

import logging
import os
import secrets
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

from orsaflow.errors import OrsaflowError
from orsaflow.runtime.served import served_url

STARTUP_SECONDS = 300
_PRIVATE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_WORKER_WEBSERVER_HOST": "127.0.0.1",
}


def keep_private() -> None:
    """Call before importing Prefect."""
    for name, value in _PRIVATE.items():
        os.environ.setdefault(name, value)


class TemporaryServer:
    """Serves until this process ends, however it ends: the server stops when its standard input closes."""

    def __init__(self) -> None:
        keep_private()
        self.password = f"orsaflow:{secrets.token_urlsafe()}"  # it serves the user's whole Prefect database
        self._log = tempfile.TemporaryFile("w+")  # noqa: SIM115  (lives as long as the server)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "orsaflow.runtime.temporary_server"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            env=os.environ | {"PREFECT_SERVER_API_AUTH_STRING": self.password},
            start_new_session=True,  # outlives Ctrl-C for long enough to record it
        )
        self._url = ""

    def url(self) -> str:
        """Waits until the server answers."""
        if not self._url:
            assert self.process.stdout
            deadline = threading.Timer(STARTUP_SECONDS, self.process.kill)
            deadline.start()
            try:
                self._url = next((line.strip() for line in self.process.stdout if line.startswith("http://")), "")
            finally:
                deadline.cancel()
        if not self._url:
            self._log.seek(0)
            last_words = "".join(self._log.readlines()[-2:]).strip() or "it gave no reason"
            raise OrsaflowError(f"Prefect's temporary server did not start: {last_words}. Try an empty PREFECT_HOME.")
        return self._url

    def environment(self) -> dict[str, str]:
        """The variables with which another process reports to this server."""
        return {"PREFECT_API_URL": self.url(), "PREFECT_API_AUTH_STRING": self.password}


_temporary: TemporaryServer | None = None


def start_ahead() -> None:
    """Finding out whether a profile names a server takes seconds, so start one without waiting to know."""
    global _temporary
    if os.environ.get("PREFECT_API_URL") or served_url():
        return
    if _temporary is None or _temporary.process.poll() is not None:
        _temporary = TemporaryServer()


def is_temporary(url: str | None) -> bool:
    return bool(_temporary and url and _temporary._url == url)


def lifeline() -> IO[str] | None:
    """The temporary server, if this process has one, lives for as long as any process holds this pipe."""
    return _temporary.process.stdin if _temporary else None


@contextmanager
def connected(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """`meanwhile` is work to do while a temporary server starts."""
    global _temporary
    keep_private()
    # Errors reach the user through us, without Prefect's traceback. The server still gets every log.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    start_ahead()
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings

    if configured := get_current_settings().api.url:
        _check_answers(configured)
        yield
        return
    bypass_proxy()
    if url := served_url():
        with temporary_settings({PREFECT_API_URL: url}):
            _check_answers(url)
            yield
        return
    if _temporary is None or _temporary.process.poll() is not None:
        _temporary = TemporaryServer()
    logging.getLogger("orsaflow").info("Wait for a temporary Prefect server (its first start takes longest)")
    meanwhile()
    with temporary_settings({PREFECT_API_URL: _temporary.url(), PREFECT_API_AUTH_STRING: _temporary.password}):
        yield


def bypass_proxy() -> None:
    """A company's proxy cannot reach this machine's loopback."""
    for name in ("NO_PROXY", "no_proxy"):
        direct = (os.environ.get(name) or os.environ.get(name.swapcase(), "")).split(",")
        os.environ[name] = ",".join(dict.fromkeys(filter(None, [*direct, "127.0.0.1"])))


def _check_answers(url: str) -> None:
    import httpx
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        try:
            if error := client.api_healthcheck():
                raise error
            client.hello()  # /health answers without the password
        except Exception as error:
            status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
            if status in (401, 403):
                raise OrsaflowError(
                    f"The Prefect server at {url} asks for a password, and ours is missing or wrong. "
                    "Set PREFECT_API_AUTH_STRING, or PREFECT_API_KEY for Prefect Cloud."
                ) from None
            raise OrsaflowError(
                f"The Prefect server at {url} does not answer ({f'status {status}' if status else error}). "
                "Start it, or unset PREFECT_API_URL to use a temporary one."
            ) from None
