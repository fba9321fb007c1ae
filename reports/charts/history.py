"""The solvency ratio over the years."""

from itertools import cycle

import pandas as pd

from orsaflow.reports.charts.plot import INK, PALETTE, Axis, Chart, Panel
from orsaflow.reports.words.figures import percent
from orsaflow.reports.words.language import _, day

MOST_DATES = 12


def ratio_over_the_years(runs: pd.DataFrame) -> Chart:
    """`runs` has one for each series and date. Dates stand evenly apart, and the latest are shown."""
    dates = sorted(set(runs["valuation_date"]))[-MOST_DATES:]
    shown = runs[runs["valuation_date"].isin(dates)]
    top = 1.15 * max(shown["solvency_ratio"].max(), 1)
    low = min(1.15 * shown["solvency_ratio"].min(), 0)
    panel = Panel(Axis(names=[day(date) for date in dates]), Axis(_("Solvency ratio"), "percent", low, top))
    panel.level(1, INK, _("SCR covered"))
    for (name, series), colour in zip(shown.groupby("series"), cycle(PALETTE)):
        places, ratios = [dates.index(date) for date in series["valuation_date"]], series["solvency_ratio"]
        panel.line(places, ratios, colour, str(name) or series["name"].iloc[-1])
        panel.dots(places, ratios, colour)
        for place, ratio in zip(places, ratios, strict=True):
            panel.note(place, ratio, percent(ratio, 0), "above", colour)
    return Chart([panel], height=280)
