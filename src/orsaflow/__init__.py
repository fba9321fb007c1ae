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
    from orsaflow.api import bridge, diff, open_run, rerun, run, runs, sweep
    from orsaflow.custody import export_run, import_run, prune, sign, verify
    from orsaflow.notebook.files import read_curve, read_hmd, read_insee
    from orsaflow.notebook.models import FittedModel, compare, fit
    from orsaflow.notebook.stages import exposure, graduate, longevity_risk
    from orsaflow.notebook.tables import LifeTable, life_table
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
    "compare",
    "diff",
    "export_run",
    "exposure",
    "fit",
    "graduate",
    "import_run",
    "life_table",
    "longevity_risk",
    "open_run",
    "prune",
    "read_curve",
    "read_hmd",
    "read_insee",
    "rerun",
    "run",
    "runs",
    "sign",
    "sweep",
    "verify",
]
_HOMES = {
    "actuarial.models.model": "Constraint Model",
    "api": "bridge diff open_run rerun run runs sweep",
    "custody": "export_run import_run prune sign verify",
    "notebook.files": "read_curve read_hmd read_insee",
    "notebook.models": "FittedModel compare fit",
    "notebook.stages": "exposure graduate longevity_risk",
    "notebook.tables": "LifeTable life_table",
    "warehouse.difference": "Difference",
    "warehouse.run": "Run",
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"orsaflow.{home}"), name)
    raise AttributeError(f"module 'orsaflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
