"""Longevity capital under Solvency II, from raw data to a signed report.

The names in `__all__` are the public API. Each is imported when first used, so that the command line
starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

from orsaflow import versions as _versions  # noqa: F401  (notes the source as it is now, before any of it is loaded)
from orsaflow.errors import ConvergenceError, InputError, OrsaflowError, OrsaflowWarning

if TYPE_CHECKING:
    from orsaflow.actuarial.models.model import Constraint, Model
    from orsaflow.actuarial.tables.life_table import LifeTable
    from orsaflow.api import bridge, diff, open_run, rerun, run
    from orsaflow.notebook import FittedModel, fit, read_hmd
    from orsaflow.warehouse.difference import Difference
    from orsaflow.warehouse.run import Run

__all__ = [
    "Constraint",
    "ConvergenceError",
    "Difference",
    "FittedModel",
    "InputError",
    "LifeTable",
    "Model",
    "OrsaflowError",
    "OrsaflowWarning",
    "Run",
    "bridge",
    "diff",
    "fit",
    "open_run",
    "read_hmd",
    "rerun",
    "run",
]
_HOMES = {
    "run": "api",
    "rerun": "api",
    "open_run": "api",
    "diff": "api",
    "bridge": "api",
    "Difference": "warehouse.difference",
    "Run": "warehouse.run",
    "fit": "notebook",
    "read_hmd": "notebook",
    "FittedModel": "notebook",
    "Model": "actuarial.models.model",
    "Constraint": "actuarial.models.model",
    "LifeTable": "actuarial.tables.life_table",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'orsaflow' has no attribute {name!r}")
    return getattr(importlib.import_module(f"orsaflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
