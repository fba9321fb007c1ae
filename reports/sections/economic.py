"""The tables of the report's section on economic capital."""

from orsaflow.reports.sections.position import items
from orsaflow.reports.words.figures import NONE, Sheet, amount, number, percent
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.schemas.results.economic import ECONOMIC_ITEMS, FACTORS, RISKS, SCENARIO_TESTS
from orsaflow.warehouse.run import Run

STANDARD_ITEMS = {
    "interest": "scr_interest",
    "equity": "scr_equity",
    "property": "scr_property",
    "mortality": "scr_longevity",
    "total": "scr",
}
_MODULES = (
    "scr_interest scr_equity scr_property scr_spread scr_concentration scr_currency scr_default scr_longevity "
    "scr_mortality scr_expense scr_revision scr_lapse scr_catastrophe scr_health scr_operational"
)


def figures(run: Run) -> Sheet:
    stored, styles = run["economic_capital"].set_index("item"), {}
    rows: list[list[str]] = []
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
    """A module with no simulated risk of its own gets a row before the total."""
    standard, risks = {rules: items(run, rules) for rules in ("2016", "2027")}, run["economic_capital_by_risk"]
    like, paired = risks["capital"].abs().max(), {STANDARD_ITEMS.get(risk) for risk in risks["risk"]}

    def cells(item: str | None) -> list[str]:
        return [amount(own[item], like) if item in own else NONE for own in standard.values()]

    rows = []
    for row in risks.to_dict("records"):
        capital = amount(row["capital"], like) + (f" ± {amount(row['capital_se'], like)}" if row["capital_se"] else "")
        rows.append([_(RISKS[row["risk"]]), capital, *cells(STANDARD_ITEMS.get(row["risk"]))])
    for item in _MODULES.split():
        if item not in paired and any(own.get(item) for own in standard.values()):
            with_longevity = item == "scr_mortality" and "scr_longevity" in paired
            rows.insert(
                -1, [named("item", item), _("with longevity") if with_longevity else _("not simulated"), *cells(item)]
            )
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
    return Sheet([_("Risk factor"), _("All scenarios"), _("Worst 0.5%")], rows, [False, True, True])


def checks(run: Run) -> Sheet:
    stored = run["scenario_checks"]
    room = 1e-9 * stored["expected"].abs() + 1e-12
    stored["inside"] = stored["expected"].between(stored["low"] - room, stored["high"] + room)
    counts = stored.groupby("test").agg(made=("passed", "size"), inside=("inside", "sum"), passed=("passed", "sum"))
    rows = [
        [_(name), *(number(counts[column][test]) for column in counts.columns)]
        for test, name in SCENARIO_TESTS.items()
        if test in counts.index
    ]
    return Sheet([_("Test"), _("Made"), _("Within the 95% interval"), _("Passed")], rows, [False, True, True, True])
