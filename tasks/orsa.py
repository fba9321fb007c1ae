"""The ORSA: each scenario over the plan, its thresholds, and the reverse stress test."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import pandas as pd

from orsaflow.actuarial.liabilities.restated import Restater
from orsaflow.actuarial.orsa.projection import Plan, project
from orsaflow.actuarial.orsa.reverse import breaking_shocks
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.errors import refusal, warn
from orsaflow.plans.orsa import PlannedStress
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, result_table, results

LEADING_VIEWS = ("one_year", "run_off", "towers")


@dataclass(frozen=True)
class Scenario:
    stress: Stress
    view: str | None = None
    longevity_se: float | None = None


NO_STRESS = Scenario(Stress())


@step("Choose the ORSA's scenarios")
def choose_scenarios(stresses: Mapping[str, PlannedStress], views: list[pd.DataFrame]) -> dict[str, Scenario]:
    """The stresses, with the calibrated shock put in where they ask for it."""
    shocks = {row["view"]: row for frame in views for row in frame.dropna(subset="equivalent_shock").to_dict("records")}
    leading = next((shocks[view] for view in LEADING_VIEWS if view in shocks), None)
    scenarios = {}
    for name, planned in stresses.items():
        if not planned.calibrated:
            scenarios[name] = Scenario(planned.stress)
        elif leading:
            stress = replace(planned.stress, longevity=leading["equivalent_shock"])
            scenarios[name] = Scenario(stress, leading["view"], leading["equivalent_shock_se"])
        elif not planned.built_in:
            raise refusal(f"orsa.stresses.{name}", "no view gives a calibrated shock", "Give the cut as a number")
    return scenarios


@step("Pool the annuities for the stresses")
def pool_annuities(insurer: Insurer) -> Insurer:
    """The same firm, whose books are now quick to value again."""
    valued = insurer.portfolio.annuities
    restater = Restater.of(valued.book, valued.q, valued.curve, valued.valuation) if valued else None
    return replace(insurer, portfolio=replace(insurer.portfolio, restater=restater))


@step("Project the scenario {name}")
def project_scenario(
    plan: Plan, appetite: Mapping[str, float], insurer: Insurer, scenario: Scenario, name: str
) -> Tables:
    stress = scenario.stress
    years = project(insurer, plan, stress)
    summary = asdict(stress) | {"view": scenario.view, "longevity_se": scenario.longevity_se}
    breaches = []
    if "solvency_ratio" in years:
        ratio = years["solvency_ratio"]
        if scenario.longevity_se:
            further = project(insurer, plan, replace(stress, longevity=stress.longevity + scenario.longevity_se))
            years["solvency_ratio_se"] = (further["solvency_ratio"] - ratio).abs()
        for threshold, level in {**appetite, "scr": 1.0, "mcr": 1.0}.items():
            under = years["year"][years["own_funds"] < level * years["mcr" if threshold == "mcr" else "scr"]]
            breaches.append({"threshold": threshold, "level": level, "first_year": under.min()})
        wanted = (max([1.0, *appetite.values()]) * years["scr"]).clip(lower=years["mcr"])
        summary |= {
            "lowest_ratio": ratio.min(),
            "lowest_year": years["year"].iloc[int(ratio.argmin())],
            "capital_needed": max(0.0, (wanted - years["own_funds"]).max()),
        }
        if (years["assets"] <= 0).any():
            warn(f"The assets run out in the scenario {name}. The shortfall is carried as a debt.")
    tables = {
        "orsa": result_table("orsa").declared(years),
        "orsa_scenarios": pd.DataFrame([summary]),
        "orsa_breaches": pd.DataFrame(breaches),
    }
    return results({table: frame.assign(scenario=name) for table, frame in tables.items()})


@step("Reverse stress test")
def reverse_stress(plan: Plan, insurer: Insurer) -> Tables:
    shocks = breaking_shocks(insurer, plan)
    return results(orsa_reverse_stress=pd.DataFrame(list(shocks.items()), columns=["horizon", "longevity_shock"]))
