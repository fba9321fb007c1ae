"""Charts of the ORSA's projection."""

from itertools import cycle

from orsaflow.reports.charts.axes import amounts, years
from orsaflow.reports.charts.plot import BLUE, DIVERGING, GREEN, GREY, ORANGE, PURPLE, RED, Axis, Chart, Panel
from orsaflow.reports.sections.plan import threshold_name
from orsaflow.reports.words.figures import percent
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named, own_name
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.warehouse.run import Run


def central(run: Run) -> Chart:
    orsa = run["orsa"]
    own = orsa[orsa["scenario"] == CENTRAL]
    panel = Panel(years(), amounts())
    for place, (item, colour) in enumerate((("own_funds", BLUE), ("scr", ORANGE), ("mcr", GREY))):
        if own[item].notna().any():
            panel.bars(own["year"] + 0.25 * (place - 1), own[item], colour, named("item", item), width=0.23)
    return Chart([panel], height=230)


def ratios(run: Run) -> Chart:
    orsa = run["orsa"].dropna(subset="solvency_ratio")
    thresholds = run["orsa_breaches"].query("threshold != 'mcr'").sort_values("level")
    levels = dict(zip(thresholds["threshold"], thresholds["level"], strict=True))
    panels = []
    for scenario, own in orsa.groupby("scenario", sort=False):
        panel = Panel(years(), Axis(_("Solvency ratio"), "percent"), own_name("scenario", str(scenario)))
        for (name, level), colour in zip(levels.items(), cycle((RED, ORANGE, GREEN, PURPLE))):
            panel.level(level, colour, threshold_name(name, level))
        if scenario != CENTRAL:
            middle = orsa[orsa["scenario"] == CENTRAL]
            panel.line(middle["year"], middle["solvency_ratio"], DIVERGING[1], own_name("scenario", CENTRAL))
        panel.line(own["year"], own["solvency_ratio"], BLUE, _("The panel's scenario"))
        lowest = own.sort_values("solvency_ratio").iloc[0]
        panel.dots(lowest["year"], lowest["solvency_ratio"], BLUE, _("Lowest ratio"))
        panel.title = _("{key}: {value}", key=panel.title, value=percent(lowest["solvency_ratio"], 0))
        panels.append(panel)
    if len(panels) > 1:
        del panels[0]  # the central scenario, which every other panel shows
    return Chart(panels, height=190 if len(panels) > 1 else 250, share_y=True)
