"""The user's tables of incapacity: how often it starts, and how often it stops."""

import pandas as pd

from orsaflow.readers.headings import Wanted
from orsaflow.readers.source import Source
from orsaflow.readers.user_table import UserTable
from orsaflow.readers.words import SEXES
from orsaflow.schemas.declaration import Table
from orsaflow.schemas.inputs import INCIDENCE, RECOVERY
from orsaflow.schemas.study_fields import FileOptions


def read_incidence(source: Source, options: FileOptions) -> pd.DataFrame:
    return _read(source, options, INCIDENCE, Wanted(("age", "incidence_rate"), ("sex",)))


def read_recovery(source: Source, options: FileOptions) -> pd.DataFrame:
    rates = _read(source, options, RECOVERY, Wanted(("month", "recovery_rate"), ("age", "sex")))
    first = rates.sort_values("month").drop_duplicates(["sex", "age"])
    if late := first["line"][first["month"] > 1].tolist():
        raise source.refusal("the rates do not start at month 1", "Give the first month's rate", late, "month")
    return rates


def _read(source: Source, options: FileOptions, form: Table, wanted: Wanted) -> pd.DataFrame:
    """A missing row would take its neighbour's rate in silence, so none can be set aside."""
    own = {name: heading for name, heading in options.columns.items() if name in (c.name for c in form.columns)}
    table = UserTable(source, options.model_copy(update={"invalid_rows": "refuse", "columns": own}), wanted)
    sex = table.category("sex", {**SEXES, "total": "total"}, "Write male, female or total", absent="total")
    rates = pd.DataFrame({"sex": pd.Series(sex).astype("str")})
    for column in form.columns[1:-1]:
        rates[column.name] = table.number(column, required=True) if column.name in table else 0
    table.reject_repeats(rates[[column.name for column in reversed(form.key)]], "Give each rate once")
    return form.conform(table.finish(rates))
