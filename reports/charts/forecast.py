"""Charts of the mortality models."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orsaflow.reports.charts.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    SEXES,
    chart,
    legend_below,
    log_percents,
    panels,
    percents,
)
from orsaflow.warehouse.run import Run

_SEX_COLOURS = {"male": BLUE, "female": ORANGE, "total": GREY}
_AXES = {"a": "Age, in years", "b": "Age, in years", "k": "Year", "g": "Cohort: year less age"}


@chart
def fan(run: Run, model: str) -> Figure:
    rates = _of(run, "fitted_rates", model)
    ages = np.unique(
        np.quantile(rates["age"][rates["age"] >= min(55, rates["age"].median())], [0.25, 0.55, 0.85]).round()
    )
    by_sex = rates[rates["age"].isin(ages)].groupby("sex", sort=False)
    figure, all_axes = panels(by_sex.ngroups, height=3.4, share_y=True)
    for axes, (sex, own) in zip(all_axes, by_sex, strict=True):
        for (age, rows), colour in zip(own.groupby("age"), PALETTE, strict=False):
            axes.plot(rows["year"], rows["rate"], color=colour, label=f"Age {age}")
            axes.plot(rows["year"], rows["observed"].where(rows["observed"] > 0), ".", color=colour, ms=3)
            axes.fill_between(rows["year"], rows["low"], rows["high"], color=colour, alpha=0.2, linewidth=0)
        axes.set(title=SEXES[str(sex)], xlabel="Year")
        log_percents(axes)
    all_axes[0].set_ylabel({"m": "Central death rate", "q": "Probability of dying"}[rates["measure"].iloc[0]])
    legend_below(figure, all_axes[0])
    return figure


@chart
def parameters(run: Run, model: str) -> Figure:
    by_term = _of(run, "model_parameters", model).groupby("term", sort=False)
    projected = _of(run, "projected_indices", model)
    figure, all_axes = panels(by_term.ngroups, height=2.6)
    for axes, (term, own) in zip(all_axes, by_term, strict=True):
        for sex, rows in own.groupby("sex", sort=False):
            colour, margin = _SEX_COLOURS[str(sex)], 1.96 * rows["sd"]
            axes.plot(rows["position"], rows["value"], color=colour, label=SEXES[str(sex)])
            axes.fill_between(
                rows["position"], rows["value"] - margin, rows["value"] + margin, color=colour, alpha=0.25, lw=0
            )
            later = projected[(projected["sex"] == sex) & (projected["term"] == term)]
            axes.plot(later["position"], later["value"], color=colour, linestyle="--", linewidth=1)
            axes.fill_between(later["position"], later["low"], later["high"], color=colour, alpha=0.15, linewidth=0)
        meaning = {"a": "level by age", "b": "sensitivity by age", "k": "period index", "g": "cohort effect"}
        axes.set(title=f"{term}: {meaning[str(term)[0]]}", xlabel=_AXES[str(term)[0]])
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    legend_below(figure, all_axes[0])
    return figure


@chart
def residual_maps(run: Run, model: str) -> Figure:
    by_sex = _of(run, "residuals", model).groupby("sex", sort=False)
    figure, all_axes = panels(2 * by_sex.ngroups, height=2.4, across=2)
    places = iter(all_axes)
    for sex, own in by_sex:
        for across in ("year", "cohort"):
            axes, grid = next(places), own.pivot(index="age", columns=across, values="residual")
            columns, ages = (np.arange(own[name].min(), own[name].max() + 1) for name in (across, "age"))
            image = axes.imshow(
                grid.reindex(index=ages, columns=columns),
                extent=(columns[0] - 0.5, columns[-1] + 0.5, ages[0] - 0.5, ages[-1] + 0.5),
                origin="lower",
                aspect="auto",
                cmap="RdBu_r",
                vmin=-3,
                vmax=3,
                interpolation="none",
            )
            axes.set(title=SEXES[str(sex)], xlabel=_AXES["k" if across == "year" else "g"], ylabel="Age, in years")
    figure.colorbar(image, ax=all_axes, extend="both", label="Scaled deviance residual", aspect=30)
    return figure


@chart
def backtests(run: Run) -> Figure:
    by_sex = run["backtests"].groupby("sex", sort=False)
    colours = dict(zip(run["model_fit"]["model"].unique(), PALETTE, strict=False))
    figure, all_axes = panels(2 * by_sex.ngroups, height=2.2 if by_sex.ngroups > 1 else 2.9, across=2)
    for errors, coverage, (sex, own) in zip(all_axes[::2], all_axes[1::2], by_sex, strict=True):
        for model, rows in own.groupby("model", sort=False):
            errors.plot(rows["horizon"], rows["error"], ".-", color=colours[model], label=model)
            coverage.plot(rows["horizon"], rows["coverage"], ".-", color=colours[model])
        naive = own.groupby("horizon")["naive_error"].first()
        errors.plot(naive, color=INK, linestyle="--", linewidth=1, label="No improvement")
        coverage.axhline(0.95, color=INK, linestyle=":", linewidth=1)
        errors.set(title=f"{SEXES[str(sex)]}: error in deaths", ylim=(0, None))
        coverage.set(title=f"{SEXES[str(sex)]}: outcomes inside the 95% interval", ylim=(0, 1.05))
        for axes in (errors, coverage):
            axes.set_xlabel("Years ahead")
            axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
            axes.yaxis.set_major_formatter(percents())
    legend_below(figure, all_axes[0])
    return figure


@chart
def against_interest(run: Run) -> Figure:
    values = run["annuity_values"].sort_values("interest", kind="stable")
    columns = run["commutation"].merge(values[["sex", "age", "interest"]]).sort_values("interest", kind="stable")
    figure, (left, right) = panels(2, height=2.6)
    for axes, frame, figure_name in ((left, values, "in_advance"), (right, columns, "Mx")):
        for sex, rows in frame.groupby("sex", sort=False):
            axes.plot(rows["interest"], rows[figure_name], ".-", color=_SEX_COLOURS[str(sex)], label=SEXES[str(sex)])
        axes.set_xlabel("Interest rate")
        axes.xaxis.set_major_formatter(percents())
        axes.grid(axis="y")
    left.set(title=f"Life annuity in advance at {values['age'].iloc[0]}", ylabel="Value of 1 a year")
    right.set(title=f"Commutation column M at {values['age'].iloc[0]}", ylabel="Per 100,000 lives")
    right.yaxis.set_major_formatter("{x:,.0f}")
    legend_below(figure, left)
    return figure


def _of(run: Run, table: str, model: str) -> pd.DataFrame:
    frame = run[table]
    return frame[frame["model"] == model]
