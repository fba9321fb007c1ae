"""Prefect's API on a free loopback port. Prints its address when ready, and stops when its input closes.

It takes its password from PREFECT_SERVER_API_AUTH_STRING.

Prefect's own temporary server would do, but it survives a killed parent, cannot start while the parent
is still importing, and spends seconds collecting garbage and registering blocks that no run uses.
"""

import gc
import os
import sys
import threading
import time

LAST_CHANCE = 20  # seconds to stop cleanly, as on a full disk it may never


def main() -> None:
    gc.disable()
    from orsaflow.runtime.guards import guard, listen, own_origins

    listener = listen(0)
    origins = own_origins(listener.getsockname()[1])
    os.environ.update(
        PREFECT_API_BLOCKS_REGISTER_ON_START="false",
        PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION="false",  # or later servers would take the blocks for registered
        PREFECT_UI_ENABLED="false",
        PREFECT_SERVER_CORS_ALLOWED_ORIGINS=origins,
    )
    from prefect.settings import get_current_settings

    if get_current_settings().api.url:
        return  # the run has a server of its own
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app

    from orsaflow.runtime.queueing import queue_new_runs

    app = create_app(ephemeral=True)
    guard(app, origins)
    queue_new_runs(app)
    config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=5)
    server = uvicorn.Server(config)
    # Two servers that start together would both try to create Prefect's database.
    starting = FileLock(get_current_settings().home / "orsaflow-start.lock", thread_local=False)
    starting.acquire()

    def attend() -> None:
        while not server.started:
            time.sleep(0.02)
        starting.release()
        gc.freeze()
        gc.enable()
        try:
            print(f"http://127.0.0.1:{listener.getsockname()[1]}/api", flush=True)
            sys.stdin.read()
        finally:
            server.should_exit = True
            time.sleep(LAST_CHANCE)
            os._exit(1)

    threading.Thread(target=attend, daemon=True).start()
    server.run([listener])


if __name__ == "__main__":
    main()
