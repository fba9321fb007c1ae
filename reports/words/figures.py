"""How figures are written for a reader."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import pandas as pd

from orsaflow.reports.words.language import _, digits, in_french, stored
from orsaflow.reports.words.names import NAMES, named, parameter_name
from orsaflow.schemas.declaration import Column, Table
from orsaflow.schemas.results.solvency import RATIOS

NONE = "–"
_PROSE = ("reason", "note", "doubt", "item")  # columns of sentences, unless they list their values
_SYMBOLS = {"EUR": "€", "GBP": "£", "USD": "$", "JPY": "¥"}
_currency: ContextVar[str | None] = ContextVar("currency", default=None)  # None outside a report
_rounding: ContextVar[bool] = ContextVar("rounding", default=False)


@contextmanager
def amounts_in(currency: str) -> Iterator[None]:
    """While a report is written. `money` carries this currency's code or sign."""
    token = _currency.set(currency)
    try:
        yield
    finally:
        _currency.reset(token)


@contextmanager
def rounded() -> Iterator[None]:
    """For sentences and the committee's pages: in a report, every `amount` inside is `money`. Also a decorator."""
    token = _rounding.set(_currency.get() is not None)
    try:
        yield
    finally:
        _rounding.reset(token)


def number(value: float, decimals: int = 0) -> str:
    return NONE if pd.isna(value) else digits(f"{value:,.{decimals}f}")


def plain(value: float, unit: str = "") -> str:
    """A setting, with the digits that the user gave."""
    return digits(f"{value:,.12g}{unit}")


def amount(value: float, like: float | None = None) -> str:
    """Whole units, unless the figure (or the one that it goes with) is so small that decimals matter."""
    if _rounding.get():
        return money(value, like)
    size = abs(value if like is None else like)
    return number(value, 0 if size >= 1000 or size == 0 else 2 if size >= 10 else 4)


def money(value: float, like: float | None = None) -> str:
    """€37.2m: with about three digits, or those of the larger figure that it goes with."""
    if pd.isna(value):
        return NONE
    size = abs(value) if like is None or pd.isna(like) else max(abs(value), abs(like))
    scale = magnitude(size)
    units = size / scale
    decimals = 0 if units >= (1000 if scale >= 1e6 else 50) or not size else 1 if units >= 2 and scale > 1 else 2
    if abs(value) > 1e-7 * size and abs(value) < size and not round(value / scale, decimals):
        return money(value)  # a small figure must not read as nil
    return in_units(value, scale, decimals if size >= 0.5 or not size else 4)


def magnitude(size: float) -> float:
    """Thousands, millions or billions."""
    return next((scale for least, scale in ((1e10, 1e9), (999_500, 1e6), (1e4, 1e3)) if size >= least), 1)


def in_units(value: float, scale: float, decimals: int) -> str:
    figure, code = number(value / scale, decimals), _currency.get() or ""
    unit = {1e9: _("bn"), 1e6: _("m"), 1e3: _("k")}.get(scale, "")
    if in_french():
        suffix = unit + _SYMBOLS[code] if code in _SYMBOLS else f"{unit} {code}".strip()
        return f"{figure} {suffix}".strip().replace(" ", "\u00a0")
    prefix = _SYMBOLS.get(code, code and f"{code}\u00a0")
    return f"{'−' * figure.startswith('−')}{prefix}{figure.lstrip('−')}{unit}"


def percent(value: float, decimals: int = 1) -> str:
    return NONE if pd.isna(value) else digits(f"{value:,.{decimals}%}")


def points(change: float, decimals: int = 1) -> str:
    """A change in a ratio."""
    return NONE if pd.isna(change) else _("{change} pts", change=digits(f"{100 * change:+,.{decimals}f}"))


def listed(items: Iterable[object]) -> str:
    *first, last = map(str, items)
    return _("{first} and {last}", first=", ".join(first), last=last) if first else last


def written(value: Any, column: Column, se: float = 0, largest: float = 0) -> str:
    """A value in its column's unit, with its Monte-Carlo error if it has one. Amounts are as exact as the largest."""
    if pd.isna(value) or (column.name == "scenarios" and not value):
        return _("Whole life") if column.name == "term" else NONE
    if column.kind == "number":
        like = max(abs(value), largest) if column.unit == "currency" else value
        figure = _in_unit(value, like, column)
        return f"{figure} ± {_in_unit(se, like, column)}" if se > 0 else figure
    if column.kind == "integer":
        return str(int(value)) if column.unit or column.name.endswith("year") else number(value)
    if column.kind == "flag":
        return _("yes") if value else _("no")
    if column.name == "parameter":
        return parameter_name(value)
    if column.values or value in NAMES.get(column.name, ()):
        return named(column.name, value)
    return stored(value) if column.name in _PROSE else str(value)


def _in_unit(figure: float, like: float, column: Column) -> str:
    if column.unit == "decimal":
        if column.name == "ratio_change":
            return points(figure)
        return percent(figure, 1 if column.name in RATIOS else 2)
    if column.unit == "currency":
        return amount(figure, like)
    if column.unit == "lives":
        return number(figure, 0 if like % 1 == 0 or abs(like) >= 1000 else 1 if abs(like) >= 10 else 2)
    if column.digits is not None:
        return number(figure, column.digits)
    if column.high != 1 and 0 < abs(like) < 0.001:  # a small parameter, but not a p-value
        return digits(f"{figure:.2e}")
    if not column.unit and like % 1 == 0 and column.high != 1:
        return digits(f"{figure:.0f}")
    return number(figure, 1 if column.unit == "years" or abs(like) >= 100 else 4)


@dataclass(frozen=True)
class Sheet:
    """A table ready to print."""

    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    styles: dict[int, str] = field(default_factory=dict)  # by row: "total", or "part" of the total above or below


def sheet(table: Table, frame: pd.DataFrame, names: Sequence[str] = ()) -> Sheet:
    columns = [table[name] for name in names] or [c for c in table.columns if not c.name.endswith("_se")]
    values = {c.name: frame[c.name].tolist() for c in columns}
    amounts = (value for c in columns if c.unit == "currency" for value in values[c.name] if pd.notna(value))
    largest = max(map(abs, amounts), default=0)
    cells = []
    for c in columns:
        errors = frame[f"{c.name}_se"].tolist() if f"{c.name}_se" in frame else [0] * len(frame)
        cells.append([written(value, c, se, largest) for value, se in zip(values[c.name], errors, strict=True)])
    rows = [list(row) for row in zip(*cells, strict=True)]
    return Sheet([_(c.label) for c in columns], rows, [c.kind in ("number", "integer") for c in columns])


def band_names(starts: Iterable[int]) -> dict[int, str]:
    starts = sorted(set(starts))
    names = {low: f"{low}–{high - 1}" if low else _("Under {age}", age=high) for low, high in pairwise(starts)}
    return names | {starts[-1]: _("{age} and over", age=starts[-1]) if starts[-1] else _("All ages")}
