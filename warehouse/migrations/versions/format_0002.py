"""Format 0002: more result tables, and more columns, which are empty in older runs."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from alembic import op

from orsaflow.warehouse.migrations.versions.format_0001 import _TYPES

revision = "0002"
down_revision = "0001"

# A question mark lets a column be empty.
_NEW_TABLES: dict[str, str] = {
    "comparisons": "a:text b:text steps:text warnings:text",
    "concentrations": (
        "run_id:text number:integer issuer:text exposure:number credit_step:integer threshold:number excess:number "
        "charge:number"
    ),
    "sensitivities": "run_id:text key:text value:text rules:text item:text figure:number change:number? usual:text?",
    "signatures": "run_id:text signed_by:text signed_at:timestamp note:text? digest:text parts:text",
    "statutory_reserves": (
        "run_id:text book:text technical_rate:number male_table:text? female_table:text? factor:number reserve:number?"
    ),
    "swap_fixed_leg": "run_id:text date:date amount:number",
}
_NEW_COLUMNS: dict[str, str] = {
    "capital_run_off": "scr_default:number?",
    "cash_flows": "other_business:number?",
    "runs": "label:text? changes:text? varied:text?",
    "warnings": "id:text? arguments:text? page:text?",
}
_NOW_OPTIONAL: dict[str, str] = {}


def upgrade() -> None:
    for table, columns in _NEW_TABLES.items():
        op.create_table(table, *_columns(columns))
    for table, columns in _NEW_COLUMNS.items():
        for column in _columns(columns):
            op.add_column(table, column)
    for table, names in _NOW_OPTIONAL.items():
        for name in names.split():
            op.execute(f'ALTER TABLE "{table}" ALTER COLUMN "{name}" DROP NOT NULL')


def _columns(described: str) -> Iterator["sa.Column[Any]"]:
    for name, kind in (word.split(":") for word in described.split()):
        yield sa.Column(name, _TYPES[kind.rstrip("?")], nullable=kind.endswith("?"))
