"""Charts of the nested simulations, and the tables that set their results side by side."""

import numpy as np

from orsaflow.reports.charts.plot import BLUE, GREY, INK, ORANGE, RED, Z95, Axis, Chart, Panel
from orsaflow.reports.figures import NONE, Sheet, amount, number, percent, short
from orsaflow.reports.language import _
from orsaflow.reports.names import named
from orsaflow.schemas.economic_results import ECONOMIC_ITEMS, FACTORS, RISKS, SCENARIO_TESTS
from orsaflow.warehouse.run import Run

_STANDARD = {
    "interest": "scr_interest",
    "equity": "scr_equity",
    "property": "scr_property",
    "mortality": "scr_longevity",
    "total": "scr",
}
_NOT_SIMULATED = ("scr_spread", "scr_mortality", "scr_expense", "scr_lapse", "scr_catastrophe", "scr_operational")


def figures(run: Run) -> Sheet:
    stored, rows, styles = run["economic_capital"].set_index("item"), [], {}
    for item in (item for item in ECONOMIC_ITEMS if item in stored.index):
        value, low, high = (float(stored[column][item]) for column in ("value", "low", "high"))
        if item == "time_value" and not value:
            continue
        decimals = {"coverage_ratio": 0, "ruin_probability": 2}.get(item)
        value_, low_, high_ = (
            amount(own, value) if decimals is None else percent(own, decimals) for own in (value, low, high)
        )
        if style := {"time_value": "part", "own_funds": "total", "capital": "total"}.get(item):
            styles[len(rows)] = style
        rows.append(
            [_(ECONOMIC_ITEMS[item]), value_, _("{low} to {high}", low=low_, high=high_) if low < high else NONE]
        )
    return Sheet([_("Item"), _("Value"), _("95% interval")], rows, [False, True, True], styles)


def beside_the_standard_formula(run: Run) -> Sheet:
    standard = _standard_formula(run)

    def cells(item: str | None) -> list[str]:
        return [amount(own[item]) if item in own else NONE for own in standard.values()]

    rows = []
    for row in run["economic_capital_by_risk"].to_dict("records"):
        capital = amount(row["capital"])
        if row["risk"] == "total":
            apart = (item for item in _NOT_SIMULATED if any(own.get(item) for own in standard.values()))
            rows += [[named("item", item), _("not simulated"), *cells(item)] for item in apart]
        if row["capital_se"]:
            capital += f" ± {amount(row['capital_se'], row['capital'])}"
        rows.append([_(RISKS[row["risk"]]), capital, *cells(_STANDARD.get(row["risk"]))])
    headings = [
        _("Risk"),
        _("Economic capital"),
        *(_("Standard formula, {rules}", rules=named("rules", r)) for r in standard),
    ]
    return Sheet(headings, rows, [False, *[True] * (len(headings) - 1)], {len(rows) - 1: "total"})


def profile(run: Run) -> Sheet:
    rows = [
        [
            _(FACTORS[row["factor"]]),
            *(f"{percent(row[c], 2)} ± {percent(row[f'{c}_se'], 2)}" for c in ("mean", "tail_mean")),
        ]
        for row in run["tail_profile"].to_dict("records")
    ]
    return Sheet([_("Factor"), _("All scenarios"), _("Worst 0.5%")], rows, [False, True, True])


def checks(run: Run) -> Sheet:
    stored = run["scenario_checks"]
    room = 1e-9 * stored["expected"].abs() + 1e-12
    stored["inside"] = stored["expected"].between(stored["low"] - room, stored["high"] + room)
    counts = stored.groupby("test").agg(made=("passed", "size"), inside=("inside", "sum"), passed=("passed", "sum"))
    rows = [
        [_(name), *map(number, counts.loc[test].tolist())]
        for test, name in SCENARIO_TESTS.items()
        if test in counts.index
    ]
    return Sheet([_("Test"), _("Made"), _("Within the 95% interval"), _("Passed")], rows, [False, True, True, True])


def distribution(run: Run) -> Chart:
    bins, value = run["own_funds_distribution"], run["economic_capital"].set_index("item")["value"]
    panel = Panel(Axis(_("Own funds in a year, in the book's currency"), "amount"), Axis(_("Scenarios"), "percent"))
    panel.boxes((bins["own_funds_from"], bins["own_funds_to"]), (0, bins["share"]), BLUE)
    panel.upright(value["own_funds_quantile"], RED, _("0.5% quantile"), dashed=False)
    panel.upright(value["own_funds"], INK, _("Economic own funds today"))
    return Chart([panel])


def by_risk(run: Run) -> Chart:
    risks, standard = run["economic_capital_by_risk"], _standard_formula(run).get("2016", {})
    reach = max(risks["high"].max(), *(standard.get(item, 0) for item in _STANDARD.values()))
    panel = Panel(
        Axis(_("Capital, in the book's currency"), "amount", high=1.2 * reach if reach > 0 else None),
        Axis(names=[_(RISKS[risk]) for risk in risks["risk"]]),
    )
    for place, row in enumerate(risks.to_dict("records")):
        other = standard.get(_STANDARD.get(row["risk"], ""))
        top, bottom = (place - 0.2, place + 0.2) if other is None else (place - 0.4, place)
        middle = (top + bottom) / 2
        panel.boxes((0, row["capital"]), (top, bottom), BLUE, _("Economic capital"))
        panel.whiskers((row["low"], row["high"]), (middle, middle))
        panel.note(max(row["high"], 0), middle, short(row["capital"], reach), "right")
        if other is not None:
            panel.boxes(
                (0, other), (place, place + 0.4), GREY, _("Standard formula, {rules}", rules=named("rules", "2016"))
            )
            panel.note(other, place + 0.2, short(other, reach), "right", GREY)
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


def _standard_formula(run: Run) -> dict[str, dict[str, float]]:
    if "capital" not in run:
        return {}
    return {
        str(rules): dict(zip(own["item"], own["value"], strict=True)) for rules, own in run["capital"].groupby("rules")
    }
