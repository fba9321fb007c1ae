"""The models that a study can name."""

from dataclasses import replace

import numpy as np

from orsaflow.actuarial.models.model import AgeFunction, Constraint, Model
from orsaflow.errors import OrsaflowError, suggest

_FLAT: dict[str, AgeFunction] = {"1": np.ones_like}
_NO_COHORT_TREND = (Constraint("g"), Constraint("g", power=1))
_NO_COHORT_CURVE = (*_NO_COHORT_TREND, Constraint("g", power=2))

_LEE_CARTER = Model("lee-carter", "log", {"b(x)": None}, constraints=(Constraint("b", total=1), Constraint("k1")))
_CBD = Model("cbd", "logit", {**_FLAT, "(x − x̄)": lambda x: x - x.mean()}, level=False)
_ALL = (
    _LEE_CARTER,
    replace(_LEE_CARTER, name="lee-carter-svd", method="svd"),
    replace(_LEE_CARTER, name="lee-carter-logit", link="logit"),
    _CBD,
    Model("apc", "log", _FLAT, cohort=True, constraints=(Constraint("k1"), *_NO_COHORT_TREND)),
    replace(_LEE_CARTER, name="renshaw-haberman", cohort=True, constraints=(*_LEE_CARTER.constraints, Constraint("g"))),
    replace(
        _CBD,
        name="m7",
        period={**_CBD.period, "((x − x̄)² − s²)": lambda x: (x - x.mean()) ** 2 - x.var()},
        cohort=True,
        constraints=_NO_COHORT_CURVE,
    ),
    Model(
        "plat",
        "log",
        {**_FLAT, "(x̄ − x)": lambda x: x.mean() - x, "max(x̄ − x, 0)": lambda x: np.maximum(x.mean() - x, 0)},
        cohort=True,
        constraints=(Constraint("k1"), Constraint("k2"), Constraint("k3"), *_NO_COHORT_CURVE),
    ),
)
MODELS = {model.name: model for model in _ALL}


def named(name: str) -> Model:
    if name not in MODELS:
        raise OrsaflowError(f"There is no model {name}. {suggest(name, MODELS)}.")
    return MODELS[name]
