"""Results on the terminal."""

import json
import sys

import pandas as pd

from orsaflow.reports.sections import sensitivities
from orsaflow.reports.sections.digest import digest
from orsaflow.reports.sections.headline import SYNTHETIC, headline
from orsaflow.reports.sections.identity import identity, title
from orsaflow.reports.words.figures import Sheet, written
from orsaflow.schemas.declaration import Table
from orsaflow.warehouse.run import Run


def print_summary(run: Run, pages: str | None = None) -> None:
    """`pages` is the address under which a server offers this workspace's reports."""
    answer = headline(run)
    print(f"\n{run.record['name']}, at {run.record['valuation_date']:%Y-%m-%d}")
    print_identity(run)
    if run.record["synthetic"]:
        print(SYNTHETIC)
    for finding in filter(None, (answer.solvency, answer.mortality)):
        print(f"\n{finding.verdict}\n{finding.reason}")
    for shown in digest(run, answer):
        print_sheet(shown)
    if "sensitivities" in run:
        print_sheet(sensitivities.table(run))
        print(f"\n{sensitivities.finding(run)}")
    if "warnings" in run:
        print("", *(f"Warning: {warning}" for warning in run["warnings"]["message"]), sep="\n")
    print(f"\nRun:      {run.id}\nReport:   {run.report}\nWorkbook: {run.workbook}")
    if pages:
        print(f"Browser:  {pages}/{run.id}/{run.report.name}")


def print_identity(run: Run) -> None:
    print(*(f"{name}: {text}" for name, text in identity(run).facts()), sep="\n")


def print_table(run: Run, table: Table, form: str) -> None:
    """Notes go to standard error, so that a script reads nothing but the table."""
    frame = run[table.name]
    if run.record["synthetic"]:
        print(SYNTHETIC, file=sys.stderr)
    if frame.empty:
        print(f"Run {run.id} has no rows in {table.name}. It has {', '.join(run)}.", file=sys.stderr)
    print(f"Run {run.id}: {title(run)}", file=sys.stdout if form == "table" else sys.stderr)
    if form != "table":
        print_frame(frame, form)
        return
    print(table.meaning)
    columns = table.columns
    cells = [
        [row[c.name] if c.kind == "text" else written(row[c.name], c) for c in columns]
        for row in frame.to_dict("records")
    ]
    print_sheet(Sheet([c.name for c in columns], cells, [c.kind != "text" for c in columns]))


def print_frame(frame: pd.DataFrame, form: str) -> None:
    dates = frame.select_dtypes("datetime").columns
    frame = frame.astype(dict.fromkeys(dates, "str"))
    if form == "csv":
        frame.to_csv(sys.stdout, index=False, lineterminator="\n")
    elif form == "json":  # pandas' own JSON stops at 15 digits
        records = frame.astype(object).where(frame.notna(), None).to_dict("records")
        print(json.dumps(records, ensure_ascii=False, indent=1))
    else:
        print_sheet(Sheet(list(frame.columns), frame.astype(str).to_numpy().tolist(), [False] * frame.shape[1]))


def print_sheet(shown: Sheet) -> None:
    """Columns keep their full width: a figure cut to fit the window would be another figure."""
    rows = [shown.headings, *shown.rows]
    widths = [max(len(str(row[i])) for row in rows) for i in range(len(shown.headings))]
    rows.insert(1, ["-" * width for width in widths])
    print()
    for row in rows:
        cells = zip(row, widths, shown.numeric, strict=True)
        print(
            "  ".join(
                str(cell).rjust(width) if right else str(cell).ljust(width) for cell, width, right in cells
            ).rstrip()
        )
