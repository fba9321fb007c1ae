"""The study's settings, as the report lists them."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from orsaflow.reports.figures import Sheet, plain
from orsaflow.reports.language import _
from orsaflow.reports.names import in_words
from orsaflow.schemas.study_fields import FileOptions

UNLISTED = ("report", "schedule", "notify", "credentials", "compute")  # they change no figure
_NAMES = {"orsa": "ORSA", "ufr": "UFR", "sd": "Standard deviation", "shock": "Towers Perrin"}
_KEYED_BY_USER = ("columns",)


def settings(study: Mapping[str, Any]) -> Sheet:
    unsaid = FileOptions().model_dump()
    rows = []
    for section, own in study.items():
        if isinstance(own, dict) and section not in UNLISTED:
            given = [(key, value) for key, value in own.items() if value is not None and value != unsaid.get(key)]
            rows += [
                ["" if place else label(section), label(key), _value(value, key in _KEYED_BY_USER)]
                for place, (key, value) in enumerate(given)
            ]
    styles = {place: "first" for place, row in enumerate(rows) if row[0]}
    return Sheet([_("Section"), _("Setting"), _("Value")], rows, [False] * 3, styles)


def label(key: str) -> str:
    return key if key.isdigit() else _(_NAMES.get(key) or in_words(key))


def _value(value: Any, keyed_by_user: bool = False) -> str:
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, dict):
        given = ((key if keyed_by_user else label(key), item) for key, item in value.items() if item is not None)
        return _joined([_("{key}: {value}", key=key, value=_value(item)) for key, item in given])
    if isinstance(value, list):
        return _joined([f"({_value(item)})" if isinstance(item, dict) else _value(item) for item in value])
    if isinstance(value, float):
        return plain(value)
    return PurePath(value).name if isinstance(value, str) and PurePath(value).is_absolute() else str(value)


def _joined(items: list[str]) -> str:
    return " · ".join(items) or _("none")
