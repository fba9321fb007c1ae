"""English text that remembers what it was made of, so that a report can say it in another language."""

import re
from collections.abc import Iterator, Mapping
from string import Formatter
from typing import Any

AMOUNTS = "amounts in the English"  # among the stored arguments, where no name can be this


class Sentence(str):
    id: str
    arguments: Mapping[str, str]  # as the English has them; one may be a sentence in turn
    amounts: tuple[tuple[int, int, float], ...]  # where each starts and ends in the English, and its value


class Amount(str):
    """An amount of money in whole units, which a report rounds and gives its currency."""

    value: float


class Plurals(Formatter):
    """Fills `{count:life|lives}`. The count may be a figure that is already written."""

    def __init__(self, french: bool = False) -> None:
        self.french = french

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" not in format_spec:
            return format(value, format_spec)
        one = r"[01]([.,]\d+)?" if self.french else r"1(\.0)?"  # French keeps the singular under two
        return format_spec.split("|", 1)[0 if re.fullmatch(f"[-−+]?{one}", str(value)) else 1]


def say(id: str, english: str, /, **values: Any) -> Sentence:
    """`say("few-deaths", "It rests on {deaths:,.0f} deaths.", deaths=n)`. `reports/french/said/` has each id's French.

    A value is a figure, the user's own text, or another sentence. Two more kinds are translated, by how their names
    start: `sex`, and `said` for prose that a table stores too. `{count:row|rows}` is the singular or the plural, as
    `count` asks, and `{cost:money}` is an amount.
    """
    arguments: dict[str, str] = {}
    pieces: list[str] = []
    for literal, name, form, _ in Formatter().parse(english):
        pieces.append(literal)
        if name and "|" in (form or ""):
            arguments.setdefault(name, str(values[name]))
            pieces.append(Plurals().format_field(values[name], str(form)))
        elif name and form == "money":
            arguments[name] = amount = Amount(f"{values[name]:,.0f}")
            amount.value = float(values[name])
            pieces.append(amount)
        elif name:
            value = values[name]
            arguments[name] = value if isinstance(value, Sentence) else format(value, form or "")
            pieces.append(arguments[name])
    sentence = Sentence("".join(pieces))
    sentence.id, sentence.arguments, sentence.amounts = id, arguments, tuple(_amounts(pieces))
    return sentence


def _amounts(pieces: list[str]) -> Iterator[tuple[int, int, float]]:
    at = 0
    for piece in pieces:
        if isinstance(piece, Amount):
            yield at, at + len(piece), piece.value
        elif isinstance(piece, Sentence):
            yield from ((at + start, at + end, value) for start, end, value in piece.amounts)
        at += len(piece)


def arguments_of(sentence: Sentence) -> dict[str, Any]:
    """For JSON."""

    def stored(value: str) -> Any:
        if isinstance(value, Sentence):
            return {"id": value.id, "arguments": arguments_of(value)}
        return {"amount": value.value} if isinstance(value, Amount) else value

    places = {AMOUNTS: sentence.amounts} if sentence.amounts else {}
    return {name: stored(value) for name, value in sentence.arguments.items()} | places
