"""The study file, with its placeholders filled and any keys that are set over it."""

import copy
import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from orsaflow.errors import Fault, InputError, OrsaflowError, suggest
from orsaflow.readers.cells.source import Source
from orsaflow.schemas.names import is_utf8, legible
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.fields import Day

Model = TypeVar("Model", bound=BaseModel)
_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "\xa0": " ", "\u202f": " "})
_SPELLINGS = {
    "list_type": 'Write a list in brackets, such as [2020, 2021] or ["cbd"]',
    "tuple_type": "Write a list in brackets, such as [50, 99]",
    "string_type": "Put it in quotes",
    "float_type": "Write a number, without quotes",
    "int_type": "Write a whole number, without quotes",
}
_LIMITS = {
    "greater_than": "Give a value over {gt}",
    "greater_than_equal": "Give at least {ge}",
    "less_than": "Give a value under {lt}",
    "less_than_equal": "Give at most {le}",
    "too_short": "Give {min_length} or more values",
    "too_long": "Give at most {max_length} values",
    "literal_error": "Choose {expected}",
    "enum": "Choose {expected}",
}
_KINDS = {
    "missing": "Give two values",
    "bool": "Write true or false, without quotes",
    "dict": 'Write pairs in braces, such as { age = "Âge" }',
    "date": "Write a day of the calendar, such as 2025-12-31",
    "finite": "Write a finite number",
    "float": _SPELLINGS["float_type"],
    "int": _SPELLINGS["int_type"],
    "string": "Give a text of the form that the list of a study's keys shows",
}


def read_study(source: Source, overrides: Mapping[str, Any] | None = None) -> Study:
    if not is_utf8(source.path):
        raise InputError(Fault(legible(source.path), "its path is not UTF-8", "Rename the folder or the file"))
    values = written_values(source, overrides)
    with suppress(ValidationError):  # a faulty date is reported with the other faults
        values = filled(values, TypeAdapter(Day).validate_python(values.get("valuation_date")))
    try:
        return validated(Study, values, source.name, Path(source.path).parent, source.text())
    except InputError as error:
        faults = (replace(own, file="--set", lines=()) if own.key in (overrides or {}) else own for own in error.faults)
        raise InputError(*faults) from None


def written_values(source: Source, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The keys as they are typed: no default, check or placeholder is applied."""
    source.limit("a study", 2**20)
    text = source.text()
    try:
        values = _toml(text)
    except (ValueError, RecursionError) as error:
        remedy = 'Put text in straight "quotes", write decimals with a point, and paths with / rather than \\'
        raise source.refusal(f"it is not valid TOML: {error}", remedy) from None
    values.setdefault("name", Path(source.name).stem)
    return with_overrides(values, overrides or {})


def _toml(text: str) -> dict[str, Any]:
    """A study that is pasted from a page or a word processor gets a second chance."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(re.sub(r"(?m)^```\w*$", "", text.translate(_TYPOGRAPHY)))


def value_at(values: Any, key: str) -> Any:
    """The value of a dotted key, or None."""
    for name in key.split("."):
        values = values.get(name) if isinstance(values, dict) else None
    return values


def filled(value: Any, day: date) -> Any:
    """With {year}, {year-1}, {month} and {day} replaced wherever there is text."""
    if isinstance(value, dict):
        return {key: filled(own, day) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [filled(own, day) for own in value]
    if not isinstance(value, str):
        return value
    text = re.sub(r"\{year *(?:([+-]) *(\d{1,3}))?\}", lambda at: str(day.year + int("".join(at.groups("0")))), value)
    return text.replace("{month}", f"{day:%m}").replace("{day}", f"{day:%d}")


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """From `key=value`, where the value is TOML or else plain text."""
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise OrsaflowError(f"--set {setting} has no value. Write it as --set shock.scenarios=10000.")
        try:
            overrides[key.strip()] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            overrides[key.strip()] = value.strip()
    return overrides


def with_overrides(values: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys reach into sections. An empty value removes the key."""
    values = copy.deepcopy(values)
    for key, value in overrides.items():
        if not is_utf8(setting := f"{key}={json.dumps(value, ensure_ascii=False, default=str)}"):
            raise OrsaflowError(f"{legible(setting)} is not UTF-8. Rename the file, or set the terminal to UTF-8.")
        *sections, last = key.split(".")
        target = values
        for section in sections:
            target = target.setdefault(section, {})
            if not isinstance(target, dict):
                raise OrsaflowError(f"{key} cannot be set, because {section} is a value and not a section.")
        if value is not None and value != "":
            target[last] = str(value) if isinstance(value, Path) else value
        elif target.pop(last, None) is None:
            raise OrsaflowError(f"{key} cannot be removed, because the study does not have it.")
    return values


def validated(model: type[Model], values: Mapping[str, Any], file: str, folder: Path, text: str = "") -> Model:
    try:
        return model.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        raise InputError(*(_fault(model, details, file, text) for details in error.errors())) from None


def _fault(model: type[BaseModel], error: ErrorDetails, file: str, text: str) -> Fault:
    path = [part for part in error["loc"] if isinstance(part, str)]
    if error["type"] == "extra_forbidden" and len(path) > 1 and path[-1] in model.model_fields:
        cause, remedy = "this key does not belong in a section", "Move it above the first one"
    elif error["type"] == "extra_forbidden":
        cause, remedy = "this key is unknown", suggest(path[-1], _keys(model, path[:-1]))
    elif error["type"] == "missing" and isinstance(error["loc"][-1], str):
        cause, remedy = "this key is missing", "Add it"
    elif error["type"] == "value_error":
        cause, _, remedy = str(error["ctx"]["error"]).rpartition(". ")
    elif error["type"] in _SPELLINGS:
        cause, remedy = f"{error['input']!r} is not accepted", _SPELLINGS[error["type"]]
    elif error["type"] == "model_type":
        cause, remedy = (
            "this is a section, not a value",
            f"Write [{'.'.join(path)}] on a line, and its keys below",
        )
    else:
        cause, remedy = f"{error['input']!r} is not accepted", _wanted(error)
    return Fault(file, cause, remedy, _line_of(path, text), key=".".join(path) or None)


def _wanted(error: ErrorDetails) -> str:
    """In our words. The validator's own speak of tuples, patterns and fields."""
    kind, context = error["type"], error.get("ctx", {})
    context = {name: f"{limit:.15g}" if isinstance(limit, float) else limit for name, limit in context.items()}
    if kind in _LIMITS:
        return _LIMITS[kind].format_map(context)
    return next(
        (remedy for start, remedy in _KINDS.items() if kind.startswith(start)), "See the list of a study's keys"
    )


def _keys(model: type[BaseModel], path: list[str]) -> list[str]:
    for name in path:
        if name not in model.model_fields:  # the user's own name for one of several, as in [credentials.NAME]
            continue
        annotation: Any = model.model_fields[name].annotation
        model = next((kind for kind in (*get_args(annotation), annotation) if hasattr(kind, "model_fields")), model)
    return list(model.model_fields)


def _line_of(path: list[str], text: str) -> list[int]:
    """TOML parsers keep no positions, so look for the key under its section."""
    section: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[([\w.]+)\]", line):
            section = header[1].split(".")
            if section == path:
                return [number]
        elif (key := re.match(r"\s*([\w-]+)\s*=", line)) and [*section, key[1]] == path[: len(section) + 1]:
            return [number]
    return []
