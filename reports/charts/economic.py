"""Charts of the nested simulations."""

import numpy as np

from orsaflow.reports.charts.plot import BLUE, GREY, INK, ORANGE, RED, Z95, Axis, Chart, Panel
from orsaflow.reports.sections import economic as sheets
from orsaflow.reports.sections.position import items, leading_rules
from orsaflow.reports.words.figures import money, number
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.schemas.results.economic import RISKS
from orsaflow.warehouse.run import Run


def distribution(run: Run) -> Chart:
    bins, value = run["own_funds_distribution"], run["economic_capital"].set_index("item")["value"]
    panel = Panel(Axis(_("Own funds in a year"), "amount"), Axis(_("Scenarios"), "percent"))
    panel.boxes((bins["own_funds_from"], bins["own_funds_to"]), (0, bins["share"]), BLUE)
    panel.upright(value["own_funds_quantile"], RED, _("0.5% quantile"), dashed=False)
    panel.upright(value["own_funds"], INK, _("Economic own funds today"))
    return Chart([panel])


def by_risk(run: Run) -> Chart:
    risks, standard = run["economic_capital_by_risk"], items(run)
    reach = max(risks["high"].max(), *(standard.get(item, 0) for item in sheets.STANDARD_ITEMS.values()))
    panel = Panel(
        Axis(_("Capital"), "amount", high=1.3 * reach if reach > 0 else None),
        Axis(names=[_(RISKS[risk]) for risk in risks["risk"]]),
    )
    for place, row in enumerate(risks.to_dict("records")):
        other = standard.get(sheets.STANDARD_ITEMS.get(row["risk"], ""))
        top, bottom = (place - 0.2, place + 0.2) if other is None else (place - 0.4, place)
        middle = (top + bottom) / 2
        panel.boxes((0, row["capital"]), (top, bottom), BLUE, _("Economic capital"))
        panel.whiskers((row["low"], row["high"]), (middle, middle))
        panel.note(max(row["high"], 0), middle, money(row["capital"], reach), "right")
        if other is not None:
            panel.boxes(
                (0, other),
                (place, place + 0.4),
                GREY,
                _("Standard formula, {rules}", rules=named("rules", leading_rules(run))),
            )
            panel.note(other, place + 0.2, money(other, reach), "right", GREY)
    return Chart([panel], height=58 + 34 * len(risks))


def convergence(run: Run) -> Chart:
    rows = run["secondary_convergence"].sort_values("paths")
    place, capital, margin = np.arange(len(rows)), rows["capital"], Z95 * rows["table_error"]
    panel = Panel(
        Axis(_("Secondary paths"), names=[number(paths) for paths in rows["paths"]]),
        Axis(_("Economic capital"), "amount"),
    )
    panel.whiskers((place, place), (capital - margin, capital + margin), GREY, _("95% of such tables"))
    panel.dots(place, capital, BLUE, _("Mean over the tables"))
    panel.level((capital - rows["bias"]).iloc[0], ORANGE, _("Estimated limit"))
    return Chart([panel], height=210)


def martingales(run: Run) -> Chart:
    base = run["scenario_checks"].query("scenario_table == 'base' and year <= 50")
    bonds = base[base["test"] == "zero_coupon"]
    maturity = bonds["maturity"][bonds["maturity"] <= 10].max()
    shown = {
        _("Deflator"): base[base["test"] == "deflator"],
        _("Zero-coupon of maturity {years}", years=maturity): bonds[bonds["maturity"] == maturity],
        _("Shares"): base[base["test"] == "equity"],
    }
    panels = []
    for title, rows in shown.items():
        low, mean, high = (rows[column] / rows["expected"] for column in ("low", "observed", "high"))
        panel = Panel(Axis(_("Years ahead"), "whole"), Axis(kind="percent"), title)
        panel.band(rows["year"], low - 1, high.clip(upper=3) - 1, BLUE, _("95% interval"))
        panel.line(rows["year"], mean - 1, BLUE, _("Mean deflated value over today's price, less 1"))
        panel.level(0)
        panels.append(panel)
    return Chart(panels, height=210)
