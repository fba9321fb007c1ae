"""The study's settings, as the report and the workbook list them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import PurePath
from typing import Any

from orsaflow.reports.words.choices import choice_name, is_rate
from orsaflow.reports.words.figures import Sheet, number, plain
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
    "death": "Status for a death",
    "whittaker_henderson": "Whittaker-Henderson",
    "cohort_arima": "Cohort ARIMA",
    "backtest_years": "Back-test years",
    "jump_off": "Starting rates",
    "level_sd": "Standard deviation of the level",
    "basis_sd": "Standard deviation against the nation",
}
_KEYED_BY_USER = ("columns", "table_impact", "other_business", "appetite", "actions", "premium_scale")
_COUNTS = ("scenarios", "samples", "bootstrap_samples", "primary", "secondary")  # other whole numbers may be years
_SHOWN_ELSEWHERE = ("stresses", "parameters", "given")


@dataclass(frozen=True)
class Setting:
    path: tuple[str, ...]
    value: Any

    @property
    def key(self) -> str:
        return ".".join(self.path)

    @property
    def labels(self) -> list[str]:
        return [_label(key, parent) for parent, key in zip(("", *self.path), self.path, strict=False)]

    @property
    def text(self) -> str:
        return value_text(self.path, self.value)


def listed_settings(study: Mapping[str, Any]) -> Iterator[Setting]:
    has_position = any(study.get(section) for section in ("annuities", "loans", "assets", "other_business"))
    for section, keys in study.items():
        if isinstance(keys, dict) and section not in UNLISTED and (section != "solvency" or has_position):
            yield from _leaves((section,), keys)


def settings(study: Mapping[str, Any]) -> Sheet:
    """A section's name is a row of its own. The keys of a table inside it share a row."""
    shown = Sheet([_("Setting"), _("Value")], [], [False, False])
    for section, in_section in groupby(listed_settings(study), lambda setting: setting.path[0]):
        shown.styles[len(shown.rows)] = "total"
        shown.rows.append([label(section), ""])
        rows: dict[str, list[str]] = {}
        for setting in in_section:
            labels = setting.labels[1:]
            text = _("{key}: {value}", key=labels.pop(), value=setting.text) if labels[1:] else setting.text
            rows.setdefault(" / ".join(labels), []).append(text)
        shown.rows.extend([name, " · ".join(texts)] for name, texts in rows.items())
    return shown


def label(key: str) -> str:
    return _(_NAMES.get(key) or in_words(key)) if key[0].isalpha() else key


def value_text(path: tuple[str, ...], value: Any) -> str:
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, dict):
        pairs = ((setting.labels[-1], setting.text) for setting in _leaves(path, value))
        return " · ".join(_("{key}: {value}", key=name, value=text) for name, text in pairs)
    if isinstance(value, list):
        texts = (
            f"({value_text(path, item)})" if isinstance(item, dict | list) else value_text(path, item) for item in value
        )
        return " · ".join(texts) or _("none")
    if isinstance(value, float):
        return plain(round(100 * value, 10), "%") if is_rate(path) else plain(value)
    if isinstance(value, str):
        return PurePath(value).name if PurePath(value).is_absolute() else choice_name(path, value)
    return number(value) if path[-1] in _COUNTS else str(value)


def _leaves(path: tuple[str, ...], keys: Mapping[str, Any]) -> Iterator[Setting]:
    theirs, unsaid = path[-1] in _KEYED_BY_USER, FileOptions().model_dump()
    for key, value in keys.items():
        if theirs or (value not in (None, unsaid.get(key)) and key not in _SHOWN_ELSEWHERE):
            yield from _leaves((*path, key), value) if isinstance(value, dict) else [Setting((*path, key), value)]


def _label(key: str, parent: str) -> str:
    if (parent, key) == ("experience", "lapse"):
        return _("Status for a lapse")
    return own_name("threshold", key) if parent == "appetite" else key if parent in _KEYED_BY_USER else label(key)
