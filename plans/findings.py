"""What a certifier must be told of a chosen table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.comparison import Graduated
from orsaflow.actuarial.experience.graduation import Experience
from orsaflow.actuarial.experience.level import FULL_CREDIBILITY, credibility
from orsaflow.actuarial.experience.validation import LEVEL
from orsaflow.actuarial.experience.whole_table import WholeTable
from orsaflow.errors import some, warn
from orsaflow.plans.graduation import GraduationPlan
from orsaflow.sentences import say

FEW_DEATHS = 100
MATERIAL = 0.05  # a gap between actual and expected deaths
CROSSING_AGES = np.arange(40, 101)


def level_of(plan: GraduationPlan, sex: str, data: Experience, fitted: Graduated, overall: pd.Series) -> pd.DataFrame:
    """`overall` is the table's actual over expected deaths."""
    effective = data.deaths.sum()
    weight = credibility(effective, plan.full_credibility or FULL_CREDIBILITY)
    if overall["observed"] < FEW_DEATHS:
        warn(
            say(
                "too-few-deaths",
                "The {sex} table rests on {count:.0f} deaths, which are too few to certify it.",
                sex=sex,
                count=overall["observed"],
            )
        )
    if weight < 1 and not plan.full_credibility:
        message = say(
            "not-fully-credible",
            "The {sex} experience counts in full, though its {deaths:,.0f} effective deaths earn a weight of "
            "{weight:.0%} and fix its level only within {error:.0%}. [experience.credibility] blends in the reference.",
            sex=sex,
            deaths=effective,
            weight=weight,
            error=1.96 / np.sqrt(effective),
        )
        warn(message)
    if not plan.by_amount and (overall.get("amount_high", 1) < 1 or overall.get("amount_low", 1) > 1):
        message = say(
            "amounts-differ",
            "By amounts, {sex} deaths are {ratio:.0%} of the table's, which is fitted on lives. Under 100%, it "
            'understates annuities; over, death cover. Set experience.weights = "amount".',
            sex=sex,
            ratio=overall["amount_ratio"],
        )
        warn(message, first_page=True)
    level = {
        "first_age": data.ages[0],
        "last_age": data.ages[1],
        "deaths": overall["observed"],
        "effective_deaths": effective,
        "level_sd": effective**-0.5,
        "by_lives": overall["ratio"],
        "by_amounts": overall.get("amount_ratio", np.nan),
        "credibility": weight,
        "trend": fitted.trend,
        "base_year": fitted.trend_from,
    }
    return pd.DataFrame([level]).assign(sex=sex)


def warn_of_fit(sex: str, scores: pd.Series, splits: pd.DataFrame, select_years: int) -> None:
    """`splits` has the table's actual over expected deaths, by every split."""
    if scores.get("drift_p", 1) < LEVEL:
        last = splits[splits["by"] == "year"].iloc[-1]
        message = say(
            "table-drifts",
            "Actual over expected deaths on the chosen {sex} table drift by {drift:.1%} a year, beyond chance, and are "
            "{ratio:.0%} in {year}. If they fall and stay down, annuities are understated. Check the last years' "
            "deaths, then the trend.",
            sex=sex,
            drift=scores["drift"],
            ratio=last["ratio"],
            year=last["value"],
        )
        warn(message, first_page=True)
    astray = splits[(splits["high"] < 1 - MATERIAL) | (splits["low"] > 1 + MATERIAL)]
    for row in astray[astray["by"] == "other_ages"].itertuples():
        message = say(
            "other-ages-astray",
            "At ages {ages}, which are not graduated, {sex} deaths are {ratio:.0%} of the table's.",
            ages=row.value,
            sex=sex,
            ratio=row.ratio,
        )
        warn(message)
    select = astray[(astray["by"] == "seniority") & (astray["ratio"] < 1)]
    if len(select := select[select["value"].isin([str(year) for year in range(select_years, 5)])]):
        message = say(
            "selection-graduated",
            "At seniorities {years}, {sex} deaths are as low as {ratio:.0%} of the table's. Those years are graduated "
            "with the rest, so the table is too low for seasoned lives. See experience.select_years.",
            years=some(select["value"]),
            sex=sex,
            ratio=select["ratio"].min(),
        )
        warn(message)


def warn_of_crossing(chosen: Mapping[str, WholeTable], year: int) -> None:
    if not {"male", "female"} <= chosen.keys():
        return
    years = year + np.array([1, 30])
    men, women = (
        chosen[sex].at(CROSSING_AGES[:, None], years).reshape(len(CROSSING_AGES), -1) for sex in ("male", "female")
    )
    if len(ages := CROSSING_AGES[((women > men) & (women < 1)).any(axis=1)]):
        message = say(
            "sexes-cross",
            "The chosen tables cross: next year or in 30 years, women's rates are above men's at ages {ages}.",
            ages=some(ages),
        )
        warn(message, first_page=True)
