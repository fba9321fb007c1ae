"""Numbers as people write them: 1 234,50 €, 1,234.50, 2 %."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from orsaflow.readers.cells.limits import LONGEST_VALUE
from orsaflow.readers.cells.words import Ambiguous, Unreadable, as_text
from orsaflow.readers.cells.workbook import Cell

_CURRENCY = re.compile(r"[€$£]|(?<![a-z])(?:EUR(?:OS?)?|USD|GBP|CHF)(?![a-z])", re.IGNORECASE)
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,200: a thousand and more, or one and a bit
_WRITTEN = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
# The forms that fill large files, by the decimal mark if it is known.
_USUAL = {
    mark: re.compile(
        rf"-?(?:[0-9]{{1,15}}|[0-9]{{1,3}}(?:[ \xa0\u202f][0-9]{{3}}){{1,4}}){decimals}(?:[ \xa0]?€)?"
    ).fullmatch
    for mark, decimals in {"": "", ".": r"(?:\.[0-9]{1,20})?", ",": "(?:,[0-9]{1,20})?"}.items()
}
_TWICE = {mark: re.compile(rf"[{mark}]\d{{3}}[{mark}]") for mark in ".,"}
SHARES = {"%": 2, "‰": 3}  # places that the decimal mark moves
_REMEDY = "Write it in figures, such as 12 or 1234.5"


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that some cell can only be using as the decimal one."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    joined = "\n".join(texts)
    # A mark shows itself as the decimal one, or by the other one used twice. Most files can show only one.
    possible = {mark for mark, other in (".,", ",.") if mark in joined or _TWICE[other].search(joined)}
    found: set[str] = set()
    for cell in texts:
        if found == possible:
            break
        if "." in cell or "," in cell:
            bare = _bare(cell).rstrip("%‰ \xa0\u202f")
            fitting = [mark for mark, written in _WRITTEN.items() if written.fullmatch(bare)]
            found.update(fitting if len(fitting) == 1 else ())
    return found


def usual_numbers(cells: NDArray[np.object_], marks: set[str]) -> NDArray[np.float64]:
    """What `parse_number` gives for the commonest forms, all at once. NaN for the other cells."""
    mark = next(iter(marks)) if len(marks) == 1 else ""
    with suppress(TypeError, ValueError):  # some cell is not text, or not a number
        joined = "|".join(cells)
        if joined.count("|") < len(cells) and not joined.encode().translate(None, f"0123456789|{mark}".encode()):
            return _floats(joined)
    values = np.full(len(cells), np.nan)
    texts = np.array([type(cell) is str and _USUAL[mark](cell) is not None for cell in cells], dtype=bool)
    if texts.any():
        values[texts] = _floats("|".join(cells[texts]))
    floats = [at for at in np.flatnonzero(~texts).tolist() if type(cells[at]) is float]
    values[floats] = cells[floats]
    return values


def _floats(joined: str) -> NDArray[np.float64]:
    for sign in " \xa0\u202f€":
        joined = joined.replace(sign, "")
    return np.array(list(map(float, joined.replace(",", ".").split("|"))))


def parse_number(cell: Cell, marks: set[str], percent_allowed: bool = False) -> float:
    """`marks` are the decimal marks known to be in use. It takes exactly one to settle 1,200."""
    if isinstance(cell, float) and math.isfinite(cell):
        return cell
    text = _bare(cell)
    places = SHARES.get(text[-1:], 0) if percent_allowed else 0
    text = text[:-1].strip() if places else text
    fitting = [mark for mark, written in _WRITTEN.items() if written.fullmatch(text)]
    if not fitting:
        raise Unreadable("is not a number", _REMEDY)
    if _EITHER.fullmatch(text) and places:  # 1,125% is never a thousand
        fitting = [text[-4]]
    elif _EITHER.fullmatch(text):
        if len(marks) != 1:
            raise Ambiguous("may have a decimal mark or a thousands separator", 'Set decimal = "," or decimal = "."')
        fitting = list(marks)
    mark = fitting[0]
    digits = text.replace("," if mark == "." else ".", "").replace(mark, ".")
    value = shifted(float(digits), places)
    if not math.isfinite(value):
        raise Unreadable("is too large", _REMEDY)
    return value


def shifted(value: float, places: int) -> float:
    """Moving the decimal mark, rather than dividing, keeps 1.1% the same bits as 0.011."""
    return float(Decimal(repr(value)).scaleb(-places)) if places else value


def _bare(cell: Cell) -> str:
    if len(text := as_text(cell)) > LONGEST_VALUE:
        return ""
    text = _CURRENCY.sub("", text).replace("−", "-").strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = f"-{text[1:-1].strip()}"
    text = re.sub(r"^([+-])\s+", r"\1", text)
    return re.sub(r"[\s'’]", "", text) if _SPACED.fullmatch(text) else text
