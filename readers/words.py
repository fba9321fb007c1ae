"""Text as people type it."""

import re
import unicodedata

from orsaflow.readers.workbook import Cell

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
BLANKS = frozenset({"", "na", "nan", "nat", "null", "none", "n/a", "\\n", ".", "-"})
SEXES = {
    **dict.fromkeys(("m", "h", "male", "males", "man", "men", "homme", "hommes", "masculin"), "male"),
    **dict.fromkeys(("f", "female", "females", "woman", "women", "femme", "femmes", "feminin"), "female"),
}
PERSON_HEADINGS = {
    **dict.fromkeys(("sexe", "gender"), "sex"),
    **dict.fromkeys(("date_de_naissance", "date_naissance", "date_of_birth"), "birth_date"),
}
SEXES_OR_TOTAL = SEXES | dict.fromkeys(("t", "total", "both", "all", "ensemble", "unisex", "unisexe"), "total")


class Unreadable(Exception):
    """A cell that has no value of the kind wanted. The cause follows the cell's text in a sentence."""

    def __init__(self, cause: str, remedy: str) -> None:
        self.cause, self.remedy = cause, remedy


class Ambiguous(Unreadable):
    """A cell with two readings. That is the whole file's fault, so its row is never set aside."""


def as_text(cell: Cell) -> str:
    """Without padding, or the ="..." that keeps leading zeros from Excel."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    text = str(cell)
    text = (text if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE)).strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def plain(cell: Cell) -> str:
    """Lower case, without accents, and with one underscore between words."""
    letters = unicodedata.normalize("NFKD", as_text(cell).casefold())
    return "_".join(re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c))))
