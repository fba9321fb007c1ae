"""The charts of the committee's pages."""

from itertools import cycle

import numpy as np

from orsaflow.reports.charts.axes import years
from orsaflow.reports.charts.plot import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, Axis, Chart, Panel
from orsaflow.reports.sections.committee import WORST, moves_of_the_ratio
from orsaflow.reports.sections.position import items
from orsaflow.reports.sections.scenarios import scenario_names, threshold_names
from orsaflow.reports.words.figures import percent, points
from orsaflow.reports.words.language import _
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.warehouse.run import Run

_COLOURS = (RED, ORANGE, PURPLE, GREEN)  # of the stresses that are named
_THRESHOLD_COLOURS = (INK, "#b08a1e", "#1596a8")
_FAINT, _PINK = "#c5ccd4", "#e9a3ae"


def plan_and_breaches(run: Run) -> Chart:
    """Every scenario's ratio over the plan, with the thresholds, and a dot on each year under one."""
    orsa = run["orsa"].dropna(subset="solvency_ratio")
    paths = {str(name): path for name, path in orsa.groupby("scenario", sort=False)}
    stresses = sorted(set(paths) - {CENTRAL}, key=lambda name: (paths[name]["solvency_ratio"].min(), name))
    colours = {CENTRAL: BLUE, **dict(zip(stresses[:WORST], _COLOURS, strict=False))}
    names, levels = scenario_names(run), threshold_names(run)
    last = orsa["year"].max()
    panel = Panel(years(), Axis(_("Solvency ratio"), "percent"))
    panel.band((-np.inf, np.inf), -np.inf, 1, _PINK, _("SCR not covered"))
    thresholds = run["orsa_breaches"].query("threshold != 'mcr'").drop_duplicates("threshold")
    firm_s = thresholds[thresholds["threshold"] != "scr"].sort_values("level")
    for row, colour in zip(firm_s.to_dict("records"), cycle(_THRESHOLD_COLOURS)):
        panel.level(row["level"], colour, _short(levels[row["threshold"]]))
    panel.level(1, _PINK, dashed=False)
    for name in sorted(paths, key=lambda name: (name in colours, name == CENTRAL)):
        path, colour = paths[name], colours.get(name, _FAINT)
        panel.line(path["year"], path["solvency_ratio"], colour, "" if name in colours else _("Other stresses"))
        if len(breached := path[path["solvency_ratio"] < thresholds["level"].max()]):
            panel.dots(breached["year"], breached["solvency_ratio"], colours.get(name, GREY))
        if name in colours:
            panel.note(last, path["solvency_ratio"].iloc[-1], _short(names[name]), "right", colour)
    return Chart([panel], height=290)


def moves(run: Run) -> Chart:
    ratios, today = moves_of_the_ratio(run), items(run)["solvency_ratio"]
    panel = Panel(Axis(_("Solvency ratio"), "percent"), Axis(names=[_short(name, 44) for name in ratios.index]))
    for place, ratio in enumerate(ratios):
        panel.boxes((today, ratio), (place - 0.32, place + 0.32), ORANGE if ratio < today else BLUE)
        panel.note(max(today, ratio), place, f"{percent(ratio, 0)} ({points(ratio - today, 0)})", "right")
    panel.upright(today, INK, _("On the valuation date: {ratio}", ratio=percent(today, 0)))
    return Chart([panel], height=62 + 19 * len(ratios))


def _short(name: str, longest: int = 36) -> str:
    name = " ".join(name.split())
    return name if len(name) <= longest else name[: longest - 1].rsplit(" ", 1)[0] + "…"
