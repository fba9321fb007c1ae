"""The SHA-256 of what a run stored.

It depends on names, values and the order of rows alone. So it outlasts an export, an upgrade of the libraries, and
a migration, whose new tables and columns are empty for earlier runs.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from orsaflow.schemas.declaration import Column, Table

# What a report says of its run's signatures is written again at each one, and so is no part of what is signed.
STAMP = re.compile(r"<!--stamp (\w+)-->.*?<!--/stamp-->", re.DOTALL)
_BYTES = {"number": "<f8", "integer": "<i8", "flag": "u1", "date": "<M8[us]", "timestamp": "<M8[us]"}


def of_table(table: Table, frame: pd.DataFrame) -> str:
    filled = [column for column in table.columns if frame[column.name].notna().any()]
    return of_parts({column.name: _of_column(column, frame[column.name]) for column in filled})


def of_report(content: bytes) -> str:
    text = content.decode(errors="replace").replace("\r\n", "\n")
    return hashlib.sha256(STAMP.sub("", text).encode()).hexdigest()


def of_parts(parts: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _of_column(column: Column, values: "pd.Series[Any]") -> str:
    digest, known = hashlib.sha256(values.isna().to_numpy().tobytes()), values.dropna()
    if column.kind in _BYTES:
        digest.update(known.to_numpy(_BYTES[column.kind]).tobytes())
    else:
        digest.update(json.dumps(known.tolist()).encode())
    return digest.hexdigest()
