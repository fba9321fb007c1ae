"""Charts of the insurer's own experience."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orsaflow.reports.charts.canvas import (
    BLUE,
    GREY,
    INK,
    PALETTE,
    SEXES,
    chart,
    legend_below,
    log_percents,
    panels,
    percents,
)
from orsaflow.warehouse.run import Run


def chosen(run: Run, table: str) -> pd.DataFrame:
    """The rows of a table that belong to each sex's chosen method."""
    return run[table].merge(run["graduation_comparison"].query("status == 'chosen'")[["sex", "method"]])


@chart
def rates(run: Run) -> Figure:
    raw = run["raw_rates"].dropna(subset="band_high")
    by_age = run["observed_expected"].query("by == 'age' and method != 'prudent'")
    fitted = by_age.assign(age=by_age["value"].astype(int))
    colours = dict(zip(run["graduation_comparison"]["method"].unique(), PALETTE, strict=False))
    by_sex = raw.groupby("sex", sort=False)
    figure, all_axes = panels(by_sex.ngroups, height=3.6, share_y=True)
    for axes, (sex, own) in zip(all_axes, by_sex, strict=True):
        axes.plot(own["age"], own["hoem_rate"].where(own["deaths"] > 0), ".", color=INK, ms=4, label="Raw rate (Hoem)")
        for method, rows in fitted[fitted["sex"] == sex].groupby("method", sort=False):
            line, colour = "-" if method in colours else "--", colours.get(method, GREY)
            axes.plot(
                rows["age"], rows["expected"] / rows["exposure_years"], line, color=colour, linewidth=1, label=method
            )
        floor = own["hoem_rate"][own["deaths"] > 0].min() / 3
        axes.fill_between(
            own["age"],
            own["band_low"].clip(floor),
            own["band_high"],
            color=GREY,
            alpha=0.15,
            lw=0,
            label="95% band (Šidák)",
        )
        axes.set(title=SEXES[str(sex)], xlabel="Age, in years")
        log_percents(axes)
    all_axes[0].set_ylabel("Central death rate")
    legend_below(figure, *all_axes)
    return figure


@chart
def follow_up(run: Run) -> Figure:
    by_sex = chosen(run, "observed_expected").groupby("sex", sort=False)
    splits = [by for by in ("age", "year") if (run["observed_expected"]["by"] == by).any()]
    figure, all_axes = panels(by_sex.ngroups * (len(splits) + 1), height=2.3, across=len(splits) + 1)
    places = iter(all_axes)
    for sex, own in by_sex:
        for by in splits:
            axes, rows = next(places), own[own["by"] == by]
            axes.vlines(rows["value"].astype(int), rows["low"], rows["high"], color=BLUE, alpha=0.35, linewidth=1.2)
            axes.plot(rows["value"].astype(int), rows["ratio"], ".", color=BLUE, ms=4)
            axes.axhline(1, color=INK, linewidth=0.8)
            axes.set(title=f"{SEXES[str(sex)]}, by {by}", xlabel=by.capitalize(), ylabel="Observed / expected")
            axes.set_ylim(top=min(axes.get_ylim()[1], max(2.5, 1.1 * rows["ratio"].max())))
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
            axes.yaxis.set_major_formatter(percents())
        axes, rows = next(places), own[own["by"] == "age"]
        axes.plot(rows["normal_quantile"], rows["residual"], ".", color=BLUE, ms=4)
        axes.axline((0, 0), slope=1, color=INK, linewidth=0.8)
        axes.set(title=f"{SEXES[str(sex)]}, QQ plot", xlabel="Normal quantile", ylabel="Residual by age")
    return figure
