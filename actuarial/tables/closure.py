"""Closures: rates for the oldest ages, up to the q = 1 that ends a table.

Each takes the force of mortality, `m[age, ...]`, from `first_age` on, and treats every column alone.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.tables.table import OLDEST, MortalityTable, force, probability
from orsaflow.errors import OrsaflowError, warn
from orsaflow.sentences import say

LAST_AGE = 120
LINE_AGES = 10
OLD = 80
STRAY = 0.15  # a closed rate this far from the data, relatively, earns a warning


def close(m: Floats, first_age: int, method: str) -> Floats:
    """The closed forces from `first_age` on. The last row is infinite, which is a q of 1."""
    return np.concatenate([*_METHODS[method](m, first_age), np.full((1, *m.shape[1:]), np.inf)])


def first_age_set(method: str, last_age: int) -> int:
    """The first age whose rate comes from the closure, for rates given up to `last_age`."""
    return 80 if method == "coale-kisker" else last_age + 1


def end_age(method: str, last_age: int) -> int:
    """The age of the closing q = 1."""
    return {"none": last_age + 1, "coale-kisker": 111}.get(method, max(LAST_AGE, last_age + 1))


def close_table(table: MortalityTable, method: str) -> MortalityTable:
    """Closes each column of a table that does not end by itself.

    A generation that is cut short of the old ages stays open: a line through its young rates would be absurd.
    """
    q = table.q.copy()
    oldest = int(np.flatnonzero(~np.isnan(q).all(axis=1))[-1])
    if oldest < OLD:
        warn(
            say(
                "closure-dominates",
                "{table} stops at {age}, so its closure makes up most of the ages at which annuitants die.",
                table=table.name,
                age=oldest,
            )
        )
    for column in q.T:
        ages = np.flatnonzero(~np.isnan(column))
        if not len(ages) or (column == 1).any() or ages[-1] < min(OLD, oldest):
            continue
        given = column[ages].copy()
        closed = probability(close(force(given), int(ages[0]), method))[: OLDEST + 1 - ages[0]]
        if len(closed) > len(given) + 2 and closed[-2] < closed[len(given)] * (1 - 1e-9):
            raise OrsaflowError(f"its last rates fall with age, and so would those of the {method} closure")
        column[ages[0] :] = np.nan
        column[ages[0] : ages[0] + len(closed)] = closed
        if (np.abs(closed[: len(given)] - given[: len(closed)]) > STRAY * given[: len(closed)]).any():
            warn(
                say(
                    "closure-moves-rates",
                    "The {method} closure moves some of the rates of {table} by over {share:.0%}. The "
                    "kannisto closure keeps every given rate.",
                    method=method,
                    table=table.name,
                    share=STRAY,
                )
            )
    return replace(table, q=q)


def _kannisto(m: Floats, first_age: int) -> list[Floats]:
    last = m[-LINE_AGES:]
    if not ((last > 0) & (last < 1)).all():
        raise OrsaflowError("the kannisto closure needs central rates between 0 and 1 at the last ten ages")
    odds = np.exp(_extend_line(np.log(last / (1 - last)), first_age + len(m)))
    return [m, odds / (1 + odds)]


def _exponential(m: Floats, first_age: int) -> list[Floats]:
    """q = a e^(bx), through the last given rate and through 1 at the last age."""
    if not (m[-1] > 0).all():
        raise OrsaflowError("the exponential closure needs a rate above 0 at the last age")
    years_left = np.arange(LAST_AGE - first_age - len(m), 0, -1)
    return [m, force(np.exp(np.multiply.outer(years_left / (len(years_left) + 1), np.log(probability(m[-1])))))]


def _extend_line(values: Floats, next_age: int) -> Floats:
    """The least-squares line through `values`, read from `next_age` up to the last age but one."""
    if len(values) < 2:
        raise OrsaflowError("a closure needs rates at two ages or more")
    centred = np.arange(len(values)) - (len(values) - 1) / 2
    slope = np.einsum("a,a...->...", centred, values) / (centred @ centred)
    ahead = centred[-1] + 1 + np.arange(max(LAST_AGE - next_age, 0))
    return np.asarray(values.mean(axis=0) + np.multiply.outer(ahead, slope))


def _coale_kisker(m: Floats, first_age: int) -> list[Floats]:
    if first_age > 65 or first_age + len(m) <= 80 or not (m[65 - first_age : 81 - first_age] > 0).all():
        raise OrsaflowError("the coale-kisker closure needs rates above 0 at ages 65 to 80")
    log65, log79, log80 = (np.log(m[age - first_age]) for age in (65, 79, 80))
    growth = (log80 - log65) / 15
    slowing = -(log79 + 31 * growth) / 465  # puts m at 1 at age 110
    steps = growth + np.multiply.outer(np.arange(31), slowing)
    return [m[: 80 - first_age], np.exp(log79 + np.cumsum(steps, axis=0))]


_METHODS: dict[str, Callable[[Floats, int], list[Floats]]] = {
    "kannisto": _kannisto,
    "coale-kisker": _coale_kisker,
    "exponential": _exponential,
    "none": lambda m, first_age: [m],
}
