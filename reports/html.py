"""The report: one HTML file that works offline and prints well."""

import json
import pkgutil
from collections.abc import Mapping
from functools import partial
from importlib import import_module

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from orsaflow.reports import charts, layout
from orsaflow.reports.charts.svg import draw
from orsaflow.reports.compiled import CompiledTemplates
from orsaflow.reports.sections import (
    committee,
    last_year,
    liabilities,
    limits,
    longevity,
    plan,
    position,
    sensitivities,
)
from orsaflow.reports.sections.firm import firm_of
from orsaflow.reports.sections.headline import SYNTHETIC, headline
from orsaflow.reports.sections.identity import identity
from orsaflow.reports.sections.settings import settings
from orsaflow.reports.words import figures
from orsaflow.reports.words.figures import Sheet
from orsaflow.reports.words.language import _, day, speaking, stored, warning
from orsaflow.reports.words.names import named
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.warehouse.run import Run

TEMPLATES = Environment(
    loader=PackageLoader("orsaflow.reports"),
    bytecode_cache=CompiledTemplates(),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals |= {
    "_": _,
    "stored": stored,
    "warning": partial(warning, write_amount=figures.money),
    "day": day,
    "named": named,
    "amount": figures.money,  # a template writes sentences; the tables come to it ready
    "number": figures.number,
    "plain": figures.plain,
    "percent": figures.percent,
    "listed": figures.listed,
    "position": position,
    "liabilities": liabilities,
    "plan": plan,
    "identity": identity,
    "sensitivities": sensitivities,
    "draw": draw,
    "committee": committee,
    "last_year": last_year,
    "limits": limits,
    "longevity": longevity,
    "layout": layout,
    "charts": {
        own.name: import_module(f"{charts.__name__}.{own.name}") for own in pkgutil.iter_modules(charts.__path__)
    },
}


def write_html(run: Run) -> None:
    run.load(name for name in run if not RESULTS[name].personal)
    run.report.write_text(render(run, json.loads(run.record["study"])["report"]["language"]), encoding="utf-8")


def render(run: Run, language: str) -> str:
    study = json.loads(run.record["study"])
    firm = firm_of(run)
    with speaking(language), figures.amounts_in(firm.currency):
        known = {
            "run": run,
            "study": study,
            "firm": firm,
            "language": language,
            "answer": headline(run),
            "synthetic": _(SYNTHETIC) if run.record["synthetic"] else "",
            "versions": json.loads(run.record["versions"]),
            "settings": settings(study),
            "rows": partial(_rows, run),
            "grid": partial(_grid, run),
        }
        with figures.rounded():
            pages = TEMPLATES.get_template("committee.html").render(known)
        return TEMPLATES.get_template("report.html").render(known, committee_pages=pages)


def _rows(
    run: Run,
    name: str,
    *columns: str,
    only: pd.DataFrame | None = None,
    headings: Mapping[str, str] | None = None,
    total: bool = False,
) -> Sheet:
    """Some columns of a table, or of `only` some of its rows."""
    assert not RESULTS[name].personal
    frame = run[name] if only is None else only
    shown = figures.sheet(RESULTS[name], frame, columns)
    shown.headings[:] = [(headings or {}).get(*own) for own in zip(columns, shown.headings, strict=True)]
    if "band_start" in columns:
        at, starts = columns.index("band_start"), frame["band_start"]
        groups = [tuple(own) for own in frame.filter(["book", "sex"]).to_numpy()]  # each may have its own bands
        shown.headings[at], shown.numeric[at] = _("Ages"), False
        for row, group, start in zip(shown.rows, groups, starts, strict=True):
            row[at] = figures.band_names(starts[[other == group for other in groups]])[start]
    if total and len(frame) > 1:
        summed = [column for column in columns if column not in (key.name for key in RESULTS[name].key)]
        sums = figures.sheet(RESULTS[name], frame[summed].sum(min_count=1).to_frame().T, summed).rows[0]
        shown.styles[len(frame)] = "total"
        shown.rows.append([_("Total"), *[""] * (len(columns) - len(summed) - 1), *sums])
    return shown


def _grid(run: Run, name: str, value: str, across: str, *down: str, only: pd.DataFrame | None = None) -> Sheet:
    """One figure of a table, with the values of one key across the page."""
    long = _rows(run, name, *down, across, value, only=only)
    cells: dict[tuple[str, ...], dict[str, str]] = {}
    for *side, key, figure in long.rows:
        cells.setdefault(tuple(side), {})[key] = figure
    keys = list(dict.fromkeys(row[-2] for row in long.rows))
    prefix = f"{long.headings[-2]} " if long.numeric[-2] and across != "year" else ""
    rows = [[*side, *(own.get(key, figures.NONE) for key in keys)] for side, own in cells.items()]
    return Sheet(long.headings[:-2] + [prefix + key for key in keys], rows, long.numeric[:-2] + [True] * len(keys))
