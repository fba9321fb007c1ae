"""Prefect's server and UI and our pages, on loopback, in a thread of this process so that they end with it."""

import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from filelock import FileLock

from orsaflow.errors import OrsaflowError
from orsaflow.runtime.guards import guard, listen, own_origins
from orsaflow.runtime.prefect_server import bypass_proxy
from orsaflow.runtime.served import PAGES, announce, prefect_home, serving_alone

if TYPE_CHECKING:
    from starlette.applications import Starlette

    from orsaflow.deployments.pages import Site


def configure(port: int) -> None:
    """Call before importing Prefect."""
    for name, value in {
        "PREFECT_UI_API_URL": "/api",
        "PREFECT_UI_STATIC_DIRECTORY": str(prefect_home() / "ui"),  # or it writes into its own installation
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": own_origins(port),
        # Prefect's note that it has registered the block types may be false: an earlier orsaflow left such notes.
        "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        # By default it plans 100 days ahead: a yearly run would not show, nor be made up after a long stop.
        "PREFECT_SERVER_SERVICES_SCHEDULER_MAX_SCHEDULED_TIME": "P800D",
    }.items():
        os.environ.setdefault(name, value)


@contextmanager
def own_server(port: int, site: "Site") -> Iterator[str]:
    """Yields the UI's address. Until the end, this process and its children report to that server."""
    from prefect.server.api.server import create_app
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings

    from orsaflow.runtime.queueing import queue_new_runs

    settings = get_current_settings().server.api
    password = settings.auth_string.get_secret_value() if settings.auth_string else None
    with serving_alone(), _listen(port) as listener, ExitStack() as stack:
        app = create_app()
        app.router.routes[:0] = site.routes(password)
        guard(app, settings.cors_allowed_origins)
        queue_new_runs(app)
        with FileLock(prefect_home() / "orsaflow-start.lock"):  # a temporary server may be building the database
            address = stack.enter_context(_answering(app, listener))
        bypass_proxy()
        announce(f"{address}/api", site.pages.workspace.folder)
        with temporary_settings({PREFECT_API_URL: f"{address}/api", PREFECT_API_AUTH_STRING: password}):
            yield address


@contextmanager
def pages_alone(port: int, site: "Site") -> Iterator[str]:
    """Beside a team's server, whose password they share. That server may have the port, and any free one then does."""
    from prefect.settings import get_current_settings
    from starlette.applications import Starlette

    password = get_current_settings().server.api.auth_string or get_current_settings().api.auth_string
    try:
        listener = _listen(port)
    except OrsaflowError:
        listener = listen(0)
    app = Starlette(routes=site.routes(password.get_secret_value() if password else None))
    guard(app, own_origins(listener.getsockname()[1]))
    with listener, _answering(app, listener) as address:
        os.environ.setdefault("ORSAFLOW_REPORTS_URL", address + PAGES)
        yield address


@contextmanager
def _answering(app: "Starlette", listener: socket.socket) -> Iterator[str]:
    import uvicorn

    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=3))
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    try:
        thread.start()
        while thread.is_alive() and not server.started:
            time.sleep(0.05)
        if not server.started:
            raise OrsaflowError("The server did not start, for the reason above. Try an empty PREFECT_HOME.")
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
    finally:
        server.should_exit = True
        if thread.is_alive():
            thread.join(10)


def _listen(port: int) -> socket.socket:
    try:
        return listen(port)
    except (OSError, OverflowError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise OrsaflowError(f"Port {port} cannot be used ({cause}). Name another with --port.") from None
