"""The figures that a committee reads first. Each is taken from the tables behind the annexes."""

from typing import NamedTuple

import pandas as pd

from orsaflow.reports.sections.position import eligible, falls_short, items, leading_rules
from orsaflow.reports.sections.scenarios import scenario_names
from orsaflow.reports.words.figures import amount, money, percent
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.warehouse.run import Run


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
    short = falls_short(run)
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
            _("covered at {ratio}", ratio=percent(position["mcr_ratio"], 0)),
            "mcr" in short,
        ),
    ]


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
