"""Text as people type it."""

import re
import unicodedata

from orsaflow.readers.cells.workbook import Cell

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
BLANKS = frozenset({"", "na", "nan", "nat", "null", "none", "n/a", "<na>", "\\n", ".", "-", "–", "—"})
_MALE = (
    *("male", "males", "man", "men", "homme", "hommes", "masculin", "masculine", "masc", "monsieur", "mr"),
    *("mann", "manner", "maenner", "mannlich", "mannen", "maschi", "maschio", "uomini", "hombres", "varones", "homens"),
)
_FEMALE = (
    *("female", "females", "woman", "women", "femme", "femmes", "feminin", "feminine", "fem", "madame", "mme"),
    *(
        "frau",
        "frauen",
        "weiblich",
        "vrouw",
        "vrouwen",
        "femmine",
        "femmina",
        "donne",
        "mujeres",
        "mulheres",
        "kvinnor",
    ),
)
SEXES = {
    **dict.fromkeys(("m", "h", *_MALE), "male"),
    **dict.fromkeys(("f", "mlle", "mademoiselle", "mrs", "ms", "miss", *_FEMALE), "female"),
}
_BOTH = (
    *("total", "both", "all", "ensemble", "unisex", "unisexe", "persons"),
    *("insgesamt", "zusammen", "beide", "totaal", "totale", "ambos"),
)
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


def sexes_in(title: Cell, by_initial: bool = False) -> set[str]:
    """Those that a title, a heading or a French table's name speaks of."""
    words = re.sub(r"(?<![a-z])tg?([hf])v?_?(?=\d\d)", lambda name: SEXES[name[1]] + "_", plain(title))
    words = re.sub(r"(?<![a-z])(?:qx|lx)(?=[hmf](?:_|$)|(?:fe)?male|[hf][eo]mme)", "", words)
    # Without its accent, the "donné" of a French title is the Italian for women.
    words = words.replace("donne", "") if "donné" in as_text(title).casefold() else words
    listed = re.findall(r"[a-z]+", words)
    named = {SEXES[word] for word in listed if word in SEXES and (by_initial or word in (*_MALE, *_FEMALE))}
    return named or {"total" for word in listed if word in _BOTH}


def sex_named(title: Cell, by_initial: bool = False) -> str | None:
    """The one sex that it speaks of."""
    named = sexes_in(title, by_initial)
    return named.pop() if len(named) == 1 else None


def column_letter(position: int) -> str:
    """As a spreadsheet names it: A for 0."""
    return (column_letter(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1
