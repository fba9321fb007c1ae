"""Charts of the mortality models."""

import numpy as np
import pandas as pd

from orsaflow.reports.charts.axes import ages, shade_names, years
from orsaflow.reports.charts.plot import INK, PALETTE, SEX_COLOURS, Z95, Axis, Chart, Panel
from orsaflow.reports.words.figures import number
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.warehouse.run import Run

_RESIDUAL_EDGES = (-2.5, -1.5, -0.5, 0.5, 1.5, 2.5)


def fan(run: Run, model: str) -> Chart:
    rates = _of(run, "fitted_rates", model)
    shown = np.quantile(rates["age"][rates["age"] >= min(55, rates["age"].median())], [0.25, 0.55, 0.85]).round()
    measure = _("Central death rate") if rates["measure"].iloc[0] == "m" else _("Probability of dying")
    panels = []
    for sex, own in rates[rates["age"].isin(shown)].groupby("sex", sort=False):
        panel = Panel(years(), Axis(measure, "percent", log=True), named("sex", str(sex)))
        for (age, rows), colour in zip(own.groupby("age"), PALETTE, strict=False):
            panel.line(rows["year"], rows["rate"], colour, _("Age {age}", age=age))
            panel.dots(rows["year"], rows["observed"].where(rows["observed"] > 0), colour)
            panel.band(rows["year"], rows["low"], rows["high"], colour)
        panels.append(panel)
    return Chart(panels, height=290, share_y=True)


def parameters(run: Run, model: str) -> Chart:
    projected = _of(run, "projected_indices", model)
    kinds = {
        "a": (ages(), _("{term}: level by age")),
        "b": (ages(), _("{term}: sensitivity by age")),
        "k": (years(), _("{term}: period index")),
        "g": (_cohorts(), _("{term}: cohort effect")),
    }
    panels = []
    for term, own in _of(run, "model_parameters", model).groupby("term", sort=False):
        axis, title = kinds[str(term)[0]]
        panel = Panel(axis, Axis(_("Value")), title.format(term=term))
        for sex, rows in own.groupby("sex", sort=False):
            colour, margin = SEX_COLOURS[str(sex)], Z95 * rows["sd"]
            panel.line(rows["position"], rows["value"], colour, named("sex", str(sex)))
            panel.band(rows["position"], rows["value"] - margin, rows["value"] + margin, colour)
            later = projected[(projected["sex"] == sex) & (projected["term"] == term)]
            panel.line(later["position"], later["value"], colour, dashed=True)
            panel.band(later["position"], later["low"], later["high"], colour)
        panels.append(panel)
    return Chart(panels, height=220)


def residual_maps(run: Run, model: str) -> Chart:
    names = shade_names([number(edge, 1) for edge in _RESIDUAL_EDGES])
    panels = []
    for sex, own in _of(run, "residuals", model).groupby("sex", sort=False):
        for across, axis in (("year", years()), ("cohort", _cohorts())):
            panels.append(Panel(axis, ages(), named("sex", str(sex))))
            panels[-1].shades(own[across], own["age"], own["residual"], _RESIDUAL_EDGES, names)
    return Chart(panels, height=220, across=2)


def backtests(run: Run) -> Chart:
    colours = dict(zip(run["model_fit"]["model"].unique(), PALETTE, strict=False))
    ahead = Axis(_("Years ahead"), "whole")
    panels = []
    for sex, own in run["backtests"].groupby("sex", sort=False):
        errors = Panel(ahead, Axis(_("Error in deaths"), "percent", low=0), named("sex", str(sex)))
        coverage = Panel(ahead, Axis(_("Outcomes inside the 95% interval"), "percent", 0, 1.05), errors.title)
        for model, rows in own.groupby("model", sort=False):
            for panel, figure in ((errors, "error"), (coverage, "coverage")):
                panel.dots(rows["horizon"], rows[figure], colours[model])
                panel.line(rows["horizon"], rows[figure], colours[model], named("model", str(model)))
        naive = own.groupby("horizon")["naive_error"].first()
        errors.line(naive.index, naive, INK, _("No improvement"), dashed=True)
        coverage.level(0.95, PALETTE[-1], _("95% claimed"))
        panels += [errors, coverage]
    return Chart(panels, height=200, across=2)


def against_interest(run: Run) -> Chart:
    values = run["annuity_values"].sort_values("interest", kind="stable")
    columns = run["commutation"].merge(values[["sex", "age", "interest"]]).sort_values("interest", kind="stable")
    interest, age = Axis(_("Interest rate"), "percent"), values["age"].iloc[0]
    left = Panel(interest, Axis(_("Value of 1 a year")), _("Life annuity in advance at {age}", age=age))
    right = Panel(interest, Axis(_("Per 100,000 lives")), _("Commutation column M at {age}", age=age))
    for panel, frame, figure in ((left, values, "in_advance"), (right, columns, "Mx")):
        for sex, rows in frame.groupby("sex", sort=False):
            panel.dots(rows["interest"], rows[figure], SEX_COLOURS[str(sex)])
            panel.line(rows["interest"], rows[figure], SEX_COLOURS[str(sex)], named("sex", str(sex)))
    return Chart([left, right], height=220)


def _cohorts() -> Axis:
    return Axis(_("Cohort: year less age"), "whole")


def _of(run: Run, table: str, model: str) -> pd.DataFrame:
    frame = run[table]
    return frame[frame["model"] == model]
