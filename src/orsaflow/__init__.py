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
    from orsaflow.api import bridge, diff, open_run, rerun, run, sweep
    from orsaflow.custody import export_run, import_run, prune, sign, verify
    from orsaflow.notebook.files import read_curve, read_hmd, read_insee
    from orsaflow.notebook.models import FittedModel, compare, fit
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
    "fit",
    "import_run",
    "life_table",
    "open_run",
    "prune",
    "read_curve",
    "read_hmd",
    "read_insee",
    "rerun",
    "run",
    "sign",
    "sweep",
    "verify",
]
_HOMES = {
    "run": "api",
    "rerun": "api",
    "sweep": "api",
    **dict.fromkeys(("sign", "verify", "export_run", "import_run", "prune"), "custody"),
    "open_run": "api",
    "diff": "api",
    "bridge": "api",
    "Difference": "warehouse.difference",
    "Run": "warehouse.run",
    "fit": "notebook.models",
    "compare": "notebook.models",
    "read_hmd": "notebook.files",
    "read_insee": "notebook.files",
    "read_curve": "notebook.files",
    "FittedModel": "notebook.models",
    "Model": "actuarial.models.model",
    "Constraint": "actuarial.models.model",
    "LifeTable": "notebook.tables",
    "life_table": "notebook.tables",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'orsaflow' has no attribute {name!r}")
    return getattr(importlib.import_module(f"orsaflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
