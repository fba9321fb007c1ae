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
from orsaflow.plans.orsa import Thresholds
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.schemas.results.orsa import WHOLE_RISK
from orsaflow.schemas.study.orsa import CENTRAL

LEADING_VIEWS = ("one_year", "run_off", "towers")


@dataclass(frozen=True)
class OwnShock:
    """The flat cut in q that costs what the firm's own longevity risk does."""

    view: str
    shock: float
    se: float


@step("Take the firm's own longevity shock")
def own_shock(longevity: Sequence[Tables]) -> OwnShock | None:
    """That of the whole one-year risk, or else of the leading view."""
    shocks = {}
    for tables in longevity:
        if "longevity_views" in tables:
            shocks |= {row["view"]: row for row in tables["longevity_views"].to_dict("records")}
        if "longevity_risk" in tables:
            total = tables["longevity_risk"].query("horizon == 'one_year' and component == 'total'")
            shocks |= dict.fromkeys([WHOLE_RISK], total.to_dict("records")[0]) if len(total) else {}
    for view in (WHOLE_RISK, *LEADING_VIEWS):
        if (row := shocks.get(view)) and pd.notna(shock := row["equivalent_shock"]):
            se = row["equivalent_shock_se"]
            return OwnShock(view, shock, se if pd.notna(se) else 0.0)
    return None


@step("Put the firm's own longevity risk into the SCR")
def own_scr(day: date, insurer: Insurer, own: OwnShock) -> Tables:
    rules = in_force(insurer.rules, day)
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
    shocks = pd.DataFrame(breaking_shocks(insurer, replace(plan, products=products), kinds), dtype=float)
    return results(orsa_reverse_stress=shocks.rename_axis("horizon").reset_index())
