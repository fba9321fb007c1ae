"""The ORSA's projection, as the report's tables set it out."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from orsaflow.reports.sections import stresses as stresses
from orsaflow.reports.sections.scenarios import placeholders as placeholders
from orsaflow.reports.sections.scenarios import scenario_names, threshold_names, view_name
from orsaflow.reports.words.figures import NONE, Sheet, amount, listed, percent, plain, rounded, written
from orsaflow.reports.words.language import _
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.warehouse.run import Run

_YEARS_ACROSS = 6  # more would not fit a page
_CENTRAL = """rules assets best_estimate risk_margin excess_return new_business_value overheads tax dividend
    deferred_tax_liability own_funds eligible_own_funds scr_market scr_life scr mcr solvency_ratio mcr_ratio"""
_ACTIONS = ("dividend_withheld", "shares_sold", "capital_raised", "debt_raised")


def years_shown(run: Run, table: str = "orsa") -> pd.DataFrame:
    """The rows for a table: of a long plan, evenly spaced years and the last."""
    orsa = run[table]
    years = sorted(set(orsa["year"]))
    step = -(-(len(years) - 1) // (_YEARS_ACROSS - 1)) or 1
    return orsa[orsa["year"].isin([*years[::step], years[-1]])]


def central(run: Run) -> Sheet:
    years = years_shown(run)
    years = years[years["scenario"] == CENTRAL]
    largest = years["scr"].max()
    columns = [RESULTS["orsa"][name] for name in _CENTRAL.split() if name == "rules" or _matters(years, name)]
    rows = [
        [_(c.label), *(value if c.kind == "text" else written(value, c, largest=largest) for value in years[c.name])]
        for c in columns
    ]
    totals = {place: "total" for place, column in enumerate(columns) if column.name == "solvency_ratio"}
    return Sheet(["", *map(str, years["year"])], rows, [False, *[True] * len(years)], totals)


def _matters(years: pd.DataFrame, name: str) -> bool:
    amounts = years[name] - years["own_funds"] if name == "eligible_own_funds" else years[name]
    return bool((amounts.abs() > 1e-6).any())


def breaches(run: Run) -> Sheet:
    thresholds, names, columns = threshold_names(run), scenario_names(run), RESULTS["orsa_scenarios"]
    lowest = lowest_ratios(run)
    first = {(row["scenario"], row["threshold"]): row["first_year"] for row in run["orsa_breaches"].to_dict("records")}
    rows = [
        [
            names[row["scenario"]],
            lowest[row["scenario"]],
            *(written(first.get((row["scenario"], name)), columns["lowest_year"]) for name in thresholds),
            written(row["capital_needed"] or None, columns["capital_needed"]),
        ]
        for row in run["orsa_scenarios"].to_dict("records")
    ]
    headings = [_("Scenario"), _("Lowest ratio"), *thresholds.values(), _("Capital needed")]
    return Sheet(headings, rows, [False] + [True] * (len(headings) - 1))


def lowest_ratios(run: Run) -> dict[str, str]:
    """By scenario, with the Monte-Carlo error of a calibrated one."""
    years = run["orsa_scenarios"][["scenario", "lowest_year"]].rename(columns={"lowest_year": "year"})
    lowest = years.merge(run["orsa"][["scenario", "year", "solvency_ratio", "solvency_ratio_se"]], how="left")
    column = RESULTS["orsa"]["solvency_ratio"]
    return {scenario: written(ratio, column, se) for scenario, _year, ratio, se in lowest.itertuples(index=False)}


def by_year(run: Run, item: str, table: str = "orsa") -> Sheet:
    years, names, column = years_shown(run, table), scenario_names(run), RESULTS[table][item]
    rows = [
        [names[str(scenario)], *(written(r[item], column, r.get(f"{item}_se", 0)) for r in path.to_dict("records"))]
        for scenario, path in years.groupby("scenario", sort=False)
    ]
    headings = [_("Scenario"), *map(str, years["year"].unique())]
    return Sheet(headings, rows, [False] + [True] * (len(headings) - 1))


def needs(run: Run) -> Sheet:
    thresholds, names, columns = threshold_names(run), scenario_names(run), RESULTS["orsa_needs"]
    rows = [
        [
            thresholds[row["threshold"]],
            names[row["scenario"]],
            str(row["year"]),
            written(row["own_funds_needed"], columns["own_funds_needed"], row["own_funds_needed_se"]),
            written(row["headroom"], columns["headroom"], row["own_funds_needed_se"]),
        ]
        for row in run["orsa_needs"].sort_values("level", ascending=False).to_dict("records")
    ]
    headings = [_(columns[name].label) for name in ("threshold", "scenario", "year", "own_funds_needed", "headroom")]
    return Sheet(headings, rows, [False, False, True, True, True])


@rounded()
def overall_need(run: Run) -> str:
    """At the firm's lowest threshold, the one that it means to hold under stress."""
    rows = run["orsa_needs"].sort_values("level")
    firm_s = rows[(rows["threshold"] != "scr") & (rows["level"] >= 1)]
    row = (firm_s if len(firm_s) else rows[rows["threshold"] == "scr"]).iloc[0]
    figures = {
        "threshold": threshold_names(run)[row["threshold"]],
        "needed": written(
            row["own_funds_needed"], RESULTS["orsa_needs"]["own_funds_needed"], row["own_funds_needed_se"]
        ),
        "gap": amount(abs(row["headroom"]), row["own_funds_needed"]),
    }
    if row["headroom"] < 0:
        return _(
            "To hold {threshold} in every scenario, the firm needs own funds of {needed}: {gap} more than it has.",
            **figures,
        )
    return _(
        "To hold {threshold} in every scenario, the firm needs own funds of {needed}: {gap} less than it has.",
        **figures,
    )


def own_scr_finding(run: Run) -> str:
    if "orsa_own_scr" not in run:
        return ""
    own, today = run["orsa_own_scr"].iloc[0], run["orsa"].query("scenario == 'central'").iloc[0]
    return _(
        "With its own longevity shock of {shock} in place of the 20%, the SCR would be {own}, against {standard}.",
        shock=percent(own["equivalent_shock"]),
        own=written(own["scr"], RESULTS["orsa_own_scr"]["scr"], own["scr_se"]),
        standard=amount(today["scr"]),
    )


def own_scr(run: Run) -> Sheet:
    own, columns = run["orsa_own_scr"].iloc[0], RESULTS["orsa_own_scr"]
    standard = {**run["orsa"].query("scenario == 'central'").iloc[0], "equivalent_shock": 0.2}
    rows = [
        [_(c.label), written(standard[c.name], c), written(own[c.name], c, own[f"{c.name}_se"])]
        for c in (columns[name] for name in ("equivalent_shock", "scr_longevity", "scr", "solvency_ratio"))
        if pd.notna(own[c.name])
    ]
    return Sheet(["", _("Standard formula"), view_name(own["view"])], rows, [False, True, True], {2: "total"})


def action_rules(run: Run, actions: Mapping[str, Mapping[str, Any]]) -> Sheet:
    rows = []
    for name, action in actions.items():
        steps = {
            "suspend_dividend": _("pay no dividend"),
            "sell_shares": _("sell {share} of the shares", share=plain(100 * action["sell_shares"], "%")),
            "raise_capital": _("raise {amount} of capital", amount=amount(action["raise_capital"])),
            "raise_debt": _(
                "raise {amount} of tier 2 debt at {rate}",
                amount=amount(action["raise_debt"]),
                rate=plain(100 * (action["debt_rate"] or 0), "%"),
            ),
        }
        below = action["below"]
        threshold = threshold_names(run)[below] if isinstance(below, str) else plain(100 * below, "%")
        rows.append([name, threshold, listed(step for key, step in steps.items() if action[key])])
    return Sheet([_("Action"), _("Under"), _("What management does")], rows, [False] * 3)


def before_and_after(run: Run) -> Sheet:
    names, columns = scenario_names(run), RESULTS["orsa_after_actions"]
    before, after = lowest_ratios(run), run["orsa_after_actions"]
    used = [name for name in _ACTIONS if after[name].any()]
    rows = []
    for row in run["orsa_scenarios"].to_dict("records"):
        years = after[after["scenario"] == row["scenario"]]
        acted = years["year"][years[list(_ACTIONS)].any(axis=1)]
        lowest = years.iloc[row["after_years"] :].sort_values("solvency_ratio").iloc[0]
        rows.append(
            [
                names[row["scenario"]],
                before[row["scenario"]],
                written(lowest["solvency_ratio"], columns["solvency_ratio"], lowest["solvency_ratio_se"]),
                str(acted.min()) if len(acted) else NONE,
                *(written(years[name].sum() or None, columns[name]) for name in used),
            ]
        )
    headings = [_("Scenario"), _("Before actions"), _("After actions"), _("First action")]
    headings += [_(columns[name].label) for name in used]
    return Sheet(headings, rows, [False] + [True] * (len(headings) - 1))
