"""The reader's language. Text is written in English, and `french/*.toml` gives the French of each piece."""

import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

from orsaflow.sentences import AMOUNTS, Plurals

_language: ContextVar[str] = ContextVar("language", default="en")
_MONTHS = {
    "en": "January February March April May June July August September October November December",
    "fr": "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
}
_FRENCH_DIGITS = str.maketrans({",": "\u00a0", ".": ",", "%": "\u202f%"})
_FIGURE = re.compile(r"[-+−]?\d+(,\d{3})*(\.\d+)?%?")


@contextmanager
def speaking(language: str) -> Iterator[None]:
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def in_french() -> bool:
    return _language.get() == "fr"


def _(text: str, /, **values: object) -> str:
    """The text in the reader's language, with each {name} filled in, and each {count:singular|plural} chosen."""
    text = " ".join(text.split())
    if in_french():
        text = _translated(text)
    return Plurals(in_french()).format(text, **values) if values else text


def stored(text: str) -> str:
    """Sentences that a run stored in English, such as a warning.

    Each is recognised by its pattern in `french/stored.toml`. If one is not, the text stays whole, and says so.
    """
    if _language.get() == "en":
        return text
    sentences = [_recognised(sentence) for sentence in re.split(r"(?<=\.) (?=[A-Z])", text)]
    return " ".join(filter(None, sentences)) if all(sentences) else _("{text} [in English]", text=text)


def warning(row: Mapping[Any, Any], write_amount: Callable[[float], str] | None = None) -> str:
    """A row of the table of warnings. Its amounts are in whole units, unless `write_amount` says how to write them."""
    if row["id"] not in said():
        return stored(row["message"])
    arguments = json.loads(row["arguments"])
    if in_french():
        return _said(row["id"], arguments, write_amount or (lambda amount: digits(f"{amount:,.0f}")))
    message: str = row["message"]
    if write_amount:
        for start, end, amount in reversed(arguments.get(AMOUNTS, ())):
            message = message[:start] + write_amount(amount) + message[end:]
    return message


def _said(id: str, arguments: Mapping[str, Any], write_amount: Callable[[float], str]) -> str:
    def written(name: str, value: Any) -> str:
        if isinstance(value, dict) and "amount" in value:
            return write_amount(value["amount"])
        if isinstance(value, dict):
            return _said(value["id"], value["arguments"], write_amount)
        if name.startswith("said"):  # prose that is stored in a table too
            return stored(value) if value else ""
        if re.fullmatch(r"\d{4}-\d\d-\d\d", value):
            return day(value)
        return _(value) if name.startswith("sex") else digits(value) if _FIGURE.fullmatch(value) else str(value)

    values = {name: written(name, value) for name, value in arguments.items() if name != AMOUNTS}
    return Plurals(french=True).format(_spaced(said()[id]), **values)


@cache
def said() -> dict[str, str]:
    """French by id, for what `sentences.say` makes."""
    folder = files("orsaflow.reports").joinpath("french", "said")
    return {id: french for file in folder.iterdir() for id, french in tomllib.loads(file.read_text("utf-8")).items()}


def digits(text: str) -> str:
    """A figure that Python has formatted, with the reader's separators and a true minus sign."""
    text = text.replace("-", "−") if re.search("[1-9]", text) else text.lstrip("+-")
    return text.translate(_FRENCH_DIGITS) if in_french() else text


def day(when: date | str) -> str:
    when = date.fromisoformat(when) if isinstance(when, str) else when
    first = "er" if when.day == 1 and in_french() else ""
    return f"{when.day}{first} {_MONTHS[_language.get()].split()[when.month - 1]} {when.year}"


@cache
def catalogues() -> dict[str, dict[str, str]]:
    """French by English, for each file."""
    found = files("orsaflow.reports").joinpath("french").iterdir()
    return {file.name: tomllib.loads(file.read_text("utf-8")) for file in sorted(found, key=str) if file.is_file()}


@cache
def _french() -> dict[str, str]:
    return {english: _spaced(french) for entries in catalogues().values() for english, french in entries.items()}


def _translated(text: str) -> str:
    return _french().get(text, text)


def _spaced(french: str) -> str:
    """French typography, so that the catalogues can be typed with plain spaces and apostrophes."""
    return re.sub(r" (?=[:;?!%»°])|(?<=\d) (?=\d)|(?<=«) ", "\u00a0", french).replace("'", "’")


@cache
def _patterns() -> list[tuple[re.Pattern[str], str]]:
    """The most specific first."""
    texts = [english for name, entries in catalogues().items() if name.startswith("stored") for english in entries]
    known = sorted(texts, key=lambda english: -len(re.sub(r"{\w+}", "", english)))
    return [
        (re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>.+?)", re.escape(english)), re.IGNORECASE), english)
        for english in known
    ]


def _recognised(sentence: str) -> str | None:
    for pattern, english in _patterns():
        if found := pattern.fullmatch(sentence):
            parts = {name: _part(name, text) for name, text in found.groupdict().items()}
            if all(parts.values()):
                return _(english, **parts)
    return None


def _part(name: str, text: str) -> str | None:
    """What fills a pattern; `french/stored.toml` says what the names mean."""
    if name.startswith("said"):
        return _recognised(text)
    if name.startswith("some") and (long := re.fullmatch(r"(.+) and ([\d,]+) more", text)):
        return _("{items} and {count} more", items=long[1], count=digits(long[2]))
    return digits(text) if _FIGURE.fullmatch(text) else text
