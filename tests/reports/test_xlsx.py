import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook

from orsaflow.reports.workbook import xlsx
from orsaflow.reports.workbook.xlsx import Tab, write_xlsx


def test_every_cell_comes_back_as_it_went_in(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "_BLOCK", 3)
    texts = ["=1+1", " <b>&amp; é ", "bell\x07", "_x0041_", None, "007", "two\r\nlines"]
    numbers = [0.1 + 0.2, -1e-300, np.nan, 2.0**70, 1 / 3, 0, 5]
    frame = pd.DataFrame({"text": texts, "number": numbers, "count": pd.array([*range(6), None], "Int64")})
    write_xlsx(
        tmp_path / "a.xlsx",
        [Tab("none", frame[:0], {"count": "0.0%"}), Tab("some", frame, {"number": "0.0%"}, "Remark")],
    )

    book = CalamineWorkbook.from_path(tmp_path / "a.xlsx")
    assert book.get_sheet_by_name("none").to_python() == [list(frame)]
    heading, *rows = book.get_sheet_by_name("some").to_python()
    assert heading == [*frame, "", "Remark"]
    assert [row[:3] for row in rows] == frame.astype(object).fillna("").to_numpy().tolist()

    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        sheet, styles = (ElementTree.fromstring(archive.read(f"xl/{n}.xml")) for n in ("worksheets/sheet2", "styles"))
    style = styles.find("{*}cellXfs")[int(sheet.find(".//{*}row[@r='8']")[1].get("s"))]
    assert styles.find(f".//{{*}}numFmt[@numFmtId='{style.get('numFmtId')}']").get("formatCode") == "0.0%"
    assert sheet.find("{*}dimension").get("ref") == "A1:E8"
