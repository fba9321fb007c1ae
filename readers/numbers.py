"""Numbers as people write them: 1 234,50 €, 1,234.50, 2 %."""

import math
import re
from collections.abc import Iterable

from orsaflow.readers.words import Ambiguous, Unreadable, as_text
from orsaflow.readers.workbook import Cell

_CURRENCY = re.compile(r"[€$£]|\b(?:EUR|USD|GBP|CHF)\b|(?<=\d)EUR$")
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,200: a thousand and more, or one and a bit
_WRITTEN = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_REMEDY = "Write it in figures, such as 12 or 1234.5"


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that some cell can only be using as the decimal one."""
    found = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            bare = _bare(cell).removesuffix("%").strip()
            fitting = [mark for mark, written in _WRITTEN.items() if written.fullmatch(bare)]
            if len(fitting) == 1:
                found.add(fitting[0])
    return found


def parse_number(cell: Cell, marks: set[str], percent_allowed: bool = False) -> float:
    """`marks` are the decimal marks known to be in use. It takes exactly one to settle 1,200."""
    if isinstance(cell, float):
        return cell
    text = _bare(cell)
    percent = percent_allowed and text.endswith("%")
    text = text.removesuffix("%").strip() if percent else text
    fitting = [mark for mark, written in _WRITTEN.items() if written.fullmatch(text)]
    if not fitting:
        raise Unreadable("is not a number", _REMEDY)
    if _EITHER.fullmatch(text):
        if len(marks) != 1:
            raise Ambiguous("may have a decimal mark or a thousands separator", 'Set decimal = "," or decimal = "."')
        fitting = list(marks)
    mark = fitting[0]
    digits = text.replace("," if mark == "." else ".", "").replace(mark, ".")
    # Moving the exponent keeps 1.1% the same bits as 0.011.
    value = float(f"{digits}e-2") if percent and "e" not in digits.lower() else float(digits) / (100 if percent else 1)
    if not math.isfinite(value):
        raise Unreadable("is too large", _REMEDY)
    return value


def _bare(cell: Cell) -> str:
    text = _CURRENCY.sub("", as_text(cell)).replace("−", "-").strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = f"-{text[1:-1].strip()}"
    return re.sub(r"[\s'’]", "", text) if _SPACED.fullmatch(text) else text
