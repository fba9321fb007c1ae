"""The same rows in the other formats that people save."""

import io
import tempfile
import zipfile
from datetime import date
from pathlib import Path
from xml.sax.saxutils import escape

import duckdb
import xlwt

from support import source


def xls(rows):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if cell == "#N/A":
                sheet.row(r).set_cell_error(c, "#N/A!")
            else:
                sheet.write(r, c, cell, xlwt.easyxf(num_format_str="dd/mm/yyyy" if isinstance(cell, date) else None))
    book.save(file)
    return source(file.getvalue(), "book.xls")


def ods(rows, tail=""):
    """As LibreOffice writes it. `tail` is XML to put after the rows."""

    def written(cell):
        if cell == "#N/A":
            value = (
                'table:formula="of:=NA()" office:value-type="string" office:string-value="" calcext:value-type="error"'
            )
        elif isinstance(cell, date):
            value = f'office:value-type="date" office:date-value="{cell}"'
        else:
            value = (
                'office:value-type="string"'
                if isinstance(cell, str)
                else f'office:value-type="float" office:value="{cell}"'
            )
        return f"<table:table-cell {value}><text:p>{escape(str(cell))}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(written, row))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}{tail}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    parts = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
    return source(zip_of(parts | {"content.xml": content}), "book.ods")


def parquet(query):
    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as database:
        path = Path(folder, "book.parquet")
        database.sql(query).write_parquet(str(path))
        return source(path.read_bytes(), path.name)


def zip_of(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return file.getvalue()


def parts_of(file):
    with zipfile.ZipFile(io.BytesIO(file.stored)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edited(file, old, new):
    """A zipped workbook with some of its XML replaced."""
    parts = parts_of(file)
    assert any(old in part for part in parts.values())
    return source(zip_of({name: part.replace(old, new) for name, part in parts.items()}), file.name)
