"""Text as people type it."""

import re
import unicodedata

from orsaflow.readers.cells.workbook import Cell

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
BLANKS = frozenset({"", "na", "nan", "nat", "null", "none", "n/a", "<na>", "\\n", ".", "-", "–", "—"})
_MALE = ("male", "males", "man", "men", "homme", "hommes", "masculin", "masculine", "masc", "monsieur", "mr")
_FEMALE = ("female", "females", "woman", "women", "femme", "femmes", "feminin", "feminine", "fem", "madame", "mme")
SEXES = {
    **dict.fromkeys(("m", "h", *_MALE), "male"),
    **dict.fromkeys(("f", "mlle", "mademoiselle", "mrs", "ms", "miss", *_FEMALE), "female"),
}
_BOTH = ("total", "both", "all", "ensemble", "unisex", "unisexe")
SEXES_OR_TOTAL = SEXES | dict.fromkeys(("t", "tous", "both_sexes", *_BOTH), "total")
SEX_REMEDY = "Write male or female, homme or femme, or M, H or F"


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
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


def plain(cell: Cell) -> str:
    """Lower case, without accents, and with one underscore between words."""
    letters = as_text(cell).casefold()
    if not letters.isascii():
        letters = "".join(c for c in unicodedata.normalize("NFKD", letters) if not unicodedata.combining(c))
    return "_".join(re.findall(r"[^\W_]+", letters))


def meanings(**spellings: str) -> dict[str, str]:
    """From each value and its other spellings, separated by commas, to the value by its `plain` spelling."""
    return {plain(word): value for value, words in spellings.items() for word in (value, *words.split(","))}


def sex_named(title: Cell, by_initial: bool = False) -> str | None:
    """The one sex that a title, a heading or a French table's name speaks of."""
    words = re.sub(r"(?<![a-z])tg?([hf])v?_?(?=\d\d)", lambda name: SEXES[name[1]] + "_", plain(title))
    words = re.sub(r"(?<![a-z])(?:qx|lx)(?=[hmf](?:_|$))", "", words)
    known = (word for word in words.split("_") if word in SEXES and (by_initial or word in (*_MALE, *_FEMALE)))
    named = {SEXES[word] for word in known} or {"total" for word in words.split("_") if word in _BOTH}
    return named.pop() if len(named) == 1 else None
