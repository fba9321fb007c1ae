"""The form of a deployment: the fields that concern its study, in a useful order, each with its current value."""

import json
from typing import Any

from pydantic_core import to_jsonable_python

from orsaflow.flows.assumptions import KEYS
from orsaflow.schemas.study import Study

_ALWAYS = ("valuation_date", "seed", "basis_factor")
_FIRST, _LAST = ("label", "run_id", "a", "b", "vary", *KEYS), ("overrides", "cache", "study", "workspace")
_ABSENT = object()


def form_of(schema: dict[str, Any], study: Study | None) -> dict[str, Any]:
    """`study` has only the sections that the deployment's stage runs."""
    fields = {}
    for name, field in schema["properties"].items():
        current = _current(study, KEYS[name]) if study and name in KEYS else _ABSENT
        if current is not _ABSENT:
            said = f"{field['description']} Left empty, it is the study's: {_spelt(current)}."
            fields[name] = _plain(field) | {"description": said}
        elif name not in KEYS or name in _ALWAYS:
            fields[name] = _plain(field)
    order = [name for name in (*_FIRST, *(name for name in fields if name not in _LAST), *_LAST) if name in fields]
    placed = {name: fields[name] | {"position": place} for place, name in enumerate(dict.fromkeys(order))}
    return schema | {"properties": placed}


def _current(study: Study, key: str) -> object:
    value: object = study
    for name in key.split("."):
        if value is None:
            return _ABSENT
        value = getattr(value, name)
    return _ABSENT if key.startswith("orsa.new_business.") and not getattr(study, name) else value


def _spelt(value: object) -> str:
    plain = to_jsonable_python(value)
    items = plain if isinstance(plain, list) else [plain]
    return ", ".join(f"{item:.12g}" if isinstance(item, float) else json.dumps(item).strip('"') for item in items)


def _plain(field: dict[str, Any]) -> dict[str, Any]:
    """The UI hides an optional parameter behind a choice between its type and None. Show a field to leave empty."""
    if "anyOf" not in field:
        return field
    (kind,) = (option for option in field["anyOf"] if option["type"] != "null")
    return {key: value for key, value in (field | kind).items() if key not in ("anyOf", "default")}
