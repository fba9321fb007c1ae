"""How figures are written for a reader."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from orsaflow.schemas.book_results import CAPITAL_ITEMS, VIEWS
from orsaflow.schemas.declaration import Column, Table

NONE = "–"
_NAMES = {"view": VIEWS, "item": CAPITAL_ITEMS}


def amount(value: float, like: float | None = None) -> str:
    """Whole units, unless the figure (or the one that it goes with) is so small that decimals matter."""
    size = abs(value if like is None else like)
    return _minus(f"{value:,.{0 if size >= 1000 or size == 0 else 2 if size >= 10 else 4}f}")


def percent(value: float, digits: int = 1) -> str:
    return _minus(f"{value:.{digits}%}")


def written(value: Any, column: Column, se: float = 0) -> str:
    """A value in its column's unit, with its Monte-Carlo error if it has one."""
    if pd.isna(value) or (column.name == "scenarios" and not value):
        return "Life" if column.name == "term" else NONE
    if column.kind != "number":
        counted = column.kind == "integer" and not column.unit and not column.name.endswith("year")
        if column.name == "parameter":
            return str(value).replace("_", " ")
        return f"{int(value):,}" if counted else _NAMES.get(column.name, {}).get(value, str(value))

    def number(figure: float) -> str:
        if column.unit == "decimal":
            return percent(figure, 2)
        if column.unit in ("currency", "lives"):
            return amount(figure, like=1000 if column.unit == "lives" and value % 1 == 0 else value)
        if column.digits is not None:
            return _minus(f"{figure:,.{column.digits}f}")
        if column.high != 1 and 0 < abs(value) < 0.001:  # a small parameter, but not a p-value
            return _minus(f"{figure:.2e}")
        if not column.unit and value % 1 == 0 and column.high != 1:
            return _minus(f"{figure:.0f}")
        return _minus(f"{figure:,.{1 if column.unit == 'years' or abs(value) >= 100 else 4}f}")

    return f"{number(value)} ± {number(se)}" if se > 0 else number(value)


@dataclass(frozen=True)
class Sheet:
    """A table ready to print."""

    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]


def sheet(table: Table, frame: pd.DataFrame, names: Sequence[str] = ()) -> Sheet:
    columns = [table[name] for name in names] or [c for c in table.columns if not c.name.endswith("_se")]
    rows = [[written(row[c.name], c, row.get(f"{c.name}_se", 0)) for c in columns] for row in frame.to_dict("records")]
    return Sheet([c.label for c in columns], rows, [c.kind in ("number", "integer") for c in columns])


def band_names(starts: Sequence[int]) -> dict[int, str]:
    starts = sorted(set(starts))
    names = {low: f"{low}–{high - 1}" if low else f"Under {high}" for low, high in pairwise(starts)}
    return names | {starts[-1]: f"{starts[-1]} and over" if starts[-1] else "All ages"}


def _minus(text: str) -> str:
    return text.replace("-", "−") if any(digit in text for digit in "123456789") else text.lstrip("-")
