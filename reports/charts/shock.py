"""Charts of the Towers Perrin calibration on model lives."""

import numpy as np
import pandas as pd

from orsaflow.reports.charts.axes import shade_names, years
from orsaflow.reports.charts.plot import BLUE, GREY, INK, ORANGE, SEX_COLOURS, Z95, Axis, Chart, Panel
from orsaflow.reports.words.figures import NONE, band_names, number, percent
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.warehouse.run import Run

_SHOCK_EDGES = (0.08, 0.14, 0.19, 0.21, 0.3, 0.4)  # grey around the standard 20%
_FOR_LIFE = 999


def shock_heat_map(run: Run) -> Chart:
    grid = run["scr_grid"].fillna({"term": _FOR_LIFE})
    (columns, terms), (rows, ages) = (pd.factorize(grid[key], sort=True) for key in ("term", "age"))
    across = Axis(_("Term, in years"), names=[_("Whole life") if term == _FOR_LIFE else str(term) for term in terms])
    down = Axis(_("Age, in years"), names=list(map(str, ages)))
    shades = shade_names([percent(edge, 0) for edge in _SHOCK_EDGES])
    panels = []
    for sex, own in grid.assign(x=columns, y=rows).groupby("sex", sort=False):
        panel = Panel(across, down, named("sex", str(sex)))
        panel.shades(own["x"], own["y"], own["equivalent_shock"], _SHOCK_EDGES, shades)
        for x, y, shock, se in own[["x", "y", "equivalent_shock", "equivalent_shock_se"]].to_numpy():
            text = NONE if np.isnan(shock) else f"{percent(shock)}\n± {number(100 * se, 1)}"
            panel.note(x, y, text, "on", "#fff" if shock < _SHOCK_EDGES[0] or shock >= _SHOCK_EDGES[-1] else INK)
        panels.append(panel)
    return Chart(panels, height=72 + 34 * len(ages), across=2 if len(terms) <= 6 else 1)


def crossing_curves(run: Run) -> Chart:
    curves = run["scr_by_term"]
    ages = _a_few(curves["age"])
    crossings = run["crossing_terms"].set_index(["sex", "age"])["crossing_term"].to_dict()
    panels = []
    for (sex, age), rows in curves[curves["age"].isin(ages)].groupby(["sex", "age"], sort=False):
        title = _("{sex} aged {age}", sex=named("sex", str(sex)), age=age)
        panel = Panel(Axis(_("Term, in years"), "whole"), Axis(_("SCR for 1 a year")), title)
        term, calibrated, margin = rows["term"], rows["scr_calibrated"], Z95 * rows["scr_calibrated_se"]
        panel.line(term, rows["scr_standard"], GREY, _("Standard formula: 20%"))
        panel.line(term, calibrated, ORANGE, _("Calibrated, with its 95% interval"))
        panel.band(term, calibrated - margin, calibrated + margin, ORANGE)
        crossing = crossings[sex, age]
        panel.dots(crossing, np.interp(crossing, term, rows["scr_standard"]), INK, _("Crossing"))
        panels.append(panel)
    return Chart(panels, height=200, across=len(ages))


def lives_saved(run: Run) -> Chart:
    saved = run["lives_saved"]
    age = _a_few(saved["age"], 1)[0]
    kinds = {"generational": (BLUE, _("Generational table: {names}")), "period": (ORANGE, _("Period table: {names}"))}
    names = saved.groupby("table_kind")["table_name"].agg(lambda own: ", ".join(name[:24] for name in own.unique()))
    panels = []
    for sex, own in saved[saved["age"] == age].groupby("sex", sort=False):
        panel = Panel(
            Axis(_("Attained age, in years"), "whole"),
            Axis(_("Extra survivors per 100,000")),
            _("{sex} aged {age}", sex=named("sex", str(sex)), age=age),
        )
        for kind, rows in own.groupby("table_kind"):
            (colour, label), margin = kinds[str(kind)], Z95 * rows["lives_saved_se"]
            panel.line(rows["attained_age"], rows["lives_saved"], colour, label.format(names=names[str(kind)]))
            panel.band(rows["attained_age"], rows["lives_saved"] - margin, rows["lives_saved"] + margin, colour)
        panels.append(panel)
    return Chart(panels, share_y=True)


def factor_history(run: Run) -> Chart:
    history = run["improvement_history"]
    panels = []
    for band, name in band_names(history["band_start"]).items():
        panel = Panel(years(), Axis(_("Yearly fall in the rate"), "percent"), name)
        for sex, rows in history[history["band_start"] == band].groupby("sex"):
            panel.dots(rows["year"], rows["factor"], SEX_COLOURS[str(sex)], named("sex", str(sex)))
        panel.level(0, GREY)
        panels.append(panel)
    return Chart(panels, height=190, share_y=True)


def _a_few(ages: "pd.Series[int]", count: int = 3) -> list[int]:
    """Those nearest to the usual age of retirement."""
    return sorted(sorted(ages.unique().tolist(), key=lambda age: abs(age - 62))[:count])
