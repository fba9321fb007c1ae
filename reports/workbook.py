"""Every table of a run in one Excel workbook."""

import json
from typing import Any

import pandas as pd
import xlsxwriter

from orsaflow.reports.headline import SYNTHETIC
from orsaflow.schemas.catalogue import RESULTS
from orsaflow.warehouse.run import Run

SHEET_ROWS = 1_000_000  # Excel stops a little after; a longer table goes on in the next sheet
_FORMATS = {"currency": "#,##0.00", "lives": "#,##0.0", "decimal": "0.0000%"}
_TEXT_STAYS_TEXT = {"strings_to_formulas": False, "strings_to_urls": False, "strings_to_numbers": False}


def write_workbook(run: Run) -> None:
    with_policies = json.loads(run.record["study"])["report"]["policy_rows"]
    tables = [RESULTS[name] for name in run if with_policies or not RESULTS[name].personal]
    label = SYNTHETIC if run.record["synthetic"] else ""
    partial = run.workbook.with_suffix(".partial")
    with (
        partial.open("wb") as file,
        xlsxwriter.Workbook(file, {**_TEXT_STAYS_TEXT, "constant_memory": True}) as book,
    ):
        about = [
            ("Study", run.record["name"]),
            ("Valuation date", f"{run.record['valuation_date']:%Y-%m-%d}"),
            ("Run", run.id),
            *([("Data", label)] if label else []),
            *((table.name, table.meaning) for table in tables),
        ]
        _write_sheet(book, "about", pd.DataFrame(about, columns=["item", "description"]), {}, label)
        for table in tables:
            frame = run[table.name].drop(columns="run_id")
            formats = {column.name: _FORMATS[column.unit] for column in table.columns if column.unit in _FORMATS}
            for part, first in enumerate(range(0, len(frame), SHEET_ROWS), 1):
                name = table.name if part == 1 else f"{table.name}_{part}"
                _write_sheet(book, name, frame.iloc[first : first + SHEET_ROWS], formats, label)
        dictionary = [(table.name, c.name, c.meaning, c.unit) for table in tables for c in table.columns]
        _write_sheet(book, "columns", pd.DataFrame(dictionary, columns=["table", "column", "meaning", "unit"]), {}, "")
    partial.replace(run.workbook)


def _write_sheet(book: Any, name: str, frame: pd.DataFrame, formats: dict[str, str], label: str) -> None:
    sheet = book.add_worksheet(name)
    for position, column in enumerate(frame.columns):
        longest = frame[column].head(200).fillna("").str.len().max() if frame[column].dtype == "str" else 14
        style = book.add_format({"num_format": formats[column]}) if column in formats else None
        sheet.set_column(position, position, min(max(longest, len(column)) + 2, 100), style)
    sheet.write_row(0, 0, frame.columns, book.add_format({"bold": True, "bottom": 1}))
    if label:
        sheet.write_string(0, frame.shape[1] + 1, label, book.add_format({"italic": True, "font_color": "#9A3412"}))
    sheet.freeze_panes(1, 0)
    # By column type: `write` is slower, and takes text such as {=1+1} for an array formula whatever the options.
    writers = [sheet.write_number if frame[column].dtype.kind in "iuf" else sheet.write_string for column in frame]
    cells = frame.astype(dict.fromkeys(frame.select_dtypes("bool"), str)).astype(object).where(frame.notna(), None)
    for row, values in enumerate(cells.to_numpy().tolist(), 1):
        for position, value in enumerate(values):
            if value is not None:
                writers[position](row, position, value)
