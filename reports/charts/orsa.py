"""Charts of the ORSA's projection."""

from itertools import cycle

from orsaflow.reports.charts.axes import amounts, years
from orsaflow.reports.charts.plot import BLUE, DIVERGING, GREEN, GREY, INK, ORANGE, PURPLE, RED, Axis, Chart, Panel
from orsaflow.reports.charts.solvency import Step, waterfall
from orsaflow.reports.sections.scenarios import scenario_names, threshold_names
from orsaflow.reports.words.figures import percent
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.schemas.results.last_year import BRIDGE_STEPS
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
    orsa, managed = (run[table].dropna(subset="solvency_ratio") for table in ("orsa", "orsa_after_actions"))
    thresholds = run["orsa_breaches"].query("threshold != 'mcr'").sort_values("level")
    levels = dict(zip(thresholds["threshold"], thresholds["level"], strict=True))
    names, level_names, middle = scenario_names(run), threshold_names(run), orsa[orsa["scenario"] == CENTRAL]
    panels = []
    for row in run["orsa_scenarios"].to_dict("records"):
        before, after = (table[table["scenario"] == row["scenario"]] for table in (orsa, managed))
        title = _("{key}: {value}", key=names[row["scenario"]], value=percent(row["lowest_ratio"], 0))
        panel = Panel(years(), Axis(_("Solvency ratio"), "percent"), title)
        for (name, level), colour in zip(levels.items(), cycle((RED, ORANGE, GREEN, PURPLE))):
            panel.level(level, colour, level_names[name])
        if row["scenario"] != CENTRAL:
            panel.line(middle["year"], middle["solvency_ratio"], DIVERGING[1], names[CENTRAL])
        if len(after) and (after["solvency_ratio"].to_numpy() != before["solvency_ratio"].to_numpy()).any():
            panel.line(after["year"], after["solvency_ratio"], INK, _("After actions"), dashed=True)
        panel.line(before["year"], before["solvency_ratio"], BLUE, _("The panel's scenario"))
        panel.dots(row["lowest_year"], row["lowest_ratio"], BLUE, _("Lowest ratio"))
        panels.append(panel)
    if len(panels) > 1:
        del panels[0]  # the central scenario, which every other panel shows
    return Chart(panels, height=250 if len(panels) == 1 else 165, share_y=True)


def bridge(run: Run) -> Chart:
    steps = run["bridge"].set_index("step")
    opening, *moves = BRIDGE_STEPS
    bars = [
        Step(_(BRIDGE_STEPS[opening]), steps["solvency_ratio"][opening], total=True),
        *(Step(_(BRIDGE_STEPS[move]), steps["ratio_change"][move]) for move in moves),
        Step(_("This year's position"), steps["solvency_ratio"][moves[-1]], total=True),
    ]
    return waterfall(bars, Axis(_("Solvency ratio"), "percent"), rising=GREEN, falling=ORANGE)
