"""What users' scripts rely on, a line each. After adding to it: python tests/test_public_api.py"""

import inspect
import json
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

import orsaflow

PINNED = Path(__file__).with_name("public_api.txt")


def signature(function):
    def written(own):
        stars = {own.VAR_POSITIONAL: "*", own.VAR_KEYWORD: "**"}.get(own.kind, "")
        return stars + own.name + ("" if own.default is own.empty else f"={own.default!r}")

    parameters = [own for own in inspect.signature(function).parameters.values() if own.name not in ("self", "cls")]
    by_name = [written(own) for own in parameters if own.kind is own.KEYWORD_ONLY]
    by_place = [written(own) for own in parameters if own.kind is not own.KEYWORD_ONLY]
    return f"({', '.join([*by_place, *(['*', *by_name] if by_name else [])])})"


def members(kind):
    return {name: member for parent in reversed(kind.__mro__) for name, member in vars(parent).items()}


def python():
    for name in orsaflow.__all__:
        value = getattr(orsaflow, name)
        built_by_users = inspect.isfunction(value) or name in ("Model", "Constraint", "LifeTable")
        yield f"python {name}{signature(value) if built_by_users else ''}"
        for member, own in members(value).items() if name in ("Difference", "FittedModel", "LifeTable") else ():
            if not member.startswith("_"):
                yield f"python {name}.{member}{signature(own) if inspect.isfunction(own) else ''}"


def commands():
    from orsaflow.cli import app

    for name in (name for name in app if not name.startswith("-")):
        for argument in app[name].assemble_argument_collection(default_parameter=app.default_parameter):
            among = "".join(f" {choice}" for choice in argument.get_choices() or ())
            names = " ".join(argument.names)
            yield f"command {name} {names}{' required' * argument.required}{among and f' from{among}'}"


def flows():
    from orsaflow.flows.compare import compare_flow
    from orsaflow.flows.study import FLOWS, rerun_flow, sweep_flow

    for flow in (*FLOWS.values(), rerun_flow, sweep_flow, compare_flow):
        yield f"flow {flow.name} at {flow.fn.__module__}.{flow.fn.__name__}{signature(flow.fn)}"


def within(annotation):
    yield annotation
    for inner in () if get_origin(annotation) is Literal else get_args(annotation):
        yield from within(inner)


def keys(model, prefix=""):
    for name, field in model.model_fields.items():
        kinds = list(within(field.annotation))
        if section := next((own for own in kinds if inspect.isclass(own) and issubclass(own, BaseModel)), None):
            yield from keys(section, f"{prefix}{name}.{'NAME.' * (get_origin(field.annotation) is dict)}")
            continue
        default = (
            "required"
            if field.is_required()
            else f"= {json.dumps(to_jsonable_python(field.get_default(call_default_factory=True)))}"
        )
        among = [str(value) for own in kinds if get_origin(own) is Literal for value in get_args(own)]
        yield f"key {prefix}{name} {default}{' from ' * bool(among)}{' '.join(among)}"


def columns():
    from orsaflow.schemas import inputs
    from orsaflow.schemas.declaration import Table
    from orsaflow.schemas.results.catalogue import RESULTS
    from orsaflow.schemas.results.lineage import COMPARISONS, RUNS, SIGNATURES

    files = [own for own in vars(inputs).values() if isinstance(own, Table)]
    for word, tables in (("table", (*RESULTS.values(), RUNS, SIGNATURES, COMPARISONS)), ("file", files)):
        for table in tables:
            described = (f"{own.name}:{own.kind}{'*' * (own in table.key)}" for own in table.columns)
            yield f"{word} {table.name} {' '.join(described)}"


def surface():
    from orsaflow.schemas.study import Study

    return [*python(), *commands(), *flows(), *keys(Study), *columns()]


def still_holds(promise, line):
    """Whether a line keeps an older one's promise, perhaps with more columns, choices or optional arguments."""
    (kind, name, *old), (new_kind, new_name, *new) = promise.split(), line.split()
    if kind != new_kind:
        return False
    if kind in ("table", "file"):
        return name == new_name and {*old} <= {*new}
    if kind in ("python", "flow") and promise.endswith(")"):
        (start, by_name), (new_start, new_by_name) = (
            re.split(r",? ?\*, |$", own[:-1], maxsplit=1) for own in (promise, line)
        )
        more = [own for own in new_start.removeprefix(start).split(", ") if own]
        named, new_named = ({*filter(None, own.split(", "))} for own in (by_name, new_by_name))
        return (
            new_start.startswith(start)
            and named <= new_named
            and all("=" in own for own in (*more, *new_named - named))
        )
    (start, _, choices), (new_start, _, new_choices) = promise.partition(" from "), line.partition(" from ")
    optional_now = start.endswith(" required") and f"{new_start} ".startswith(start.removesuffix("required"))
    return (start == new_start or optional_now) and {*choices.split()} <= {*new_choices.split()}


@pytest.mark.parametrize(
    ("promise", "line", "holds"),
    [
        ("table t a:text* b:number", "table t a:text* c:flag b:number", True),
        ("table t a:text* b:number", "table t a:text* b:text", False),
        ("python f(a, *, b=1)", "python f(a, c=2, *, d=3, b=1)", True),
        ("python f(a, *, b=1)", "python f(a, *, b=2)", False),
        ("python f(a)", "python f(a, b)", False),
        ("python f(a)", "python f(b=1, a=2)", False),
        ('key k = "x" from x y', 'key k = "x" from x y z', True),
        ('key k = "x" from x y', 'key k = "y" from x y', False),
        ("key k required", "key k = null", True),
        ("key k = null", "key k required", False),
    ],
)
def test_a_promise_may_only_grow(promise, line, holds):
    assert still_holds(promise, line) == holds


def test_no_name_or_default_changes_unnoticed():
    pinned, found = PINNED.read_text(encoding="utf-8").splitlines(), surface()
    broken = [old for old in pinned if old not in found and not any(still_holds(old, line) for line in found)]
    assert broken == [], "users rely on these: only add to them"
    assert [line for line in found if line not in pinned] == [], "pin these with: python tests/test_public_api.py"


if __name__ == "__main__":
    lines = dict.fromkeys([*PINNED.read_text(encoding="utf-8").splitlines(), *surface()])
    PINNED.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
