"""Charts of the Towers Perrin calibration on model lives."""

import numpy as np
import pandas as pd
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orsaflow.reports.charts.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    SEXES,
    amounts,
    chart,
    legend_below,
    panels,
    percents,
)
from orsaflow.reports.figures import NONE, band_names, percent
from orsaflow.reports.headline import STANDARD_SHOCK
from orsaflow.warehouse.run import Run


@chart
def shock_heat_map(run: Run) -> Figure:
    grid = run["scr_grid"]
    by_sex = grid.groupby("sex", sort=False)
    terms = [*sorted(grid["term"].dropna().unique()), *([0] if grid["term"].isna().any() else [])]
    across = 2 if len(terms) <= 6 else 1
    figure, all_axes = panels(by_sex.ngroups, height=1.3 + 0.4 * grid["age"].nunique(), across=across)
    scale = TwoSlopeNorm(STANDARD_SHOCK, 0, 0.5)
    for axes, (sex, rows) in zip(all_axes, by_sex, strict=True):
        shock, se = (
            rows.fillna({"term": 0}).pivot(index="age", columns="term", values=name).reindex(columns=terms)
            for name in ("equivalent_shock", "equivalent_shock_se")
        )
        mesh = axes.pcolormesh(shock.to_numpy(), cmap="RdBu_r", norm=scale, edgecolors="white", linewidth=1.5)
        for (row, column), value in np.ndenumerate(shock.to_numpy()):
            text = NONE if np.isnan(value) else f"{percent(value)}\n± {100 * se.to_numpy()[row, column]:.1f}"
            colour = "white" if value < 0.08 or value > 0.38 else INK
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour, fontsize=8)
        axes.set_xticks(np.arange(len(terms)) + 0.5, [str(term or "Life") for term in terms])
        axes.set_yticks(np.arange(len(shock)) + 0.5, list(map(str, shock.index)))
        axes.set(title=SEXES[str(sex)], xlabel="Term, in years", ylabel="Age, in years", frame_on=False)
        axes.tick_params(length=0)
        axes.invert_yaxis()
    figure.colorbar(mesh, ax=all_axes, format=percents(), extend="max", label="Equivalent flat shock", aspect=25)
    return figure


@chart
def crossing_curves(run: Run) -> Figure:
    curves = run["scr_by_term"]
    ages = _a_few(curves["age"])
    lives = curves[curves["age"].isin(ages)].groupby(["sex", "age"], sort=False)
    crossings = run["crossing_terms"].set_index(["sex", "age"])["crossing_term"].to_dict()
    figure, all_axes = panels(lives.ngroups, height=2.3 if lives.ngroups > len(ages) else 2.9, across=len(ages))
    for axes, ((sex, age), rows) in zip(all_axes, lives, strict=True):
        margin = 1.96 * rows["scr_calibrated_se"]
        axes.plot(rows["term"], rows["scr_standard"], color=GREY, label="Standard: flat 20%")
        axes.plot(rows["term"], rows["scr_calibrated"], color=ORANGE, label="Calibrated, with its 95% interval")
        axes.fill_between(
            rows["term"],
            rows["scr_calibrated"] - margin,
            rows["scr_calibrated"] + margin,
            color=ORANGE,
            alpha=0.2,
            lw=0,
        )
        crossing = crossings[sex, age]
        axes.plot(
            crossing,
            np.interp(crossing, rows["term"], rows["scr_standard"]),
            "o",
            color=INK,
            ms=4,
            label="Crossing",
        )
        axes.set(title=f"{SEXES[str(sex)]} aged {age}", xlabel="Term, in years", ylabel="SCR for 1 a year")
        axes.grid(axis="y")
    legend_below(figure, all_axes[0])
    return figure


@chart
def lives_saved(run: Run) -> Figure:
    saved = run["lives_saved"]
    age = _a_few(saved["age"], 1)[0]
    by_sex = saved[saved["age"] == age].groupby("sex", sort=False)
    figure, all_axes = panels(by_sex.ngroups, share_y=True)
    for axes, (sex, own) in zip(all_axes, by_sex, strict=True):
        for kind, rows in own.groupby("table_kind"):
            colour, margin = BLUE if kind == "generational" else ORANGE, 1.96 * rows["lives_saved_se"]
            axes.plot(
                rows["attained_age"],
                rows["lives_saved"],
                color=colour,
                label=f"{rows['table_name'].iloc[0][:24]} ({kind})",
            )
            axes.fill_between(
                rows["attained_age"],
                rows["lives_saved"] - margin,
                rows["lives_saved"] + margin,
                color=colour,
                alpha=0.2,
                lw=0,
            )
        axes.set(title=f"{SEXES[str(sex)]} aged {age} today", xlabel="Attained age, in years", ymargin=0.05)
        axes.yaxis.set_major_formatter(amounts())
        axes.grid(axis="y")
        axes.legend(loc="upper left", fontsize=8)
    all_axes[0].set(ylabel="Extra survivors per 100,000", ylim=(None, 1.25 * all_axes[0].get_ylim()[1]))
    return figure


@chart
def factor_history(run: Run) -> Figure:
    history = run["improvement_history"]
    names = band_names(history["band_start"].tolist())
    figure, all_axes = panels(len(names), height=1.9 if len(names) > 3 else 2.8, share_y=True)
    for axes, (band, name) in zip(all_axes, names.items(), strict=True):
        for (sex, rows), colour in zip(
            history[history["band_start"] == band].groupby("sex"), (ORANGE, BLUE, GREY), strict=False
        ):
            axes.plot(rows["year"], rows["factor"], ".", color=colour, ms=4, label=SEXES[str(sex)])
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_title(name)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(6))
        axes.yaxis.set_major_formatter(percents())
    figure.supylabel("Yearly fall in the death rate", fontsize=9)
    for axes in all_axes[-3:]:
        axes.set_xlabel("Year")
    legend_below(figure, all_axes[0])
    return figure


def _a_few(ages: "pd.Series[int]", count: int = 3) -> list[int]:
    """Those nearest to the usual age of retirement."""
    return sorted(sorted(ages.unique().tolist(), key=lambda age: abs(age - 62))[:count])
