"""Charts of the whole longevity risk, and of its back-test."""

import numpy as np

from orsaflow.reports.charts.plot import BLUE, GREEN, GREY, INK, SEX_COLOURS, Axis, Chart, Panel
from orsaflow.reports.sections.longevity import STANDARD_SHOCK, component_name, shock_range
from orsaflow.reports.words.figures import band_names, percent
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.warehouse.run import Run

PALE, LIGHT_BLUE = "#b9c2cc", "#85b5d9"
HORIZON_COLOURS = {"one_year": BLUE, "run_off": GREEN}


def components(run: Run) -> Chart:
    panels: list[Panel] = []
    risk, verdicts = run["longevity_risk"], run["longevity_verdict"].set_index("horizon").to_dict("index")
    longest = np.nanmax([STANDARD_SHOCK, *risk["equivalent_shock"], *run["longevity_verdict"]["high"]])
    for horizon, figures in risk.groupby("horizon", sort=False):
        rows, verdict = figures.to_dict("records"), verdicts[str(horizon)]
        shocks = Axis(_("Equivalent flat shock") if panels else "", "percent", high=1.2 * longest)
        panel = Panel(shocks, Axis(names=[component_name(row) for row in rows]), named("horizon", str(horizon)))
        for place, row in enumerate(rows):
            shock, edges = row["equivalent_shock"], (place - 0.32, place + 0.32)
            if row["component"] == "total":
                panel.boxes((0, shock), edges, LIGHT_BLUE, _("All together"))
                panel.whiskers((verdict["low"], verdict["high"]), (place, place), INK, _("Range over the trends"))
                panel.note(np.nanmax([0, shock, verdict["high"]]), place, shock_range(verdict), "right")
            else:
                colour, label = (PALE, _("Alone, assumed")) if row["assumed"] else (GREY, _("Alone"))
                panel.boxes((0, shock), edges, colour, label)
                panel.note(np.nanmax([0, shock]), place, percent(shock, 0), "right")
        panel.upright(STANDARD_SHOCK, label=_("Standard formula: 20%"))
        panels.append(panel)
    return Chart(panels, height=62 + 9 * len(risk), across=1, share_x=True)


def by_age(run: Run) -> Chart:
    totals = run["longevity_risk_by_age"].query("component == 'total'")
    panel = Panel(
        Axis(_("Age of the annuitant, in years"), names=list(band_names(totals["band_start"]).values())),
        Axis(_("Equivalent flat shock"), "percent"),
    )
    for side, (horizon, colour) in zip((-0.18, 0.18), HORIZON_COLOURS.items(), strict=True):
        rows = totals[totals["horizon"] == horizon]
        x, shock, margin = np.arange(len(rows)) + side, rows["equivalent_shock"], 1.96 * rows["equivalent_shock_se"]
        panel.bars(x, shock, colour, named("horizon", horizon), width=0.33)
        panel.whiskers((x, x), (shock - margin, shock + margin))
    panel.level(STANDARD_SHOCK, label=_("Standard formula: 20%"))
    return Chart([panel])


def backtest(run: Run) -> Chart:
    """Outcomes as a multiple of their own 99.5% bound, so that ages and spans share one scale."""
    panels = []
    for _key, cases in run["capital_backtest"].query("span <= 10").groupby(["span", "age"]):
        age, span = cases["age"].iloc[0], cases["span"].iloc[0]
        title = _("Age {age}, one year", age=age) if span == 1 else _("Age {age}, ten years", age=age)
        panel = Panel(Axis(_("Last year known"), "whole"), Axis(_("Outcome / 99.5% bound"), "percent"), title)
        for sex, rows in cases[cases["bound_99_5"] > 0].groupby("sex", sort=False):
            panel.dots(
                rows["year"], rows["outcome"] / rows["bound_99_5"], SEX_COLOURS[str(sex)], named("sex", str(sex))
            )
        panel.level(1, label=_("99.5% bound"))
        panels.append(panel)
    return Chart(panels, height=180, across=4, share_y=True)
