"""Every table of a run in one Excel workbook."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from orsaflow.reports.sections.firm import firm_of
from orsaflow.reports.sections.headline import SYNTHETIC
from orsaflow.reports.words.figures import amounts_in
from orsaflow.reports.words.language import _, speaking
from orsaflow.reports.workbook.opening import ABOUT, assumptions, heading, summary
from orsaflow.reports.workbook.qrt import descriptions, qrt_tabs
from orsaflow.reports.workbook.xlsx import PERCENT, Cell, Page, Tab, write_xlsx
from orsaflow.schemas.declaration import Table
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.schemas.results.solvency import RATIOS
from orsaflow.warehouse.run import Run

SHEET_ROWS = 1_000_000  # Excel stops a little after; a longer table goes on in the next sheet
_FORMATS = {"currency": "#,##0.00", "lives": "#,##0.0", "decimal": "0.0000%"}
_RATIOS = ("ratio", "ratio_change", "ratio_after_actions", "level", "coverage")  # how their columns' names end


def write_workbook(run: Run) -> None:
    options = json.loads(run.record["study"])["report"]
    tables = [RESULTS[name] for name in run if options["policy_rows"] or not RESULTS[name].personal]
    run.load(table.name for table in tables)
    with speaking(options["language"]), amounts_in(firm_of(run).currency):
        write_xlsx(run.workbook, [summary(run), assumptions(run), _about(run, tables), *_tabs(run, tables)])


def _about(run: Run, tables: list[Table]) -> Page:
    templates = {name: text for name, text in descriptions().items() if name in set(run["qrt_cells"]["template"])}
    by_year = " " + _("Death probabilities: a row for each age, and a column for each calendar year.")
    meanings = templates | {table.name: table.meaning + by_year * _is_mortality(table) for table in tables}
    rows = [
        *heading(run, _("Sheets")),
        [Cell(_("Tables and columns have the warehouse's names. The last sheet describes each column."))],
        [],
        *([Cell(name, sheet=name), Cell(meaning)] for name, meaning in meanings.items()),
    ]
    return Page(ABOUT, (30, 110), rows)


def _is_mortality(table: Table) -> bool:
    return [column.name for column in table.columns][-3:] == ["age", "year", "q"]


def _age_by_year(frame: pd.DataFrame) -> pd.DataFrame:
    """A table that does not depend on the year keeps its one column, `q`."""
    rows = list(frame.columns[:-2])
    wide = frame.assign(year=frame["year"].fillna(0)).pivot(index=rows, columns="year", values="q").sort_index(axis=1)
    return wide.set_axis([int(year) or "q" for year in wide.columns], axis=1).reset_index()


def _tabs(run: Run, tables: list[Table]) -> Iterator[Tab]:
    label = _(SYNTHETIC) if run.record["synthetic"] else ""
    yield from qrt_tabs(run, label)
    for table in tables:
        frame = run[table.name].drop(columns="run_id")
        formats: dict[Any, str] = {c.name: _FORMATS[c.unit] for c in table.columns if c.unit in _FORMATS}
        formats |= {name: PERCENT for name in formats if name.removesuffix("_se").endswith(_RATIOS)}
        if _is_mortality(table):
            frame = _age_by_year(frame)
            formats = dict.fromkeys(frame.columns[len(table.key) - 1 :], "0.000000")
        elif "item" in frame and frame["item"].isin(RATIOS).any():  # amounts and ratios share its columns
            formats = {c.name: _FORMATS["currency"] for c in table.values if c.kind == "number"}
        for part, first in enumerate(range(0, len(frame), SHEET_ROWS), 1):
            name, rows = table.name if part == 1 else f"{table.name}_{part}", frame.iloc[first : first + SHEET_ROWS]
            yield Tab(name, rows, formats, label, rows["item"].isin(RATIOS).tolist() if "item" in rows else ())
    dictionary = [(table.name, c.name, c.meaning, c.unit) for table in tables for c in table.columns]
    yield Tab("columns", pd.DataFrame(dictionary, columns=["table", "column", "meaning", "unit"]))
