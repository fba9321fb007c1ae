"""Charts of the insurer's own book."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orsaflow.reports.charts.canvas import (
    BLUE,
    INK,
    ORANGE,
    VIEW_COLOURS,
    amounts,
    chart,
    legend_below,
    panels,
    percents,
)
from orsaflow.reports.figures import amount, band_names, percent
from orsaflow.reports.headline import STANDARD_SHOCK
from orsaflow.schemas.book_results import VIEWS
from orsaflow.warehouse.run import Run


@chart
def capital_by_view(run: Run) -> Figure:
    views = run["longevity_views"].iloc[::-1]
    figure, (axes,) = panels(height=0.95 + 0.42 * len(views))
    names = [VIEWS[view] for view in views["view"]]
    colours = [VIEW_COLOURS[view] for view in views["view"]]
    axes.barh(names, views["capital"], 0.6, color=colours, xerr=1.96 * views["capital_se"], ecolor=INK)
    for position, row in enumerate(views.to_dict("records")):
        shock = "" if np.isnan(row["equivalent_shock"]) else f", a flat shock of {percent(row['equivalent_shock'])}"
        end = (row["capital"] + 1.96 * row["capital_se"], position)
        axes.annotate(amount(row["capital"]) + shock, end, (6, 0), textcoords="offset points", va="center")
    axes.set(xlim=(0, 1.6 * views["capital"].max() or 1), xlabel="Longevity capital, in the book's currency")
    axes.xaxis.set(major_formatter=amounts(), major_locator=MaxNLocator(5))
    axes.tick_params(axis="y", length=0)
    return figure


@chart
def shock_by_age(run: Run) -> Figure:
    by_age = run["longevity_views_by_age"]
    names = band_names(by_age["band_start"].tolist())
    simulated = by_age[by_age["view"] != "standard"].groupby("view", sort=False)
    figure, (axes,) = panels()
    width = 0.7 / simulated.ngroups
    for number, (view, rows) in enumerate(simulated):
        axes.bar(
            np.arange(len(rows)) + (number - (simulated.ngroups - 1) / 2) * width,
            rows["equivalent_shock"],
            width * 0.92,
            yerr=1.96 * rows["equivalent_shock_se"],
            color=VIEW_COLOURS[str(view)],
            ecolor=INK,
            label=VIEWS[str(view)],
        )
    axes.axhline(STANDARD_SHOCK, color=INK, linestyle="--", linewidth=1, label="Standard formula: 20%")
    axes.set_xticks(range(len(names)), list(names.values()))
    axes.set(xlabel="Age of the annuitant, in years", ylabel="Equivalent flat shock")
    axes.yaxis.set_major_formatter(percents())
    axes.grid(axis="y")
    legend_below(figure, axes)
    return figure


@chart
def loss_distributions(run: Run) -> Figure:
    capital = run["longevity_views"].set_index("view")["capital"]
    by_view = run["loss_distribution"].groupby("view", sort=False)
    figure, all_axes = panels(by_view.ngroups, height=2.9 if by_view.ngroups == 1 else 1.6, across=1)
    for axes, (view, bins) in zip(all_axes, by_view, strict=True):
        edges = np.r_[bins["loss_from"], bins["loss_to"].iloc[-1]]
        axes.stairs(bins["share"], edges, fill=True, color=VIEW_COLOURS[str(view)], alpha=0.75)
        axes.axvline(capital[str(view)], color=INK, linewidth=1.2, label="99.5% quantile: the view's capital")
        axes.axvline(capital["standard"], color=INK, linewidth=1, linestyle="--", label="Cost of the flat 20% shock")
        axes.set(title=VIEWS[str(view)], ylabel="Scenarios")
        axes.yaxis.set_major_formatter(percents())
        if axes is not all_axes[0]:
            axes.sharex(all_axes[0])
    all_axes[0].autoscale(axis="x")
    all_axes[0].xaxis.set(major_formatter=amounts(), major_locator=MaxNLocator(6))
    all_axes[-1].set_xlabel("Rise in the book's value, in its currency")
    legend_below(figure, all_axes[0])
    return figure


@chart
def run_off(run: Run) -> Figure:
    flows, capital = run["cash_flows"], run["capital_run_off"].query("rules == '2016'")
    figure, (left, right) = panels(2)
    left.bar(flows["year"], flows["payments"], 0.85, color=BLUE, label="Payments")
    if flows["expenses"].any():
        left.bar(flows["year"], flows["expenses"], 0.85, bottom=flows["payments"], color=ORANGE, label="Expenses")
    left.set(title="Expected cash flows", ylim=(0, None))
    right.plot(capital["year"], capital["scr"], color=INK, label="Life and operational")
    right.plot(capital["year"], capital["scr_longevity"], color=BLUE, linestyle="--", label="Longevity alone")
    right.set(title="SCR along the run-off", ylim=(0, None))
    for axes in (left, right):
        axes.set(xlabel="Year", ylabel="Amount, in the book's currency")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.yaxis.set_major_formatter(amounts())
        axes.grid(axis="y")
        axes.legend()
    return figure
