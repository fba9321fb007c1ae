"""The unit of a column of rates, from its header's words and against its figures."""

import re
import unicodedata

import numpy as np

from orsaflow.errors import warn
from orsaflow.readers.cells.block import Block, Floats
from orsaflow.readers.cells.header import Heading
from orsaflow.readers.cells.numbers import SHARES, shifted
from orsaflow.readers.cells.words import as_text, plain
from orsaflow.sentences import say

_PER = r"(^|_)(per|pour|pro|je|por|par|pr|op|auf|x|times|fois|in|en|out_of|sur|p)_?"
_IN_WORDS = {
    6: rf"{_PER}(1_?000_?000|million)(_|$)",
    5: rf"{_PER}(100_?000|cent_mille|hundred_thousand|100k)(_|$)|(^|_)100_?000_?[qm]",
    4: rf"{_PER}(10_?000|dix_mille|ten_thousand)(_|$)|(^|_)(bps?|basis_points?|points_de_base|10_?000_?[qm]x?)(_|$)",
    3: rf"{_PER}(1_?000|mille?|mil|thousand|tausend|duizend)(_|$)|(^|_)1_?000_?[qm]",
    2: rf"{_PER}(100|cent|cento|ciento|hundred|hundert)(_|$)|percentage|pourcentage|prozent|procent|(^|_)pct(_|$)",
}
_POWER = re.compile(r"10\s*(?:\^|\*\*)\s*([2-6])|10([²³⁴⁵⁶])")


def places_named(text: str) -> int:
    """How far the decimal mark moves: 3 for "per mille", "‰" or "1000 q"; 0 if the text names no unit."""
    if power := _POWER.search(text):
        return int(unicodedata.normalize("NFKC", power[1] or power[2]))
    words = plain(text.replace("×", " x ").replace("*", " x ").replace("/", " per "))
    named = (places for places, pattern in _IN_WORDS.items() if re.search(pattern, words))
    signs = (places for sign, places in SHARES.items() if re.search(rf"(?<![\d\s])\s*{sign}|^\s*{sign}", text))
    return next(named, 0) or next(signs, 0)


def unsigned(block: Block, heading: Heading) -> Floats:
    """The figures that the header's unit applies to: those with no % or ‰ of their own."""
    signed = [as_text(cell)[-1:] in SHARES for cell in block.cells(heading.at)]
    return np.where(signed, np.nan, block.figures(heading.at))


def places_of(block: Block, heading: Heading, name: str, largest: float) -> int:
    """Under "rate (%)", 2 is 2%. But 0.02 there may be 2% too, so only a figure over `largest` tells.

    A title may speak of other columns, so its unit holds only where many figures need one.
    """
    sizes = np.abs(unsigned(block, heading))
    if not len(sizes := sizes[sizes > 0]):
        return 0
    if not (places := next(filter(None, map(places_named, heading.texts)), 0)):
        titled = set(map(places_named, (*block.titles, *block.headings[block.axis].texts))) - {0}
        return titled.pop() if len(titled) == 1 and (sizes > largest).mean() > 0.1 else 0
    if (sizes > largest).any():
        return places
    if not (block.source.is_workbook and places == SHARES["%"]):  # where a cell that shows 2% holds 0.02
        sign = next((sign for sign, own in SHARES.items() if own == places), f"per {10**places:,}")
        cause = f"its heading says {sign}, and its figures could be decimals all the same"
        raise block.refusal(cause, "Put % or ‰ in each cell, or take the unit out of the heading", name)
    warn(
        say(
            "percent-cells",
            "{file}, column {column}: its heading says %, but its cells are read as decimals, up to {largest:.2%}.",
            file=block.source.name,
            column=name,
            largest=sizes.max(),
        )
    )
    return 0


def as_decimals(block: Block, heading: Heading, places: int) -> Floats:
    figures = block.figures(heading.at)
    if not places:
        return figures
    bare = unsigned(block, heading)
    return np.where(np.isnan(bare), figures, [shifted(value, places) for value in bare.tolist()])


def unit_in_words(places: int) -> str:
    return f", per {10**places:,}" if places else ""
