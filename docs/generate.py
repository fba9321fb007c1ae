"""Writes the reference pages from the schemas: python docs/generate.py"""

import json
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from orsaflow.schemas import inputs
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.schemas.results.lineage import RUNS, SIGNATURES
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.fields import FileOptions

NOTE = "<!-- Written by docs/generate.py from schemas/. -->\n"
USERS_FILES = (
    inputs.ANNUITIES,
    inputs.LOANS,
    inputs.INCIDENCE,
    inputs.RECOVERY,
    inputs.DATED_AMOUNTS,
    inputs.ASSETS,
    inputs.LIVES_BY_DATES,
    inputs.LIVES_BY_AGES,
    inputs.COUNTS,
)


def choices(annotation):
    if get_origin(annotation) is Literal:
        return [value for value in get_args(annotation) if isinstance(value, str)]
    return [value for inner in get_args(annotation) for value in choices(inner)]


def section_of(field):
    kinds = (field.annotation, *get_args(field.annotation))
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def is_only_a_section(field):
    """A key such as `improvement` takes a value or a section, and is listed both ways."""
    kinds = () if get_origin(field.annotation) is dict else get_args(field.annotation)
    return section_of(field) and len(set(kinds) - {type(None)}) < 2


def keys(model, leave_out=()):
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    for name, field in model.model_fields.items():
        if name in leave_out or is_only_a_section(field):
            continue
        unsaid = field.default is None or field.default == {} or (model, name) == (Study, "name")
        default = "required" if field.is_required() else "" if unsaid else f"`{json.dumps(field.default)}`"
        among = ", ".join(f'`"{value}"`' for value in choices(field.annotation))
        meaning = " ".join(field.description.split())  # a line break would end the table's row
        lines.append(f"| `{name}` | {default} | {meaning}{f' From {among}.' if among else ''} |")
    return "\n".join(lines) + "\n"


def sections(model, prefix=""):
    for name, field in model.model_fields.items():
        if section := section_of(field):
            more = " It also takes the [file options](#file-options)." if issubclass(section, FileOptions) else ""
            path = f"{prefix}{name}.NAME" if get_origin(field.annotation) is dict else prefix + name
            yield f"## [{path}]\n\n{section.__doc__}{more}\n"
            yield keys(section, FileOptions.model_fields)
            yield from sections(section, f"{path}.")


def study_page():
    parts = [
        f"# Study keys\n\n{NOTE}",
        "A study needs only the sections that its results need. Paths start from its folder, rates are decimals,\n"
        "and an unknown key is refused. A file may be a [URL](serving.md#files-at-urls), and any text may hold\n"
        "[placeholders](cycle.md#next-years-study). `NAME` is a name of your own.\n",
        keys(Study),
    ]
    parts += sections(Study)
    return "\n".join([*parts, f"## File options\n\n{FileOptions.__doc__}\n", keys(FileOptions)])


def columns(table, level="##"):
    lines = [f"{level} {table.name}\n\n{table.meaning}\n", "| Column | Type | Meaning |", "|---|---|---|"]
    for column in table.columns:
        name = f"**`{column.name}`**" if column in table.key else f"`{column.name}`"
        lines.append(f"| {name} | {', '.join(filter(None, (column.kind, column.unit)))} | {column.meaning} |")
    return "\n".join(lines) + "\n"


def tables_page():
    return "\n".join(
        [
            f"# Tables\n\n{NOTE}",
            "Key columns are in bold. Every row of results also carries its `run_id`.\n",
            *map(columns, (*RESULTS.values(), RUNS, SIGNATURES)),
            "## Files as they are read\n",
            *(columns(table, "###") for table in USERS_FILES),
        ]
    )


PAGES = {"study.md": study_page, "tables.md": tables_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8", newline="\n")
