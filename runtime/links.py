"""Where a browser can open a run's report."""

import os
from pathlib import Path

from prefect.settings import get_current_settings

from orsaflow.runtime.prefect_server import is_temporary
from orsaflow.runtime.served import PAGES, served_pages, served_url
from orsaflow.warehouse.workspace import Workspace


def reports_url(workspace: Path) -> str | None:
    """Whole, for a message or a terminal."""
    return _configured(workspace) or served_pages(workspace)


def reports_link(workspace: Path) -> tuple[str, bool] | None:
    """For an artifact, and whether `serve` is what answers there.

    On the user's own server it is a bare path, which holds on any port. A temporary server shares that one's database.
    """
    if configured := _configured(workspace):
        return configured, False
    url = get_current_settings().api.url
    return (PAGES, True) if is_temporary(url) or (url == served_url() and served_pages(workspace)) else None


def _configured(workspace: Path) -> str | None:
    base = os.environ.get("ORSAFLOW_REPORTS_URL")
    return base.rstrip("/") if base and workspace == Workspace().folder else None
