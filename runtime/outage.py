"""A Prefect server that is lost during a run. Left to itself, Prefect would retry every call for a minute."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any

import httpx
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, Settings, temporary_settings

from orsaflow.errors import OrsaflowError

PATIENCE = 5.0  # seconds of silence after which no call is tried again
POLL_SECONDS = 1.0
_SENDERS = {EventsWorker: "_handle", APILogWorker: "_handle_batch"}  # Prefect's queues, and what empties each
_watch: "ContextVar[_Watch | None]" = ContextVar("watch", default=None)


class ServerLostError(OrsaflowError):
    def __init__(self, message: str, run_id: str | None = None) -> None:
        super().__init__(message)
        self.run_id = run_id  # in the workspace, if the run got that far


@contextmanager
def watching_server() -> Iterator[None]:
    """Raises ServerLostError, in seconds. Whoever sets PREFECT_CLIENT_MAX_RETRIES keeps Prefect's patience."""
    with temporary_settings() as settings:  # a copy, which the run's threads share and the watch changes
        token = _watch.set(watch := _Watch(settings))
        if "max_retries" not in settings.client.model_fields_set:
            threading.Thread(target=copy_context().run, args=(watch.keep,), daemon=True).start()
        try:
            yield
        except Exception as error:
            if not (fault := server_fault(error)):
                raise
            _discard_messages(True)
            raise ServerLostError(f"The Prefect server at {settings.api.url} {fault}.", watch.run_id) from None
        finally:
            _watch.reset(token)
            watch.end()


def note_run(run_id: str) -> None:
    """So that the error can name it."""
    if watch := _watch.get():
        watch.run_id = run_id


def server_fault(error: BaseException) -> str | None:
    """What the server did, if the error is of its making. A file's URL that fails gives an error of our own."""
    if isinstance(error, httpx.HTTPStatusError):
        return f"refused a call, with status {error.response.status_code}"
    # A call whose retries are cut short ends on an assertion of Prefect's.
    given_up = (watch := _watch.get()) and watch.lost and not isinstance(error, OrsaflowError)
    return "stopped answering" if given_up or isinstance(error, httpx.HTTPError) else None


class _Watch:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._retries = settings, settings.client.max_retries
        self._over, self._changing = threading.Event(), threading.Lock()
        self.lost = False
        self.run_id: str | None = None

    def keep(self) -> None:
        heard = time.monotonic()
        if self._over.wait(POLL_SECONDS):
            return
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}), get_client(sync_client=True) as client:
            while not self._over.wait(POLL_SECONDS):
                if client.api_healthcheck() is None:
                    heard = time.monotonic()
                with self._changing:
                    if not self._over.is_set():
                        self.lost = time.monotonic() - heard > PATIENCE
                        self._settings.client.max_retries = 0 if self.lost else self._retries
                        _discard_messages(self.lost)

    def end(self) -> None:
        with self._changing:
            self._over.set()
        for queue, sender in _queues():
            if sender in vars(queue):
                queue._stop()  # the next run gets a new one


def _discard_messages(discard: bool) -> None:
    """Or the process could not end until every log line and event had had its own retries."""

    async def drop(_: object) -> None:
        pass

    for queue, sender in _queues():
        if discard:
            setattr(queue, sender, drop)
        else:
            vars(queue).pop(sender, None)


def _queues() -> list[tuple[Any, str]]:
    services = list(EventsWorker._instances.values())  # type: ignore[misc]  # one registry for every kind of queue
    return [(queue, _SENDERS[type(queue)]) for queue in services if type(queue) in _SENDERS]
