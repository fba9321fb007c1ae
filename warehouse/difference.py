"""What changed between two runs."""

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from orsaflow.schemas.declaration import Table
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.schemas.results.lineage import INPUTS, WARNINGS
from orsaflow.warehouse.run import Run

_SIDES = ["a", "b"]


class Difference:
    """From run `a` to run `b`. Each frame lists only what differs, with the two sides in columns `a` and `b`."""

    def __init__(self, a: Run, b: Run) -> None:
        self.a, self.b = a, b

    def __repr__(self) -> str:
        return f"<Difference from {self.a.id} to {self.b.id}: {len(self.figures):,} figures>"

    @property
    def same_figures(self) -> bool:
        """Whether every result is the same, bit for bit."""
        return self.figures.empty

    @cached_property
    def inputs(self) -> pd.DataFrame:
        """By `role`, the files whose bytes differ: each one's name and the start of its hash."""
        a, b = (run["inputs"].set_index("role") for run in (self.a, self.b))
        changed = _unlike(a["sha256"].to_dict(), b["sha256"].to_dict(), "role")
        named = {side: own["file"] + " " + own["sha256"].str[:8] for side, own in (("a", a), ("b", b))}
        return changed.assign(**{side: changed["role"].map(own) for side, own in named.items()})

    @cached_property
    def assumptions(self) -> pd.DataFrame:
        """By study `key`, defaults included, with the values as JSON. A file counts under `inputs`."""
        return _unlike(_keys(self.a), _keys(self.b), "key")

    @cached_property
    def versions(self) -> pd.DataFrame:
        """By `name`: the libraries, and the hash of orsaflow's `source`."""
        return _unlike(json.loads(self.a.record["versions"]), json.loads(self.b.record["versions"]), "name")

    @cached_property
    def warnings(self) -> pd.DataFrame:
        """Those that only one of the runs gave."""
        a, b = ({message: message for message in run["warnings"]["message"]} for run in (self.a, self.b))
        return _unlike(a, b, "message")[_SIDES]

    @cached_property
    def figures(self) -> pd.DataFrame:
        """Each cell that differs, by `table`, `row` and `column`; `change` is b − a. A row that one lacks is empty."""
        names = [name for name in RESULTS if name in self.a or name in self.b]
        self.a.load(names)
        self.b.load(names)
        cells = [
            part
            for name in names
            if name not in (INPUTS.name, WARNINGS.name)
            for part in _cells(RESULTS[name], self.a[name], self.b[name])
        ]
        columns = ["table", "row", "column", *_SIDES, "change"]
        return pd.concat(cells, ignore_index=True)[columns] if cells else pd.DataFrame(columns=columns)

    def to_frame(self) -> pd.DataFrame:
        """All of it in the columns of `figures`, where `table` is also inputs, assumptions, versions or warnings."""
        parts = {name: getattr(self, name) for name in ("inputs", "assumptions", "versions", "warnings")}
        named = dict.fromkeys(("role", "key", "name"), "row")
        frames = [part.rename(columns=named).assign(table=name) for name, part in parts.items()]
        return pd.concat([*frames, self.figures], ignore_index=True)[self.figures.columns]


def _unlike(a: Mapping[Any, Any], b: Mapping[Any, Any], label: str) -> pd.DataFrame:
    rows = [(key, a.get(key), b.get(key)) for key in {**a, **b} if a.get(key) != b.get(key)]
    return pd.DataFrame(rows, columns=[label, *_SIDES], dtype=object)


def _keys(run: Run) -> dict[str, str]:
    def walk(values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for key, value in values.items():
            yield from walk(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]

    paths = set(run["inputs"]["path"])
    return {
        key: json.dumps(value, ensure_ascii=False)
        for key, value in walk(json.loads(run.record["study"]), "")
        if value is not None and not (isinstance(value, str) and value in paths)
    } | {"--flow": run.record["flow"]}


def _cells(table: Table, a: pd.DataFrame, b: pd.DataFrame) -> Iterator[pd.DataFrame]:
    keys = [column.name for column in table.key]
    if a[keys].equals(b[keys]):
        both = a.merge(b.drop(columns=keys), left_index=True, right_index=True, suffixes=(" a", " b"))
    else:
        both = a.merge(b, "outer", on=keys, suffixes=(" a", " b"))
    alone = both["run_id a"].isna() | both["run_id b"].isna()
    for column in table.values:
        first, second = both[f"{column.name} a"], both[f"{column.name} b"]
        same = (first == second).fillna(False).astype(bool)
        if column.kind == "number":
            same &= np.signbit(first) == np.signbit(second)
        same |= first.isna() & second.isna() & ~(alone & (column is table.values[0]))
        if not same.all():
            own, numeric = both.loc[~same, keys], column.kind in ("number", "integer")
            parts = [f"{key}=" + own[key].astype(str).fillna("") for key in keys]
            yield pd.DataFrame(
                {
                    "table": table.name,
                    "row": ["; ".join(row) for row in zip(*parts, strict=True)],
                    "column": column.name,
                    "a": first[~same].astype(object),
                    "b": second[~same].astype(object),
                    "change": (second - first)[~same].astype(float) if numeric else np.nan,
                }
            )
