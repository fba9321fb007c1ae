"""The study file, and the files that it names."""

import copy
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from orsaflow.errors import Fault, Faults, InputError, OrsaflowError, some, suggest
from orsaflow.readers.mortality_table import official_source
from orsaflow.readers.source import Source
from orsaflow.schemas.study import Study
from orsaflow.schemas.study_fields import OFFICIAL_TABLES

Model = TypeVar("Model", bound=BaseModel)
_SPELLINGS = {
    "list_type": 'Write a list in brackets, such as [2020, 2021] or ["cbd"]',
    "tuple_type": "Write a list in brackets, such as [50, 99]",
    "string_type": "Put it in quotes",
    "float_type": "Write a number, without quotes",
    "int_type": "Write a whole number, without quotes",
}


def read_study(source: Source, overrides: Mapping[str, Any] | None = None) -> Study:
    text = source.text()
    try:
        values = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = 'Put text in straight "quotes", write decimals with a point, and paths with / rather than \\'
        raise source.refusal(f"it is not valid TOML: {error}", remedy) from None
    values.setdefault("name", Path(source.name).stem)
    try:
        return validated(Study, with_overrides(values, overrides or {}), source.name, Path(source.path).parent, text)
    except InputError as error:
        faults = (replace(own, file="--set", lines=()) if own.key in (overrides or {}) else own for own in error.faults)
        raise InputError(*faults) from None


def load_sources(study: Study, faults: Faults) -> dict[str, Source]:
    """Every input that can be opened, by study key."""
    sources = {key: official_source(name) for key, name in study.tables().items() if name in OFFICIAL_TABLES}
    for key, path in study.files().items():
        with faults.gather():
            if key in study.tables() and not path.suffix and not path.exists():
                cause = f"{path.name} is neither a known table nor a file"
                raise InputError(Fault("the study", cause, f"Name a file, or one of {some(OFFICIAL_TABLES)}", key=key))
            sources[key] = Source.load(path)
    return sources


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """From `key=value`, where the value is TOML or else plain text."""
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise OrsaflowError(f"--set {setting} has no value. Write it as --set shock.scenarios=10000.")
        try:
            overrides[key.strip()] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key.strip()] = value.strip()
    return overrides


def with_overrides(values: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys reach into sections. An empty value removes the key."""
    values = copy.deepcopy(values)
    for key, value in overrides.items():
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
        wanted = error["msg"].replace("Input", "It").replace("Tuple", "The list").replace("tuple", "list")
        cause, remedy = (
            f"{error['input']!r} is not accepted",
            wanted.replace("Field required", "Give two values"),
        )
    return Fault(file, cause, remedy, _line_of(path, text), key=".".join(path) or None)


def _keys(model: type[BaseModel], path: list[str]) -> list[str]:
    for name in path:
        annotation: Any = model.model_fields[name].annotation
        model = next(kind for kind in (*get_args(annotation), annotation) if hasattr(kind, "model_fields"))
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
