"""The cells of a workbook: xls, xlsx or ods."""

import io
import re
import zipfile
from datetime import date, datetime
from pathlib import PurePosixPath
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from orsaflow.errors import InputError, suggest
from orsaflow.readers.source import Source

Cell = str | float | date
Rows = list[list[Cell]]

_ERROR_CELL = re.compile(rb'<(?:\w+:)?c\b(?=[^>]*\bt="e")[^>]*\br="([A-Z]+)(\d+)"')


class Workbook:
    def __init__(self, source: Source) -> None:
        self.source = source
        if not source.is_workbook:
            raise source.refusal("it is not a workbook", "Give the xls, xlsx or ods file as it was published")
        try:
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        except CalamineError as error:
            raise self._damaged(error) from None
        self.sheets: list[str] = self._book.sheet_names

    def rows(self, sheet: str) -> Rows:
        """From cell A1, so that positions are those that the user sees."""
        if sheet not in self.sheets:
            raise self.source.refusal(f"it has no sheet {sheet}", suggest(sheet, self.sheets))
        try:
            cells = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        except CalamineError as error:
            raise self._damaged(error) from None
        rows = [[_plain(cell) for cell in row] for row in cells]
        for row, column in self._error_cells(sheet):
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = "#ERROR"
        return rows

    def _error_cells(self, sheet: str) -> list[tuple[int, int]]:
        """Calamine gives #N/A and its kin as blanks, which would then take a column's default."""
        if not self.source.content.startswith(b"PK"):
            return []
        with zipfile.ZipFile(io.BytesIO(self.source.content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                return []
            entries = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            entry = next(entry for entry in entries if entry.get("name") == sheet)
            link = next(value for name, value in entry.items() if name.endswith("}id"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            target = next(relation.attrib["Target"] for relation in links if relation.get("Id") == link)
            xml = archive.read(str(PurePosixPath("/xl") / target)[1:])
        found = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
        return [(int(row) - 1, _column_number(letters)) for letters, row in found]

    def _damaged(self, error: Exception) -> InputError:
        return self.source.refusal(f"the workbook cannot be opened ({error})", "Save it again, with no password")


def _plain(cell: object) -> Cell:
    if isinstance(cell, datetime):
        return cell.date()
    if isinstance(cell, date):
        return cell
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    return str(cell)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1
