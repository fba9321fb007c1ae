"""English text that remembers what it was made of, so that a report can say it in another language."""

import re
from collections.abc import Mapping
from string import Formatter
from typing import Any


class Sentence(str):
    id: str
    arguments: Mapping[str, str]  # as the English has them; one may be a sentence in turn


class Plurals(Formatter):
    """Fills `{count:life|lives}`. The count may be a figure that is already written."""

    def __init__(self, french: bool = False) -> None:
        self.french = french

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" not in format_spec:
            return format(value, format_spec)
        one = r"[01]([.,]\d+)?" if self.french else r"1(\.0)?"  # French keeps the singular under two
        return format_spec.split("|", 1)[0 if re.fullmatch(f"[-−+]?{one}", str(value)) else 1]


def say(id: str, english: str, /, **values: object) -> Sentence:
    """`say("few-deaths", "It rests on {deaths:,.0f} deaths.", deaths=n)`. `reports/french/said/` has each id's French.

    A value is a figure, the user's own text, or another sentence. One named `sex` is translated too,
    and so is one whose name starts with `said`, as the prose of a table is.
    `{count:row|rows}` is the singular or the plural, as `count` asks.
    """
    arguments, pieces = {}, []
    for literal, name, form, _ in Formatter().parse(english):
        pieces.append(literal)
        if name and "|" in (form or ""):
            arguments.setdefault(name, str(values[name]))
            pieces.append(Plurals().format_field(values[name], str(form)))
        elif name:
            value = values[name]
            arguments[name] = value if isinstance(value, Sentence) else format(value, form or "")
            pieces.append(arguments[name])
    sentence = Sentence("".join(pieces))
    sentence.id, sentence.arguments = id, arguments
    return sentence


def arguments_of(sentence: Sentence) -> dict[str, Any]:
    """For JSON."""
    return {
        name: {"id": value.id, "arguments": arguments_of(value)} if isinstance(value, Sentence) else value
        for name, value in sentence.arguments.items()
    }
