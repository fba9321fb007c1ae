"""Writes frames as the sheets of an xlsx file.

XlsxWriter makes the file, with its styles and headings. It takes ten microseconds a cell, so the rows are written
here, a column at a time, and put in as the file is copied.
"""

import io
import re
import textwrap
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from numpy.typing import NDArray
from xlsxwriter.utility import xl_rowcol_to_cell

_BLOCK = 20_000  # rows in memory at once
_LONGEST = 32_767  # characters in one of Excel's cells
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")  # xlsx spells these _xHHHH_
PERCENT = "0.0%"
_STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 15},
    "heading": {"bold": True, "bottom": 1},
    "total": {"bold": True},
    "remark": {"italic": True, "font_color": "#9A3412"},
    "link": {"font_color": "#1F5F99", "underline": 1},
}


@dataclass(frozen=True)
class Tab:
    """A frame under its headings."""

    name: str
    frame: pd.DataFrame
    formats: Mapping[Any, str] = field(default_factory=dict)  # Excel's number formats, by column
    remark: str = ""  # beside the headings
    ratios: Sequence[bool] = ()  # by row: those whose formatted figures are ratios, in a column of amounts


@dataclass(frozen=True)
class Cell:
    value: str | float | None
    style: str = ""
    form: str = ""  # Excel's number format
    sheet: str = ""  # that it links to
    right: bool = False
    across: bool = False  # the rest of its row


@dataclass(frozen=True)
class Page:
    """A sheet that is laid out for reading. A row of one cell runs across all its columns."""

    name: str
    widths: Sequence[int]
    rows: Sequence[Sequence[Cell]]


def write_xlsx(path: Path, tabs: Sequence[Tab | Page]) -> None:
    empty, filled = io.BytesIO(), {}
    with xlsxwriter.Workbook(empty, {"in_memory": True}) as book:

        @cache  # one object for each format, because XlsxWriter numbers only the first of two that are alike
        def style(name: str = "", **more: Any) -> Any:
            return book.add_format(_STYLES[name] | more)

        for place, tab in enumerate(tabs, 1):
            if isinstance(tab, Page):
                _add_page(book, tab, style)
            else:
                filled[f"xl/worksheets/sheet{place}.xml"] = tab, _add_sheet(book, tab, style)
        ratio = style(num_format=PERCENT)
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            with target.open(name, "w") as part:
                text = source.read(name).decode()
                for piece in _with_rows(text, *filled[name], ratio) if name in filled else [text]:
                    part.write(piece.encode())


def _add_page(book: Any, page: Page, style: Callable[..., Any]) -> None:
    sheet = book.add_worksheet(page.name)
    sheet.hide_gridlines(2)
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)
    for position, width in enumerate(page.widths):
        sheet.set_column(position, position, width)
    for row, cells in enumerate(page.rows):
        lines = 1
        for position, cell in enumerate(cells):
            across = cell.across or len(cells) == 1
            width = sum(page.widths[position:]) if across else page.widths[position]
            look = {"text_wrap": True, "valign": "top", "align": "right" if cell.right else "left"}
            look |= _STYLES["link"] if cell.sheet else {}
            form = style(cell.style, num_format=cell.form or "General", **look)
            if across:
                sheet.merge_range(row, position, row, len(page.widths) - 1, "", form)
            if isinstance(cell.value, str):
                if cell.sheet:
                    sheet.write_url(row, position, f"internal:'{cell.sheet}'!A1")
                sheet.write_string(row, position, cell.value[:_LONGEST], form)
                lines = max(lines, sum(len(textwrap.wrap(line, width)) or 1 for line in cell.value.splitlines()))
            elif pd.notna(cell.value):
                sheet.write_number(row, position, cell.value, form)
        if lines > 1 or (cells and cells[0].style == "title"):  # Excel does not fit a row to a merged cell
            sheet.set_row(row, min(lines * (22 if cells[0].style == "title" else 15), 409))


def _add_sheet(book: Any, tab: Tab, style: Callable[..., Any]) -> list[Any]:
    sheet, styles = book.add_worksheet(tab.name), []
    for position, (column, values) in enumerate(tab.frame.items()):
        texts = values.array[:200].tolist() if values.dtype == "str" else ["0" * 14]
        longest = max(len(str(text)) for text in [column, *texts])
        styles.append(style(num_format=tab.formats[column]) if column in tab.formats else None)
        sheet.set_column(position, position, min(longest + 2, 100), styles[-1])
        write = sheet.write_string if isinstance(column, str) else sheet.write_number
        write(0, position, column, style("heading", align="right" if values.dtype.kind in "iuf" else "left"))
    if any(tab.ratios):  # XlsxWriter keeps only the formats that it has seen used
        sheet.set_column(len(styles), len(styles), None, style(num_format=PERCENT))
    if tab.remark:
        sheet.write_string(0, len(styles) + 1, tab.remark, style("remark"))
    years = [position for position, column in enumerate(tab.frame) if not isinstance(column, str)]
    sheet.freeze_panes(1, min(years, default=0))
    return styles


def _with_rows(sheet: str, tab: Tab, styles: list[Any], ratio: Any) -> Iterator[str]:
    """Cells follow each other with no address, which halves the file."""
    head, end, tail = sheet.partition("</sheetData>")
    corner = xl_rowcol_to_cell(len(tab.frame), len(styles) + (1 if tab.remark else -1))
    yield re.sub('<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', head)
    for first in range(0, len(tab.frame), _BLOCK):
        block = tab.frame.iloc[first : first + _BLOCK]
        cells = np.empty((len(block), len(styles) + 2), object)
        cells[:, 0], cells[:, -1] = [f'<row r="{first + 2 + row}">' for row in range(len(block))], "</row>"
        ratios = np.flatnonzero(tab.ratios[first : first + _BLOCK])
        for position, ((_name, values), style) in enumerate(zip(block.items(), styles, strict=True), 1):
            cells[:, position] = _cells(values, style)
            if style and len(ratios):
                cells[ratios, position] = _cells(values.iloc[ratios], ratio)
        yield "".join(cells.ravel().tolist())
    yield end + tail


def _cells(values: "pd.Series[Any]", style: Any) -> NDArray[np.object_]:
    """Each distinct value is written once. Anything but a number is text, so that nothing can become a formula."""
    if values.dtype.kind in "iuf":
        codes, numbers = pd.factorize(values.to_numpy() if values.dtype.kind == "f" else values.array)
        start = f'<c s="{style.xf_index}"><v>' if style else "<c><v>"
        distinct = [f"{start}{number}</v></c>" for number in numbers.tolist()]
    else:
        codes, texts = values.astype("str").array.factorize()
        distinct = [f'<c t="inlineStr"><is><t xml:space="preserve">{_text(t)}</t></is></c>' for t in texts.tolist()]
    return np.array([*distinct, "<c/>"], object)[codes]  # a missing value's code is -1


def _text(text: str) -> str:
    return escape(_UNWRITABLE.sub(lambda odd: f"_x{ord(odd[0]):04X}_", text[:_LONGEST]), False)
