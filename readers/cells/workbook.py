"""The cells of a workbook: xlsx, xlsb, xls or ods. No error cell may pass for a blank, or it would take a default."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum

from orsaflow.errors import InputError, suggest, warn
from orsaflow.readers.cells import limits
from orsaflow.readers.cells.source import OLD_EXCEL, Source
from orsaflow.sentences import say

Cell = str | float | date
Rows = list[list[Cell]]

ERROR, UNCALCULATED = "#ERROR", "#NOT CALCULATED"
_XLSX_CELL = rb'<(?:\w+:)?c\s(?=[^<>]*?\br="([A-Z]{1,3})(\d+)")'
_MARKED = {
    ERROR: (b't="e"', re.compile(_XLSX_CELL + rb'[^<>]*?\bt="e"')),
    # A formula that a program wrote, and that no spreadsheet has worked out. An empty text result has t="str".
    UNCALCULATED: (
        b"f>",
        re.compile(_XLSX_CELL + rb'(?![^<>]*\bt="str")[^<>]*><(?:\w+:)?f\b[^<]*</[\w:]+>(?:<v ?/>|<v></v>)?</'),
    ),
}
_ODS_ERROR = re.compile(rb'<table:table-cell\s[^<>]*?value-type="error"[^<>]*?(?=/?>)')


class Workbook:
    def __init__(self, source: Source) -> None:
        self.source = source
        if not source.is_workbook:
            raise source.refusal("it is not a workbook", "Give the xls, xlsx or ods file as it was published")
        with self._reading():
            self._book = _OldExcel(source) if source.content.startswith(OLD_EXCEL) else _Zipped(source)
        self.sheets: list[str] = self._book.sheets
        if not self.sheets:
            raise source.refusal("the workbook has no sheet of cells", "Save it again")

    def rows(self, sheet: str) -> Rows:
        """From cell A1, so that positions are those that the user sees. All rows have one length."""
        if sheet not in self.sheets:
            raise self.source.refusal(f"it has no sheet {sheet}", suggest(sheet, self.sheets))
        with self._reading():
            return self._book.rows(sheet)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """A damaged workbook makes the libraries raise anything, a Rust panic included."""
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:
            cause = f"the workbook cannot be opened ({str(error)[:200] or type(error).__name__})"
            raise self.source.refusal(cause, "Save it again as xlsx, with no password") from None


class _OldExcel:
    """Through xlrd, since calamine gives this format's error cells as blanks."""

    def __init__(self, source: Source) -> None:
        import xlrd

        if "EncryptedPackage".encode("utf-16-le") in source.content:
            raise source.refusal("the workbook has a password", "Save a copy without it")
        self._book = xlrd.open_workbook(file_contents=source.content, on_demand=True, logfile=io.StringIO())
        self.sheets: list[str] = self._book.sheet_names()

    def rows(self, name: str) -> Rows:
        import xlrd

        def cell(kind: int, value: Any) -> Cell:
            if kind == xlrd.XL_CELL_DATE and 61 <= value < 2_958_466:
                return _plain(xlrd.xldate_as_datetime(value, self._book.datemode))
            return (
                ERROR if kind == xlrd.XL_CELL_ERROR else _plain(bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value)
            )

        sheet = self._book.sheet_by_name(name)
        return [list(map(cell, sheet.row_types(at), sheet.row_values(at))) for at in range(sheet.nrows)]


class _Zipped:
    def __init__(self, source: Source) -> None:
        self._source, self._archive = source, zipfile.ZipFile(io.BytesIO(source.content))
        parts, content = self._archive.namelist(), source.content
        if "word/document.xml" in parts:
            raise source.refusal("it is a Word document", "Paste its table into a workbook")
        if "xl/workbook.bin" in parts:
            warn(
                say(
                    "xlsb-errors",
                    "{file}: an error cell such as #N/A reads as blank in an xlsb file. Save it as xlsx to be sure.",
                    file=source.name,
                )
            )
        if "content.xml" in parts:  # an ods, whose sheets are all loaded on opening
            xml = self._archive.read("content.xml")
            for number, table in enumerate(xml.split(b"<table:table ")[1:], 1):
                self._check_size(str(number), *_ods_extent(table))
            if b'value-type="error"' in xml:
                content = self._with_content(_ODS_ERROR.sub(_ods_error, xml))
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.sheets = [sheet.name for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]

    def rows(self, name: str) -> Rows:
        xml = self._sheet_xml(name)
        self._check_size(name, *_extent(xml))
        sheet = self._book.get_sheet_by_name(name)
        self._check_size(name, *(last + 1 for last in sheet.end or (0, 0)))
        rows = [
            [cell if type(cell) in (str, float) else _plain(cell) for cell in row]
            for row in sheet.to_python(skip_empty_area=False)
        ]
        for mark, (sign, pattern) in _MARKED.items():
            for letters, line in pattern.findall(xml) if sign in xml else []:
                row, column = int(line) - 1, _column_number(letters)
                if row < len(rows) and column < len(rows[row]):  # outside, it is under no heading or beside no data
                    rows[row][column] = mark
        return rows  # type: ignore[return-value]

    def _check_size(self, sheet: str, rows: int, columns: int) -> None:
        if rows * columns > limits.MOST_SHEET_CELLS:
            raise self._source.refusal(
                f"sheet {sheet} spans {rows:,} rows and {columns:,} columns, over {limits.MOST_SHEET_CELLS:,} cells",
                "Delete the stray cells far from the table, or save it as CSV",
            )

    def _sheet_xml(self, sheet: str) -> bytes:
        if "xl/workbook.xml" not in self._archive.namelist():
            return b""
        entries = ElementTree.fromstring(self._archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        entry = next(entry for entry in entries if entry.get("name") == sheet)
        link = next(value for name, value in entry.items() if name.endswith("}id"))
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        target = next(relation.attrib["Target"] for relation in links if relation.get("Id") == link)
        return self._archive.read(posixpath.normpath(posixpath.join("/xl", target))[1:])

    def _with_content(self, xml: bytes) -> bytes:
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as copy:
            for name in self._archive.namelist():
                copy.writestr(name, xml if name == "content.xml" else self._archive.read(name))
        return file.getvalue()


def _ods_error(cell: re.Match[bytes]) -> bytes:
    repeated = re.search(rb' table:number-columns-repeated="\d+"', cell[0])
    value = f' office:value-type="string" office:string-value="{ERROR}"'.encode()
    return b"<table:table-cell" + (repeated[0] if repeated else b"") + value


def _ods_extent(table: bytes) -> tuple[int, int]:
    """Rows and columns up to the furthest value. A row or a cell can stand for any number of its like."""

    def repeats(xml: bytes, tag: bytes, what: bytes) -> int:
        counts = re.findall(rb'number-%b-repeated="(\d{1,12})"' % what, xml)
        return xml.count(tag) + sum(int(count) - 1 for count in counts)

    def to_last_value(xml: bytes) -> bytes:
        return xml[: xml.find(b">", last)] if (last := xml.rfind(b"value-type=")) >= 0 else b""

    rows = to_last_value(table).split(b"<table:table-row")[1:]
    widths = (repeats(to_last_value(row + b">"), b"<table:table-cell", b"columns") for row in rows)
    return repeats(to_last_value(table), b"<table:table-row", b"rows"), max(widths, default=0)


def _extent(xml: bytes) -> tuple[int, int]:
    """Rows and columns up to the furthest cell that holds something. Calamine would allocate them all, or abort."""
    columns = set(re.findall(rb' r="([A-Z]{2,})\d+"[^<>/]*>', xml))
    rows = re.findall(rb' r="[A-Z]+(\d{%d,})"[^<>/]*>' % (4 if columns else 7), xml)
    return max(map(int, rows), default=1), max(map(_column_number, columns), default=25) + 1


def _plain(cell: object) -> Cell:
    if isinstance(cell, datetime):
        return cell.date()
    if isinstance(cell, date):
        return cell
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    return str(cell)


def _column_number(letters: bytes) -> int:
    return int(sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters[:9])))) - 1
