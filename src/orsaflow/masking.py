"""A message with nothing left but the words that are written in our own code.

Listing what may leave, and not what may not, keeps a new reader's messages safe with no care on its author's part.
"""

import re
import sys
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from types import CodeType

MASK = "…"
_AUTHORS = ("orsaflow.readers.", "orsaflow.plans.", "orsaflow.schemas.", "orsaflow.actuarial.")
_WORD = re.compile(r"[^\W\d_]{2}")


def masked(message: str) -> str:
    """Gives "… is not a date" for "'Dupont' is not a date". A lone word is never ours, since a cell could be it."""
    ours = [False] * len(message)
    for phrase in _literals():
        if " " in phrase and phrase in message and _WORD.search(phrase):
            whole_words = r"(?<!\w)" * phrase[0].isalnum() + re.escape(phrase) + r"(?!\w)" * phrase[-1].isalnum()
            for match in re.finditer(whole_words, message):
                ours[match.start() : match.end()] = [True] * len(phrase)
    runs = groupby(zip(ours, message, strict=True), key=lambda marked: marked[0])
    texts = ((is_ours, "".join(letter for _, letter in run)) for is_ours, run in runs)
    return "".join(text if is_ours else _blanked(text) for is_ours, text in texts)


def masked_name(column: str) -> str:
    """A column's name, if it is one of ours, such as birth_date or zc_10."""
    return column if {column, re.sub(r"_\d{1,3}$", "_", column)} & _literals() else MASK


def _blanked(text: str) -> str:
    return re.sub(r"[^\s(),:;](.*[^\s(),:;])?", MASK, text, flags=re.DOTALL)


def _literals() -> set[str]:
    return {text for name in list(sys.modules) if name.startswith(_AUTHORS) for text in _literals_of(name)}


@cache
def _literals_of(module: str) -> frozenset[str]:
    """The fixed parts of an f-string are among them. Code that cannot be read vouches for nothing."""
    try:
        return frozenset(_texts(sys.modules[module].__loader__.get_code(module)))  # type: ignore[union-attr]
    except (AttributeError, ImportError, OSError, SyntaxError):
        return frozenset()


def _texts(constant: object) -> Iterator[str]:
    if isinstance(constant, str):
        yield constant
    elif isinstance(constant, CodeType | tuple | frozenset):
        for inner in constant.co_consts if isinstance(constant, CodeType) else constant:
            yield from _texts(inner)
