"""The study's settings, as the report lists them."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from orsaflow.reports.words.figures import Sheet, plain
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import in_words, own_name
from orsaflow.schemas.inputs import ASSET_KINDS
from orsaflow.schemas.study.fields import FileOptions

UNLISTED = ("report", "schedule", "notify", "credentials", "compute")  # they change no figure
_NAMES = {
    **ASSET_KINDS,
    "orsa": "ORSA",
    "ufr": "UFR",
    "llfr": "LLFR",
    "sd": "Standard deviation",
    "shock": "Towers Perrin",
}
_KEYED_BY_USER = ("columns", "table_impact", "other_business", "appetite", "premium_scale")
_SHOWN_ELSEWHERE = ("stresses", "parameters", "given")


def settings(study: Mapping[str, Any]) -> Sheet:
    rows = [
        ["" if place else label(section), name, value]
        for section, own in study.items()
        if isinstance(own, dict) and section not in UNLISTED and (section != "solvency" or _has_position(study))
        for place, (name, value) in enumerate(_entries(section, own))
    ]
    styles = {place: "first" for place, row in enumerate(rows) if row[0]}
    return Sheet([_("Section"), _("Setting"), _("Value")], rows, [False] * 3, styles)


def _has_position(study: Mapping[str, Any]) -> bool:
    return any(study[section] for section in ("annuities", "loans", "assets"))


def _entries(parent: str, given: Mapping[str, Any]) -> list[tuple[str, str]]:
    theirs, unsaid = parent in _KEYED_BY_USER, FileOptions().model_dump()
    entries = [
        (own_name("threshold", key) if parent == "appetite" else key if theirs else label(key), _value(key, value))
        for key, value in given.items()
        if theirs or (value not in (None, unsaid.get(key)) and key not in _SHOWN_ELSEWHERE)
    ]
    return [(name, value) for name, value in entries if value]


def label(key: str) -> str:
    return _(_NAMES.get(key) or in_words(key)) if key[0].isalpha() else key


def _value(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, dict):
        entries = _entries(key, value)
        inner = ((name, f"({text})" if " · " in text else text) for name, text in entries)
        return " · ".join(_("{key}: {value}", key=name, value=text) for name, text in inner)
    if isinstance(value, list):
        items = (f"({_value(key, item)})" if isinstance(item, dict | list) else _value(key, item) for item in value)
        return " · ".join(items) or _("none")
    if isinstance(value, float):
        return plain(value)
    return PurePath(value).name if isinstance(value, str) and PurePath(value).is_absolute() else str(value)
