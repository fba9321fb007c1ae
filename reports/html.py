"""The report: one HTML file that works offline and prints well."""

import json
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from orsaflow.reports import figures
from orsaflow.reports.charts import book, experience, forecast, shock
from orsaflow.reports.figures import Sheet
from orsaflow.reports.headline import SYNTHETIC, headline
from orsaflow.schemas.catalogue import RESULTS
from orsaflow.schemas.study_fields import FileOptions
from orsaflow.warehouse.run import Run

_TEMPLATES = Environment(
    loader=PackageLoader("orsaflow.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_html(run: Run) -> None:
    study = json.loads(run.record["study"])
    page = _TEMPLATES.get_template("report.html").render(
        run=run,
        study=study,
        answer=headline(run),
        synthetic=SYNTHETIC if run.record["synthetic"] else "",
        versions=json.loads(run.record["versions"]),
        assumptions=Sheet(["Section", "Setting", "Value"], list(_assumptions(study)), [False] * 3),
        charts={"book": book, "shock": shock, "forecast": forecast, "experience": experience},
        rows=lambda name, *columns, **options: _rows(run, name, columns, **options),
        grid=lambda *names: _grid(run, *names),
    )
    partial = run.report.with_suffix(".partial")
    partial.write_text(page, encoding="utf-8")
    partial.replace(run.report)


def _rows(
    run: Run,
    name: str,
    columns: tuple[str, ...],
    only: pd.DataFrame | None = None,
    headings: Mapping[str, str] | None = None,
) -> Sheet:
    assert not RESULTS[name].personal
    frame = run[name] if only is None else only
    shown = figures.sheet(RESULTS[name], frame, columns)
    for column, heading in (headings or {}).items():
        shown.headings[columns.index(column)] = heading
    if "band_start" in columns:
        at, sexes = columns.index("band_start"), frame.get("sex", pd.Series("", frame.index))
        bands = {sex: figures.band_names(own.tolist()) for sex, own in frame["band_start"].groupby(sexes)}
        shown.headings[at], shown.numeric[at] = "Ages", False
        for row, sex, start in zip(shown.rows, sexes, frame["band_start"], strict=True):
            row[at] = bands[sex][start]
    return shown


def _grid(run: Run, name: str, value: str, across: str, *down: str) -> Sheet:
    """One figure of a table, with the values of one key across the page."""
    long = _rows(run, name, (*down, across, value))
    cells = pd.DataFrame(long.rows, columns=[*down, across, value])
    wide = cells.pivot_table(value, list(down), across, aggfunc="first", sort=False).fillna(figures.NONE).reset_index()
    prefix = f"{long.headings[-2]} " if long.numeric[-2] else ""
    keys = [f"{prefix}{key}" for key in wide.columns[len(down) :]]
    return Sheet(long.headings[:-2] + keys, wide.to_numpy().tolist(), long.numeric[:-2] + [True] * len(keys))


def _assumptions(study: Mapping[str, Any]) -> Iterator[list[str]]:
    unsaid = FileOptions().model_dump()
    for section, settings in study.items():
        if not isinstance(settings, dict) or section == "report":
            continue
        for key, value in settings.items():
            if value is not None and value != unsaid.get(key):
                yield [
                    section.capitalize(),
                    key.replace("_", " "),
                    _setting(value),
                ]


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        given = ((key.replace("_", " "), item) for key, item in value.items() if item is not None)
        return "; ".join(f"{key}: {_setting(item)}" for key, item in given)
    if isinstance(value, str) and PurePath(value).is_absolute():
        return PurePath(value).name
    return ", ".join(map(str, value)) or "none" if isinstance(value, list) else str(value)
