"""Each set of Solvency II rules, from the dated parameters beside this file."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from importlib import resources
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from orsaflow.actuarial.arrays import Floats

Correlations = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Parameter:
    value: Any
    article: str
    doubt: str | None = None
    step: str | None = None
    overridden: bool = False
    settable: bool = False  # though it is confirmed

    @property
    def open(self) -> bool:
        return bool(self.doubt or self.settable)


@dataclass(frozen=True)
class Rules:
    name: str
    start: date
    parameters: Mapping[str, Parameter]

    def __getitem__(self, name: str) -> float:
        return float(self.parameters[name].value)

    def value(self, name: str) -> Any:
        return self.parameters[name].value

    def by_maturity(self, name: str, maturities: ArrayLike) -> Floats:
        known, values = np.array(sorted((int(maturity), value) for maturity, value in self.value(name).items())).T
        return np.asarray(np.interp(np.asarray(maturities, np.float64), known, values))

    def overriding(self, values: Mapping[str, Any]) -> Self:
        """Only where this set leaves the value open. A table keeps the maturities that are not given."""
        parameters = dict(self.parameters)
        for name, value in values.items():
            if name in parameters and (regulated := parameters[name]).open:
                merged = regulated.value | value if isinstance(regulated.value, dict) else value
                parameters[name] = replace(regulated, value=merged, overridden=True)
        return replace(self, parameters=parameters)


def aggregate(charges: Mapping[str, Any], correlations: Correlations) -> Any:
    """The square root of Σ C(i, j) x(i) x(j), for amounts or for arrays of them."""
    total = sum(charge**2 for charge in charges.values())
    for first, row in correlations.items():
        for second, correlation in row.items():
            total += 2 * correlation * charges.get(first, 0) * charges.get(second, 0)
    return np.sqrt(total)


def in_force(all_rules: tuple[Rules, ...], day: date) -> Rules:
    """The first set also serves earlier dates."""
    return next((rules for rules in reversed(all_rules) if rules.start <= day), all_rules[0])


def _load() -> tuple[Rules, ...]:
    sets = tomllib.loads((resources.files(__package__) / "parameters.toml").read_text(encoding="utf-8"))
    rule_sets = []
    parameters: dict[str, Parameter] = {}
    for name, entries in sets.items():
        parameters = parameters | {key: Parameter(**entry) for key, entry in entries["parameters"].items()}
        rule_sets.append(Rules(name, entries["from"], parameters))
    return tuple(rule_sets)


ALL_RULES = _load()
RULES_2016, RULES_2027 = ALL_RULES
# No set of rules changes the underwriting shocks, so each book is shocked once for all of them.
SHOCKS = RULES_2016
LONGEVITY_SHOCK = SHOCKS["longevity_shock"]
