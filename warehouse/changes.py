"""The keys that a run set over its study file's, each with its old and new value."""

import json
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Self, get_args

import pandas as pd
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from orsaflow.schemas.study import Study
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.workspace import Workspace

# The date of a run, how it is carried out and how it is shown are no assumptions.
_NEUTRAL = ("name", "valuation_date", "report", "schedule", "notify", "credentials", "compute")


class Change(NamedTuple):
    key: str
    old: Any  # None if the key was not set
    new: Any  # None if it was removed

    @property
    def is_assumption(self) -> bool:
        return self.key.partition(".")[0] not in _NEUTRAL

    @classmethod
    def from_json(cls, text: str) -> list[Self]:
        return [cls(str(change["key"]), change["old"], change["new"]) for change in json.loads(text)]


def changes_from(written: Mapping[str, Any], overrides: Mapping[str, Any]) -> list[Change]:
    """`written` is the study file as it is typed. A key that is set to the value that it has is no change."""
    changes = (Change(key, _value(written, key), None if new == "" else new) for key, new in overrides.items())
    return [change for change in changes if change.old not in (change.new, [change.new])]


def as_json(changes: list[Change]) -> str:
    return json.dumps([change._asdict() for change in changes], ensure_ascii=False)


def changes_of(run: Run) -> list[Change]:
    """Older releases stored the new values alone, so the old ones are then read from the copy of the study."""
    if pd.notna(run.record["changes"]):
        return Change.from_json(run.record["changes"])
    if not (overrides := json.loads(run.record["overrides"])):
        return []
    for sha256 in run["inputs"].query("role == 'study'")["sha256"]:
        with suppress(ValueError):
            if content := Workspace(run.workspace).kept_input(sha256):
                return changes_from(tomllib.loads(content.decode("utf-8-sig", "replace")), overrides)
    return [Change(key, "?", new) for key, new in overrides.items()]


def _value(written: Mapping[str, Any], key: str) -> Any:
    """As it is typed, or else its default."""
    value: Any = written
    model: Any = Study
    for name in key.split("."):
        field = model.model_fields.get(name) if model else None
        default = field.get_default(call_default_factory=True) if field and not field.is_required() else None
        value = value.get(name, to_jsonable_python(default)) if isinstance(value, Mapping) else None
        kinds = (field.annotation, *get_args(field.annotation)) if field else ()
        section = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)
        model = section if field or not model else model  # a name of the user's, as in table_impact.NAME, has no field
    return to_jsonable_python(value)
