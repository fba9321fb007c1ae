"""The ORSA: each scenario over the plan, its thresholds, and the reverse stress test."""

from dataclasses import asdict, dataclass, replace

import pandas as pd

from orsaflow.actuarial.liabilities.portfolio import ValuedAnnuities
from orsaflow.actuarial.liabilities.restated import Restater
from orsaflow.actuarial.orsa.projection import Plan, project
from orsaflow.actuarial.orsa.reverse import breaking_shocks
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.errors import warn
from orsaflow.plans.job import Job
from orsaflow.runtime.step import results, step
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.orsa import CALIBRATED, CENTRAL, DEFAULT_STRESSES, sections_needed

LEADING_VIEWS = ("one_year", "run_off", "towers")


@dataclass(frozen=True)
class Scenario:
    stress: Stress
    view: str | None = None
    longevity_se: float | None = None


@step("Choose the ORSA's scenarios")
def choose_scenarios(job: Job, views: list[pd.DataFrame]) -> dict[str, Scenario]:
    study, section = job.study, job.study.orsa
    assert section
    if study.annuities and study.annuities.profit_sharing and section.excess_returns:
        warn("The ORSA's excess returns go to the insurer alone, since bonuses follow the forward rates.")
    shocks = {row["view"]: row for frame in views for row in frame.dropna(subset="equivalent_shock").to_dict("records")}
    leading = next((shocks[view] for view in LEADING_VIEWS if view in shocks), None)
    defaults = {
        name: stress
        for name, stress in DEFAULT_STRESSES.items()
        if section.default_stresses
        and all(getattr(study, needed) for needed in sections_needed(stress))
        and (leading or stress.longevity != CALIBRATED)
    }
    scenarios = {CENTRAL: Scenario(Stress())}
    for name, given in (defaults | section.stresses).items():
        if given.longevity != CALIBRATED:
            scenarios[name] = Scenario(Stress(**dict(given)))
        elif leading:
            stress = Stress(**dict(given) | {"longevity": leading["equivalent_shock"]})
            scenarios[name] = Scenario(stress, leading["view"], leading["equivalent_shock_se"])
        else:
            raise job.refusal(f"orsa.stresses.{name}", "no view gives a calibrated shock", "Give the cut as a number")
    return scenarios


@step("Pool the annuities for the stresses")
def pool_annuities(valued: ValuedAnnuities) -> Restater:
    return Restater.of(valued.book, valued.q, valued.curve, valued.valuation)


@step("Project the scenario {name}")
def project_scenario(job: Job, insurer: Insurer, scenario: Scenario, name: str) -> Tables:
    assert job.study.orsa
    plan, stress = plan_of(job.study), scenario.stress
    years = project(insurer, plan, stress)
    summary = asdict(stress) | {"view": scenario.view, "longevity_se": scenario.longevity_se}
    breaches = []
    if "solvency_ratio" in years:
        ratio, appetite = years["solvency_ratio"], job.study.orsa.appetite
        if scenario.longevity_se:
            further = project(insurer, plan, replace(stress, longevity=stress.longevity + scenario.longevity_se))
            years["solvency_ratio_se"] = (further["solvency_ratio"] - ratio).abs()
        for threshold, level in (appetite | {"scr": 1.0, "mcr": 1.0}).items():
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
    tables = {"orsa": years, "orsa_scenarios": pd.DataFrame([summary]), "orsa_breaches": pd.DataFrame(breaches)}
    return results({table: frame.assign(scenario=name) for table, frame in tables.items()})


@step("Reverse stress test")
def reverse_stress(job: Job, insurer: Insurer) -> Tables:
    shocks = breaking_shocks(insurer, plan_of(job.study))
    return results(orsa_reverse_stress=pd.DataFrame(list(shocks.items()), columns=["horizon", "longevity_shock"]))


def plan_of(study: Study) -> Plan:
    section = study.orsa
    assert section
    new = section.new_business
    returns = {str(kind): rate for kind, rate in section.excess_returns.items()}
    return Plan(
        study.valuation_date,
        section.years,
        returns,
        section.dividends,
        section.payout,
        new.annuities,
        new.loans,
        new.annuity_margin,
    )
