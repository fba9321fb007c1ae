"""Charts of the longevity risk of the insurer's own book."""

import numpy as np

from orsaflow.reports.charts.plot import VIEW_COLOURS, Z95, Axis, Chart, Panel
from orsaflow.reports.sections.longevity import STANDARD_SHOCK
from orsaflow.reports.words.figures import band_names, money, percent
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.warehouse.run import Run


def capital_by_view(run: Run) -> Chart:
    views = run["longevity_views"]
    panel = Panel(
        Axis(_("Longevity capital"), "amount"),
        Axis(names=[named("view", view) for view in views["view"]]),
    )
    for place, row in enumerate(views.to_dict("records")):
        capital, margin, shock = row["capital"], Z95 * row["capital_se"], row["equivalent_shock"]
        panel.boxes((0, capital), (place - 0.32, place + 0.32), VIEW_COLOURS[row["view"]])
        panel.whiskers((capital - margin, capital + margin), (place, place))
        both = _("{capital}, a flat shock of {shock}", capital=money(capital), shock=percent(shock))
        panel.note(max(capital + margin, 0), place, money(capital) if np.isnan(shock) else both, "right")
    return Chart([panel], height=58 + 27 * len(views))


def shock_by_age(run: Run) -> Chart:
    by_age = run["longevity_views_by_age"]
    panel = Panel(
        Axis(_("Age of the annuitant, in years"), names=list(band_names(by_age["band_start"]).values())),
        Axis(_("Equivalent flat shock"), "percent"),
    )
    simulated = by_age[by_age["view"] != "standard"].groupby("view", sort=False)
    width = 0.7 / simulated.ngroups
    for count, (view, rows) in enumerate(simulated):
        x = np.arange(len(rows)) + (count - (simulated.ngroups - 1) / 2) * width
        shock, margin = rows["equivalent_shock"], Z95 * rows["equivalent_shock_se"]
        panel.bars(x, shock, VIEW_COLOURS[str(view)], named("view", str(view)), width=0.92 * width)
        panel.whiskers((x, x), (shock - margin, shock + margin))
    panel.level(STANDARD_SHOCK, label=_("Standard formula: 20%"))
    return Chart([panel])


def loss_distributions(run: Run) -> Chart:
    capital = run["longevity_views"].set_index("view")["capital"]
    by_view = run["loss_distribution"].groupby("view", sort=False)
    panels = []
    for count, (view, bins) in enumerate(by_view, 1):
        rise = Axis(_("Rise in the book's value") if count == by_view.ngroups else "", "amount")
        panel = Panel(rise, Axis(_("Scenarios"), "percent"), named("view", str(view)))
        panel.boxes((bins["loss_from"], bins["loss_to"]), (0, bins["share"]), VIEW_COLOURS[str(view)])
        panel.upright(capital[str(view)], label=_("99.5% quantile: the view's capital"), dashed=False)
        panel.upright(capital["standard"], label=_("Cost of the flat 20% shock"))
        panels.append(panel)
    return Chart(panels, height=250 if len(panels) == 1 else 140, across=1, share_x=True)
