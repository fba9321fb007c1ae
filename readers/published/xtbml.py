"""XTbML, the format of the Society of Actuaries' tables."""

from functools import lru_cache
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from orsaflow.readers.cells.source import Source

_AS_CSV = "Give it as a CSV file of age and q"
_TGH05 = "1578"


def read_xtbml(source: Source) -> tuple[str, pd.DataFrame]:
    """The table's description, and its cells. Read here because pymort's reader takes ten times as long."""
    description, cells = _parsed(Source(source.name, "", source.stored))
    return description, cells.copy()


@lru_cache(maxsize=4)  # the official tables, which nearly every study of a process reads again
def _parsed(source: Source) -> tuple[str, pd.DataFrame]:
    text = source.text().lstrip()
    if "<!ENTITY" in text:
        raise source.refusal("it declares XML entities, which XTbML does not use", "Download the table again")
    try:
        root = ElementTree.fromstring(text)
        kind = root.findtext("ContentClassification/ContentType") or "nothing that it names"
        if not any(word in kind for word in ("Mortality", "CSO", "Life Table", "Group Life")):
            raise source.refusal(f"it holds {kind[:60]}, not mortality", "Give a mortality table")
        tables = root.findall("Table")
        if len(tables) != 1 or float(tables[0].findtext("MetaData/ScalingFactor") or 0):
            raise source.refusal("it is a select or scaled table", "Give the ultimate rates as a CSV file of age and q")
        rows = [
            (*([float(axis.attrib["t"])] if "t" in axis.attrib else []), float(y.attrib["t"]), float(y.text))
            for axis in tables[0].iterfind("Values/Axis")
            for y in axis.iter("Y")
            if y.text and y.text.strip()
        ]
        values = np.array(rows, dtype=np.float64).reshape(len(rows), -1)
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise source.refusal(f"it is not valid XTbML ({error})", "Download the table again") from None
    axes = ["birth_year" if "Generational" in kind else "year"] if values.shape[1] == 3 else []
    cells = _checked(source, pd.DataFrame(values, columns=["age", *axes, "q"]), axes, tables[0])
    if root.findtext("ContentClassification/TableIdentity") == _TGH05 and "lx" in cells:
        # This copy lacks the regulation's last row, l(121) = 0.
        cells = pd.concat([cells, cells[cells["age"] == 120].assign(age=121, lx=0.0)]).drop_duplicates(["age", *axes])
    return root.findtext("ContentClassification/TableDescription") or "", cells.assign(line=0)


def _checked(source: Source, cells: pd.DataFrame, axes: list[str], table: ElementTree.Element) -> pd.DataFrame:
    keys = cells[["age", *axes]]
    # The names are not always in the values' order: TGH05's are swapped.
    by_age = any("age" in (name.text or "").casefold() for name in table.iterfind("MetaData/AxisDef/AxisName"))
    whole = cells["age"].between(0, 150).all() and (keys % 1 == 0).all(axis=None)
    if not (by_age and whole) or (axes and not cells[axes[0]].between(1700, 2400).all()):
        raise source.refusal("it is not by age, or by age and year", _AS_CSV)
    if not cells["q"].between(0, 1e15).all() or keys.duplicated().any():
        raise source.refusal("it has a negative or repeated value", "Download the table again")
    # XTbML does not say whether it holds q or l(x). Only l(x) starts at 1 or more.
    if cells["q"][cells["age"] == cells["age"].min()].max() >= 1:
        return cells.rename(columns={"q": "lx"})
    if (cells["q"] > 1).any():
        raise source.refusal("it has a probability over 1", _AS_CSV)
    return cells
