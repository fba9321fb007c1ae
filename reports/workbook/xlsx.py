"""Writes frames as the sheets of an xlsx file.

XlsxWriter makes the file, with its styles and headings. It takes ten microseconds a cell, so the rows are written
here, a column at a time, and put in as the file is copied.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

_BLOCK = 20_000  # rows in memory at once
_LONGEST = 32_767  # characters in one of Excel's cells
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")  # xlsx spells these _xHHHH_


@dataclass(frozen=True)
class Tab:
    name: str
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)  # Excel's number formats, by column
    remark: str = ""  # beside the headings


def write_xlsx(path: Path, tabs: Sequence[Tab]) -> None:
    empty = io.BytesIO()
    with xlsxwriter.Workbook(empty, {"in_memory": True}) as book:
        # One object for each format, because XlsxWriter numbers only the first of two that are alike.
        formats = {form: book.add_format({"num_format": form}) for tab in tabs for form in tab.formats.values()}
        styles = [[formats.get(tab.formats.get(column, "")) for column in tab.frame.columns] for tab in tabs]
        for tab, own in zip(tabs, styles, strict=True):
            _add_sheet(book, tab, own)
    sheets = {f"xl/worksheets/sheet{n}.xml": own for n, own in enumerate(zip(tabs, styles, strict=True), 1)}
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            with target.open(name, "w") as part:
                text = source.read(name).decode()
                for piece in _with_rows(text, *sheets[name]) if name in sheets else [text]:
                    part.write(piece.encode())


def _add_sheet(book: Any, tab: Tab, styles: list[Any]) -> None:
    sheet, bold = book.add_worksheet(tab.name), book.add_format({"bold": True, "bottom": 1})
    for position, (column, values) in enumerate(tab.frame.items()):
        longest = max(map(len, map(str, values.head(200).tolist())), default=0) if values.dtype == "str" else 14
        sheet.set_column(position, position, min(max(longest, len(str(column))) + 2, 100), styles[position])
        sheet.write_string(0, position, column, bold)
    if tab.remark:
        sheet.write_string(0, len(styles) + 1, tab.remark, book.add_format({"italic": True, "font_color": "#9A3412"}))
    sheet.freeze_panes(1, 0)


def _with_rows(sheet: str, tab: Tab, styles: list[Any]) -> Iterator[str]:
    head, end, tail = sheet.partition("</sheetData>")
    corner = xl_rowcol_to_cell(len(tab.frame), len(styles) + (1 if tab.remark else -1))
    yield re.sub('<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', head)
    for first in range(0, len(tab.frame), _BLOCK):
        block = tab.frame.iloc[first : first + _BLOCK]
        rows = [str(row) for row in range(first + 2, first + 2 + len(block))]
        columns = [_cells(block.iloc[:, n], xl_col_to_name(n), rows, style) for n, style in enumerate(styles)]
        yield "".join(f'<row r="{row}">{"".join(cells)}</row>' for row, *cells in zip(rows, *columns, strict=True))
    yield end + tail


def _cells(values: "pd.Series[Any]", letter: str, rows: list[str], style: Any) -> list[str]:
    """Anything but a number is written as text, so that nothing can become a formula."""
    if values.dtype.kind in "iuf":
        index = style.xf_index if style else 0
        cells = zip(rows, values.tolist(), values.notna().tolist(), strict=True)
        return [f'<c r="{letter}{row}" s="{index}"><v>{x}</v></c>' if known else "" for row, x, known in cells]
    codes, distinct = pd.factorize(values.astype("str"))
    texts = [escape(_UNWRITABLE.sub(lambda odd: f"_x{ord(odd[0]):04X}_", text[:_LONGEST]), False) for text in distinct]
    return [
        f'<c r="{letter}{row}" t="inlineStr"><is><t xml:space="preserve">{texts[code]}</t></is></c>'
        if code >= 0
        else ""
        for row, code in zip(rows, codes.tolist(), strict=True)
    ]
