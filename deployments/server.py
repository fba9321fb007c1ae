"""Prefect's server and UI on loopback, in a thread of this process so that neither outlives the other."""

import os
import re
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from orsaflow.errors import OrsaflowError
from orsaflow.runtime.guards import guard, has_password, listen, own_origins
from orsaflow.runtime.prefect_server import bypass_proxy
from orsaflow.runtime.served import announce, prefect_home, serving_alone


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
def own_server(port: int, workspace: Path) -> Iterator[str]:
    """Yields the UI's address. Until the end, this process and its children report to that server."""
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings
    from starlette.requests import Request
    from starlette.responses import FileResponse, PlainTextResponse, Response
    from starlette.routing import Route

    from orsaflow.runtime.queueing import queue_subflows

    settings = get_current_settings().server.api
    password = settings.auth_string.get_secret_value() if settings.auth_string else None

    def report(request: Request) -> Response:
        if password and not has_password(request.headers, password):
            return PlainTextResponse("Give the server's password.", 401, {"WWW-Authenticate": 'Basic realm="orsaflow"'})
        run_id = request.path_params["run_id"]
        file = workspace / "reports" / run_id / "report.html"
        found = re.fullmatch(r"[\w-]+", run_id) and file.is_file()
        return FileResponse(file) if found else PlainTextResponse("This workspace has no such report.", 404)

    with serving_alone(), _listen(port) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        app = create_app()
        app.router.routes.insert(0, Route("/reports/{run_id}/report.html", report))
        guard(app, settings.cors_allowed_origins)
        queue_subflows(app)
        server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=3))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        try:
            with FileLock(prefect_home() / "orsaflow-start.lock"):  # a temporary server may be building the database
                thread.start()
                while thread.is_alive() and not server.started:
                    time.sleep(0.05)
            if not server.started:
                raise OrsaflowError("Prefect's server did not start, for the reason above. Try an empty PREFECT_HOME.")
            bypass_proxy()
            announce(f"{address}/api", workspace)
            with temporary_settings({PREFECT_API_URL: f"{address}/api", PREFECT_API_AUTH_STRING: password}):
                yield address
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
