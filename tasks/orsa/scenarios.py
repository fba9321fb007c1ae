"""Each scenario over the plan, before and after management actions, against the thresholds."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from orsaflow.actuarial.liabilities.cover import total_outgo
from orsaflow.actuarial.liabilities.portfolio import Portfolio
from orsaflow.actuarial.orsa.plan import Plan, Product
from orsaflow.actuarial.orsa.projection import project
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.tables.table import scale
from orsaflow.errors import refusal, warn
from orsaflow.plans.orsa import PlannedStress, Thresholds
from orsaflow.runtime.spare_cores import on_any_core
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, result_table
from orsaflow.schemas.results.orsa import PLACEHOLDER, WHOLE_RISK
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.sentences import say
from orsaflow.tasks.orsa.needs import OwnShock

MATERIAL = 0.01  # of own funds


@dataclass(frozen=True)
class Scenario:
    stress: Stress
    view: str | None = None
    longevity_se: float | None = None
    placeholder: bool = False


NO_STRESS = Scenario(Stress())


@step("Choose the ORSA's scenarios")
def choose_scenarios(stresses: Mapping[str, PlannedStress], own: OwnShock | None) -> dict[str, Scenario]:
    """The stresses, with the calibrated shock put in where they ask for it."""
    scenarios = {}
    for name, planned in stresses.items():
        if not planned.calibrated:
            scenarios[name] = Scenario(planned.stress, placeholder=planned.built_in)
        elif own:
            scenarios[name] = Scenario(replace(planned.stress, longevity=own.shock), own.view, own.se)
        elif not planned.built_in:
            raise refusal(f"orsa.stresses.{name}", "no view gives a calibrated shock", "Give the cut as a number")
    return scenarios


@step("Project the scenario {name}")
def project_scenario(
    plan: Plan, products: Sequence[Product], thresholds: Thresholds, insurer: Insurer, scenario: Scenario, name: str
) -> Tables:
    """Its tables pass pandera with those of the other scenarios."""
    plan = replace(plan, products=products)
    years = _years(insurer, replace(plan, actions=()), scenario)
    summary = asdict(scenario.stress) | {"view": scenario.view, "longevity_se": scenario.longevity_se}
    summary["source"] = PLACEHOLDER if scenario.placeholder else None
    tables = {"orsa": years}
    if "solvency_ratio" in years:
        ratio, highest = years["solvency_ratio"], max(thresholds.levels.values())
        shortfalls = (
            highest * years["scr"] - years["eligible_own_funds"],
            years["mcr"] - years["eligible_own_funds_mcr"],
        )
        struck = years.iloc[scenario.stress.after_years :]
        summary |= {
            "lowest_ratio": struck["solvency_ratio"].min(),
            "lowest_year": struck["year"].iloc[int(struck["solvency_ratio"].argmin())],
            "capital_needed": max(0.0, *(shortfall.max() for shortfall in shortfalls)),
        }
        tables["orsa_breaches"] = _breaches(years, thresholds)
        if plan.actions:
            fires = (ratio < max(action.below for action in plan.actions)).any()
            tables["orsa_after_actions"] = managed = _years(insurer, plan, scenario) if fires else years
            summary["lowest_ratio_after_actions"] = managed["solvency_ratio"][struck.index].min()
        _warn(years, name)
    if scenario.view == WHOLE_RISK:
        _warn_of_borrowers(insurer.portfolio, scenario.stress.longevity, name)
    tables["orsa_scenarios"] = pd.DataFrame([summary])
    return {table: result_table(table).declared(rows.assign(scenario=name)) for table, rows in tables.items()}


def _years(insurer: Insurer, plan: Plan, scenario: Scenario) -> pd.DataFrame:
    stress = scenario.stress
    years = on_any_core(project, insurer, plan, stress)
    if "solvency_ratio" in years and scenario.longevity_se:
        harder = replace(stress, longevity=stress.longevity + scenario.longevity_se)
        further = on_any_core(project, insurer, plan, harder)
        years["solvency_ratio_se"] = (further["solvency_ratio"] - years["solvency_ratio"]).abs()
    if "scr_interest" in years:
        binding = np.where(years["scr_interest"] == years["scr_interest_down"], "down", "up")
        years["interest_shock"] = pd.Series(binding).where(years["scr_interest"] > 1e-9 * years["scr"])
    return years


def _breaches(years: pd.DataFrame, thresholds: Thresholds) -> pd.DataFrame:
    under = {name: years["eligible_own_funds"] < level * years["scr"] for name, level in thresholds.levels.items()}
    under["mcr"] = years["mcr_ratio"] < 1
    return pd.DataFrame(
        {
            "threshold": name,
            "level": thresholds.levels.get(name, 1.0),
            "first_year": years["year"][rows].min(),
            "source": PLACEHOLDER if name in thresholds.placeholders else None,
        }
        for name, rows in under.items()
    )


def _warn(years: pd.DataFrame, name: str) -> None:
    if (years["assets"] <= 0).any():
        warn(
            say(
                "orsa-assets-run-out",
                "The assets run out in the scenario {scenario}. The shortfall is carried as a debt.",
                scenario=name,
            )
        )
    income = years["spread_income"].sum()
    if name == CENTRAL and income > MATERIAL * abs(years["own_funds"].iloc[0]):
        warn(
            say(
                "orsa-spread-income",
                "In the ORSA, bonds earn their whole spread and none defaults. That adds {income:money} to own funds by"
                " {year}, before tax. Give what remains after defaults under {key}.",
                income=income,
                year=years["year"].iloc[-1],
                key="orsa.excess_returns",
            )
        )


def _warn_of_borrowers(books: Portfolio, shock: float, name: str) -> None:
    if not books.loans:
        return
    longer = books.revalued(loan_q=scale(books.loans.q, 1 - shock))
    gain = (total_outgo(books.net, books.curve) - total_outgo(longer.net, books.curve)).value(books.curve)
    if gain > 0:
        warn(
            say(
                "orsa-calibrated-borrowers",
                "In the scenario {scenario}, borrowers' mortality falls by the shock calibrated on the annuitants. On"
                " today's loans that gains about {gain:money} before tax. Of that risk, borrowers share only the"
                " national trend, so the scenario is likely to be too mild.",
                scenario=name,
                gain=float(f"{gain:.2g}"),
            )
        )
