"""Charts of the insurer's own experience."""

import numpy as np
import pandas as pd

from orsaflow.reports.charts.axes import ages, years
from orsaflow.reports.charts.plot import BLUE, DIVERGING, GREY, INK, PALETTE, SEX_COLOURS, Axis, Chart, Panel
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.warehouse.run import Run


def chosen(run: Run, table: str) -> pd.DataFrame:
    """The rows of a table that belong to each sex's chosen method."""
    return run[table].merge(run["graduation_comparison"].query("status == 'chosen'")[["sex", "method"]])


def rates(run: Run) -> Chart:
    raw = run["raw_rates"].dropna(subset="band_high")
    fitted = run["observed_expected"].query("by == 'age' and method != 'prudent'")
    colours = dict(zip(run["graduation_comparison"]["method"].unique(), PALETTE, strict=False))
    floor = raw["hoem_rate"][raw["deaths"] > 0].min() / 3
    panels = []
    for sex, own in raw.groupby("sex", sort=False):
        panel = Panel(ages(), Axis(_("Central death rate"), "percent", log=True), named("sex", str(sex)))
        panel.dots(own["age"], own["hoem_rate"].where(own["deaths"] > 0), INK, _("Raw rate (Hoem)"))
        panel.band(own["age"], own["band_low"].clip(floor), own["band_high"], GREY, _("95% band (Šidák)"))
        for method, rows in fitted[fitted["sex"] == sex].groupby("method", sort=False):
            rate, name = rows["expected"] / rows["exposure_years"], named("method", str(method))
            panel.line(rows["value"].astype(int), rate, colours.get(method, GREY), name, dashed=method not in colours)
        panels.append(panel)
    return Chart(panels, height=310, share_y=True)


def follow_up(run: Run) -> Chart:
    ratios = chosen(run, "observed_expected")
    splits = {by: axis for by, axis in (("age", ages()), ("year", years())) if (ratios["by"] == by).any()}
    panels = []
    for sex, own in ratios.groupby("sex", sort=False):
        for by, axis in splits.items():
            rows = own[own["by"] == by]
            x, highest = rows["value"].astype(int), min(1.05 * rows["high"].max(), max(2.5, 1.1 * rows["ratio"].max()))
            panel = Panel(axis, Axis(_("Observed / expected"), "percent", high=highest), named("sex", str(sex)))
            panel.whiskers((x, x), (rows["low"], rows["high"]), DIVERGING[1])
            panel.dots(x, rows["ratio"], BLUE)
            panel.level(1)
            panels.append(panel)
        rows = own[own["by"] == "age"].sort_values("normal_quantile")
        title = _("{sex}, QQ plot", sex=named("sex", str(sex)))
        panel = Panel(Axis(_("Normal quantile")), Axis(_("Residual by age")), title)
        panel.dots(rows["normal_quantile"], rows["residual"], BLUE)
        panel.line(rows["normal_quantile"], rows["normal_quantile"], INK, dashed=True)
        panels.append(panel)
    return Chart(panels, height=210, across=len(splits) + 1)


def survival(run: Run) -> Chart:
    panels = []
    for sex, curve in run["survival_curve"].groupby("sex", sort=False):
        panel = Panel(ages(), Axis(_("Survival"), "percent", low=0, high=1), named("sex", str(sex)))
        panel.band(curve["age"], curve["band_low"], curve["band_high"], GREY, _("95% band (Nair)"))
        panel.line(curve["age"], curve["survival"], BLUE, _("Kaplan-Meier"))
        panels.append(panel)
    return Chart(panels, height=210, share_y=True)


def whole_table(run: Run, year: int) -> Chart:
    """Every age of the tables in use, in the year after valuation and thirty years on."""
    panels = []
    for level in run["experience_levels"].to_dict("records"):
        rates, raw = (run[name][run[name]["sex"] == level["sex"]] for name in ("experience_table", "raw_rates"))
        rates, raw = rates[rates["q"] > 0], raw[(raw["deaths"] > 0) & (raw["hoem_rate"] > 0)]
        panel = Panel(ages(), Axis(_("Probability of dying"), "percent", log=True), named("sex", level["sex"]))
        panel.dots(raw["age"], -np.expm1(-raw["hoem_rate"]), GREY, _("Raw rate (Hoem)"))
        if rates["year"].isna().all():
            panel.line(rates["age"], rates["q"], BLUE, _("Every year"))
        for shown, colour in ((year + 1, BLUE), (year + 31, PALETTE[1])):
            if len(column := rates[rates["year"] == shown]):
                panel.line(column["age"], column["q"], colour, str(shown))
        panel.upright(level["first_age"], label=_("Graduated ages"))
        panel.upright(level["last_age"])
        panels.append(panel)
    return Chart(panels, height=280, share_y=True)


def yearly_parameters(run: Run) -> Chart:
    panels = [Panel(years(), Axis(name, log=name == "α")) for name in "αβγ"]
    for sex, fits in run["yearly_parameters"].groupby("sex", sort=False):
        for panel, name in zip(panels, ("alpha", "beta", "gamma"), strict=True):
            panel.line(fits["year"], fits[name], SEX_COLOURS[str(sex)], named("sex", str(sex)))
    return Chart(panels, height=200)


def sound_lapse_rates(run: Run, fewest: int = 50) -> list[float]:
    """From seniority 0, for as long as enough policies are at risk all year."""
    rates = run["lapse_rates"].sort_values("seniority")
    sound = (rates["at_risk"].fillna(0) >= fewest) & (rates["seniority"] == np.arange(len(rates)))
    return [round(float(rate), 4) for rate in rates["lapse_rate"][sound.astype(bool).cummin()]]
