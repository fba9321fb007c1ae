"""The overall solvency need, and the reverse stress tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from orsaflow.actuarial.orsa.own_risk import with_own_longevity
from orsaflow.actuarial.orsa.plan import Plan, Product
from orsaflow.actuarial.orsa.reverse import breaking_shocks
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.rules import in_force
from orsaflow.errors import warn
from orsaflow.plans.orsa import Thresholds
from orsaflow.runtime.spare_cores import on_any_core
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.schemas.results.orsa import WHOLE_RISK
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.sentences import say

LEADING_VIEWS = ("one_year", "run_off", "towers")


@dataclass(frozen=True)
class OwnShock:
    """The flat cut in q that costs what the firm's own longevity risk does."""

    view: str
    shock: float
    se: float
    net: "OwnShock | None" = None  # on what the treaties leave, where that was simulated


@step("Take the firm's own longevity shock")
def own_shock(longevity: Sequence[Tables]) -> OwnShock | None:
    """That of the whole one-year risk, or else of the leading view."""
    gross: dict[str, OwnShock] = {}
    net: dict[str, OwnShock] = {}
    for tables in longevity:
        for name, shocks in (("longevity_views", gross), ("longevity_risk", gross), ("longevity_risk_net", net)):
            shocks |= _shocks(tables[name]) if name in tables else {}
    view = next((view for view in (WHOLE_RISK, *LEADING_VIEWS) if view in gross), None)
    if view and view != WHOLE_RISK:
        warn(
            say(
                "orsa-trend-alone",
                "The ORSA takes the firm's own longevity shock from the view {view}, which measures the trend alone. "
                "Chance deaths and the error in the table's level would add to it. Add [longevity] for the whole risk.",
                view=view,
            )
        )
    return replace(gross[view], net=net.get(view)) if view else None


def _shocks(table: pd.DataFrame) -> dict[str, OwnShock]:
    if "component" in table:
        table = table.query("horizon == 'one_year' and component == 'total'").assign(view=WHOLE_RISK)
    rows = table.dropna(subset="equivalent_shock").fillna({"equivalent_shock_se": 0.0}).to_dict("records")
    return {row["view"]: OwnShock(row["view"], row["equivalent_shock"], row["equivalent_shock_se"]) for row in rows}


@step("Put the firm's own longevity risk into the SCR")
def own_scr(day: date, insurer: Insurer, own: OwnShock) -> Tables:
    rules, own = in_force(insurer.rules, day), own.net or own
    position, further = (with_own_longevity(insurer, rules, shock) for shock in (own.shock, own.shock + own.se))
    row = {"view": own.view, "equivalent_shock": own.shock, "equivalent_shock_se": own.se}
    for item in ("scr_longevity", "scr", "solvency_ratio"):
        if item in position:
            row |= {item: position[item], f"{item}_se": abs(further[item] - position[item])}
    return results(orsa_own_scr=pd.DataFrame([row]))


@step("Find the own funds that hold each threshold")
def own_funds_needed(thresholds: Thresholds, scenarios: Sequence[Tables]) -> Tables:
    """With the scenarios' own tables."""
    tables = results(*scenarios)
    years = tables["orsa"].dropna(subset="eligible_own_funds")
    rows = []
    for name, level in thresholds.levels.items() if len(years) else ():
        today = years["eligible_own_funds"][years["scenario"] == CENTRAL].iloc[0]
        headroom = years["eligible_own_funds"] - level * years["scr"]
        worst = years.iloc[int(headroom.argmin())]
        rows.append(
            {"threshold": name, "level": level, "scenario": worst["scenario"], "year": worst["year"]}
            | {"headroom": headroom.min(), "own_funds_needed": today - headroom.min()}
            | {"own_funds_needed_se": worst["solvency_ratio_se"] * worst["scr"]}
        )
    return results(tables, orsa_needs=pd.DataFrame(rows))


@step("Reverse stress tests")
def reverse_stress(plan: Plan, products: Sequence[Product], insurer: Insurer, kinds: Sequence[str]) -> Tables:
    shocks = pd.DataFrame(on_any_core(breaking_shocks, insurer, replace(plan, products=products), kinds), dtype=float)
    return results(orsa_reverse_stress=shocks.rename_axis("horizon").reset_index())
