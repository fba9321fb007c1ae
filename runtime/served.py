"""How a run finds the Prefect server that `orsaflow serve` has started for this user. No Prefect."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from orsaflow.errors import OrsaflowError


def prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()


def served_url() -> str | None:
    """The API's address, while the process that announced it lives."""
    try:
        url = _note().read_text(encoding="utf-8")
        with _sign_of_life().acquire(timeout=0):
            return None
    except Timeout:
        return url or None
    except OSError:
        return None


@contextmanager
def serving_alone() -> Iterator[None]:
    """Two schedulers on one database would each fire its schedules."""
    prefect_home().mkdir(parents=True, exist_ok=True)
    try:
        held = _sign_of_life().acquire(timeout=1)
    except Timeout:
        raise OrsaflowError(
            f"orsaflow already serves at {served_url() or 'another address'}. Stop it, and serve every study at once."
        ) from None
    with held:
        try:
            _note().unlink(missing_ok=True)
            yield
        finally:
            _note().unlink(missing_ok=True)


def announce(url: str) -> None:
    _note().write_text(url, encoding="utf-8")


def _note() -> Path:
    return prefect_home() / "orsaflow-served.txt"


def _sign_of_life() -> FileLock:
    return FileLock(_note().with_suffix(".lock"), thread_local=False)
