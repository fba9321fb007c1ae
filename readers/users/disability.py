"""The user's tables of incapacity: how often it starts, and how often it stops."""

import pandas as pd

from orsaflow.errors import warn
from orsaflow.readers.cells.headings import Wanted, known_as
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import SEXES_OR_TOTAL
from orsaflow.readers.published.continuance import read_continuance
from orsaflow.schemas.declaration import Table
from orsaflow.schemas.inputs import INCIDENCE, RECOVERY
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

_INCIDENCE = Wanted(
    ("age", "incidence_rate"),
    ("sex",),
    known_as(sex="sexe, gender", incidence_rate="incidence, taux d'incidence, taux d'entrée, inception rate"),
)
_RECOVERY = Wanted(
    ("month", "recovery_rate"),
    ("age", "sex"),
    known_as(
        sex="sexe, gender",
        age="âge d'entrée, âge à l'entrée, entry age",
        month="mois, ancienneté en mois",
        recovery_rate="taux de sortie, taux de reprise, taux de rétablissement",
    ),
)


def read_incidence(source: Source, options: FileOptions) -> pd.DataFrame:
    rates = _read(source, options, INCIDENCE, _INCIDENCE)
    if (usual := rates["incidence_rate"].median()) > 0.3:
        warn(
            say(
                "incidence-high",
                "Alarm: in {file}, incapacity starts for {share:.0%} of borrowers a year. Rates are decimals.",
                file=source.name,
                share=usual,
            ),
            first_page=True,
        )
    return rates


def read_recovery(source: Source, options: FileOptions) -> pd.DataFrame:
    if "recovery_rate" not in options.columns and (continued := read_continuance(source, options)) is not None:
        return RECOVERY.conform(continued)
    rates = _read(source, options, RECOVERY, _RECOVERY)
    first = rates.sort_values("month").drop_duplicates(["sex", "age"])
    if late := first["line"][first["month"] > 1].tolist():
        raise source.refusal("the rates do not start at month 1", "Give the first month's rate", late, "month")
    return rates


def _read(source: Source, options: FileOptions, form: Table, wanted: Wanted) -> pd.DataFrame:
    """A missing row would take its neighbour's rate in silence, so none can be set aside."""
    others = {*_INCIDENCE.names, *_RECOVERY.names} - {*wanted.names}  # one `columns` serves both files
    own = {name: heading for name, heading in options.columns.items() if name not in others}
    table = UserTable(source, options.model_copy(update={"invalid_rows": "refuse", "columns": own}), wanted)
    sex = table.category("sex", SEXES_OR_TOTAL, "Write male, female or total", absent="total")
    rates = pd.DataFrame({"sex": pd.Series(sex).astype("str")})
    for column in form.columns[1:-1]:
        rates[column.name] = table.number(column, required=True) if column.name in table else 0
    table.reject_repeats(rates[[column.name for column in reversed(form.key)]], "Give each rate once")
    return form.conform(table.finish(rates))
