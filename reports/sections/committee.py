"""The figures that a committee reads first. Each is taken from the tables behind the annexes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from orsaflow.reports.sections.position import SUMMARY, eligible, falls_short, items, leading_rules, under_both_rules
from orsaflow.reports.sections.scenarios import scenario_names
from orsaflow.reports.words.figures import Sheet, amount, money, percent
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.warehouse.run import Run

WORST = 4  # stresses that the committee sees by name, whether or not they breach anything


class KeyFigure(NamedTuple):
    name: str
    figure: str
    remark: str = ""
    alarming: bool = False


def key_figures(run: Run) -> list[KeyFigure]:
    position = items(run)
    if "solvency_ratio" not in position:
        shown = [item for item in ("best_estimate", "risk_margin", "own_funds", "scr") if item in position]
        return [KeyFigure(named("item", item), amount(position[item])) for item in shown]
    short, for_mcr = falls_short(run), eligible(position, "mcr")
    return [
        KeyFigure(
            _("Solvency ratio"),
            percent(position["solvency_ratio"], 0),
            named("rules", leading_rules(run)),
            "scr" in short,
        ),
        KeyFigure(_("Eligible own funds"), amount(eligible(position))),
        KeyFigure(_("SCR"), amount(position["scr"])),
        KeyFigure(
            _("MCR"),
            amount(position["mcr"]),
            _("{ratio} covered, by {funds}", ratio=percent(position["mcr_ratio"], 0), funds=amount(for_mcr)),
            "mcr" in short,
        ),
    ]


def position_table(run: Run) -> Sheet:
    """With one row for all else that lies between the assets and own funds, so that the table adds up."""
    shown = under_both_rules(run, SUMMARY)
    positions = [items(run, rules) for rules in ("2016", "2027")]
    if "own_funds" not in positions[0]:
        return shown
    others = [at["assets"] - at["best_estimate"] - at["risk_margin"] - at["own_funds"] for at in positions]
    if max(map(abs, others)) < 0.5:
        return shown
    place = [row[0] for row in shown.rows].index(named("item", "own_funds"))
    row = [_("Other liabilities and dividends, net"), *(amount(other, positions[0]["assets"]) for other in others)]
    styles = {n + (n >= place): style for n, style in shown.styles.items()}
    return replace(shown, rows=[*shown.rows[:place], row, *shown.rows[place:]], styles=styles)


def worst_scenarios(run: Run, table: Sheet) -> Sheet:
    """Of a table with a row for each scenario: the central one, any with a breach, and at least the worst few."""
    scenarios = run["orsa_scenarios"]
    breaching = run["orsa_breaches"].dropna(subset="first_year")["scenario"]
    stresses = scenarios[scenarios["scenario"] != CENTRAL].sort_values("lowest_ratio", kind="stable")
    shown = stresses[stresses["scenario"].isin(breaching) | (np.arange(len(stresses)) < WORST)]
    places = [*scenarios.index[scenarios["scenario"] == CENTRAL], *shown.index]
    return replace(table, rows=[table.rows[place] for place in places])


def gross_and_net_longevity(run: Run) -> str:
    """Two costs of the 20% appear in a report. Empty where they are the same."""
    gross = run["longevity_views"].query("view == 'standard'")["capital"].sum()
    net = items(run).get("scr_longevity", gross) if "capital" in run else gross
    if money(gross) == money(net):
        return ""
    return _(
        "The 20% costs {gross} on the annuities, gross of reinsurance. The longevity charge in the SCR is {net}: it is"
        " net of any treaty, and covers every book.",
        gross=money(gross),
        net=money(net),
    )


def moves_of_the_ratio(run: Run) -> "pd.Series[float]":
    """Today's ratio under each stress that strikes today and on each other table, by name, the lowest first."""
    ratio, ratios = items(run).get("solvency_ratio"), {}
    if ratio is None:
        return pd.Series()
    orsa, names = run["orsa"], scenario_names(run)
    for row in orsa[(orsa["year"] == orsa["year"].min()) & (orsa["scenario"] != CENTRAL)].to_dict("records"):
        ratios[names[row["scenario"]]] = row["solvency_ratio"]
    tables = run["table_impact"]
    tables = tables[(tables["rules"] == leading_rules(run)) & (tables["basis"] != "study")]
    for row in tables.sort_values("reinsurance").drop_duplicates("basis", keep="last").to_dict("records"):
        ratios[_("On the table “{name}”", name=row["basis"])] = row["solvency_ratio"]
    moved = pd.Series(ratios, dtype=float).dropna()
    return moved[(moved - ratio).abs() > 5e-4].sort_values()
