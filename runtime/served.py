"""How a run finds the Prefect server that `orsaflow serve` has started for this user. No Prefect."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from orsaflow.errors import OrsaflowError

PAGES = "/reports"  # the path of a workspace's pages on that server


def prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()


def served_url() -> str | None:
    """The API's address, while the process that announced it lives."""
    return _announced()[0] or None


def served_pages(workspace: Path) -> str | None:
    """Where that process offers this workspace's runs, if it does."""
    url, folder = _announced()
    return url.removesuffix("/api") + PAGES if url and folder == str(workspace) else None


def _announced() -> tuple[str, str]:
    try:
        url, _, workspace = _note().read_text(encoding="utf-8").partition("\n")
        with _sign_of_life().acquire(timeout=0):
            return "", ""
    except Timeout:
        return url, workspace
    except OSError:
        return "", ""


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


def announce(url: str, workspace: Path) -> None:
    _note().write_text(f"{url}\n{workspace}", encoding="utf-8")


def _note() -> Path:
    return prefect_home() / "orsaflow-served.txt"


def _sign_of_life() -> FileLock:
    return FileLock(_note().with_suffix(".lock"), thread_local=False)
