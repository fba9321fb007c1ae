"""Every table of a run in one Excel workbook."""

import json
from collections.abc import Iterator

import pandas as pd

from orsaflow.reports.sections.headline import SYNTHETIC
from orsaflow.reports.sections.identity import identity
from orsaflow.reports.words.language import _, day, speaking
from orsaflow.reports.workbook.qrt import descriptions, qrt_tabs
from orsaflow.reports.workbook.xlsx import Tab, write_xlsx
from orsaflow.schemas.declaration import Table
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.warehouse.run import Run

SHEET_ROWS = 1_000_000  # Excel stops a little after; a longer table goes on in the next sheet
_FORMATS = {"currency": "#,##0.00", "lives": "#,##0.0", "decimal": "0.0000%"}


def write_workbook(run: Run) -> None:
    options = json.loads(run.record["study"])["report"]
    tables = [RESULTS[name] for name in run if options["policy_rows"] or not RESULTS[name].personal]
    run.load(table.name for table in tables)
    with speaking(options["language"]):
        write_xlsx(run.workbook, list(_tabs(run, tables)))


def _tabs(run: Run, tables: list[Table]) -> Iterator[Tab]:
    label = _(SYNTHETIC) if run.record["synthetic"] else ""
    about = [
        (_("Study"), run.record["name"]),
        (_("Valuation date"), day(run.record["valuation_date"])),
        (_("Run"), run.id),
        *identity(run).facts(),
        (_("Names"), _("Tables and columns have the warehouse's names. The last sheet describes each column.")),
        *(descriptions().items() if "qrt_cells" in run else ()),
        *((table.name, table.meaning) for table in tables),
    ]
    yield Tab("about", pd.DataFrame(about, columns=["item", "description"]), remark=label)
    yield from qrt_tabs(run, label)
    for table in tables:
        frame = run[table.name].drop(columns="run_id")
        formats = {column.name: _FORMATS[column.unit] for column in table.columns if column.unit in _FORMATS}
        for part, first in enumerate(range(0, len(frame), SHEET_ROWS), 1):
            name = table.name if part == 1 else f"{table.name}_{part}"
            yield Tab(name, frame.iloc[first : first + SHEET_ROWS], formats, label)
    dictionary = [(table.name, c.name, c.meaning, c.unit) for table in tables for c in table.columns]
    yield Tab("columns", pd.DataFrame(dictionary, columns=["table", "column", "meaning", "unit"]))
