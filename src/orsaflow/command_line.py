"""What the commands share: the program, its common options, and what they say along the way."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, Parameter

app = App(
    name="orsaflow",
    help="Longevity capital under Solvency II, from raw data to a signed report.",
    version=lambda: metadata.version("orsaflow"),
    suppress_keyboard_interrupt=False,
    default_parameter=Parameter(negative=()),
)
WorkspaceOption = Annotated[
    Path | None,
    Parameter(help="The folder of results. By default $ORSAFLOW_WORKSPACE, or else ./orsaflow-workspace."),
]
Settings = Annotated[
    list[str] | None,
    Parameter(name="--set", help="KEY=VALUE, to change a key for this command. Repeat it for several."),
]
Format = Annotated[Literal["table", "csv", "json"], Parameter(name="--format", help="csv and json keep every digit.")]
Label = Annotated[str | None, Parameter(help="Names the run, in its report and in the list of runs.")]
Cache = Annotated[
    bool,
    Parameter(negative="--no-cache", help="Whether steps whose inputs have not changed are taken from earlier runs."),
]


@contextmanager
def progress() -> Iterator[None]:
    """Each step's name, on standard error."""
    logger, handler = logging.getLogger("orsaflow"), logging.StreamHandler()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.propagate = True


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
