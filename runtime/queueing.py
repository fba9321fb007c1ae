"""Has a new run wait its turn at the SQLite database of a server that we start.

Prefect records one in transactions that read before they write. If another writes in between, SQLite refuses at once
and the server answers 503. A subflow then sleeps for 2 seconds or more, and the UI's form fails. Taking the lock first
avoids it.
"""

from contextvars import ContextVar
from typing import Any

from prefect.server.database.configurations import AioSqliteConfiguration
from starlette.applications import Starlette
from starlette.types import ASGIApp, Receive, Scope, Send

_CREATING = ("/task_runs/", "/flow_runs/", "/create_flow_run")  # the last is the form's Submit
_lock_first = ContextVar("lock_first", default=False)
_begin = AioSqliteConfiguration.begin_transaction


def queue_new_runs(app: Starlette) -> None:
    def begin(self: AioSqliteConfiguration, session: Any, with_for_update: bool = False) -> Any:
        return _begin(self, session, with_for_update or _lock_first.get())

    AioSqliteConfiguration.begin_transaction = begin  # type: ignore[method-assign]
    app.add_middleware(_marking)


def _marking(app: ASGIApp) -> ASGIApp:
    async def marked(scope: Scope, receive: Receive, send: Send) -> None:
        creates_run = scope.get("method") == "POST" and scope["path"].endswith(_CREATING)
        token = _lock_first.set(creates_run)
        try:
            await app(scope, receive, send)
        finally:
            _lock_first.reset(token)

    return marked
