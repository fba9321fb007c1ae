"""Graduating the raw rates by each method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from orsaflow.actuarial.experience.comparison import Graduated
from orsaflow.actuarial.experience.graduation import Experience, NotFitted
from orsaflow.actuarial.experience.quality import short_last_year
from orsaflow.actuarial.tables.from_forecast import whole_forecast
from orsaflow.actuarial.tables.improvement import Trend
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.errors import refusal, some, warn
from orsaflow.plans.experience import ExperiencePlan, reference_for
from orsaflow.plans.graduation import GraduationPlan
from orsaflow.plans.improvements import Trends
from orsaflow.runtime.step import step
from orsaflow.schemas.study.population import PANDEMIC_YEARS
from orsaflow.sentences import say
from orsaflow.tasks.experience.raw_rates import Exposure

if TYPE_CHECKING:  # the study may lack these stages
    from orsaflow.tasks.forecast.fitting import Forecasts

Data = Mapping[str, Experience]  # by sex
Graduations = Mapping[str, Graduated | NotFitted]  # of one method, by sex


@step("Take the reference or the trend from the forecast")
def borrow_from_forecast(
    plan: ExperiencePlan, references: Mapping[str, MortalityTable], forecasts: Forecasts
) -> tuple[Mapping[str, MortalityTable], Trends]:
    year = plan.graduation.year
    tables = {sex: whole_forecast(forecasts, sex, year) for sex in plan.reference_on_forecast}
    trends = {sex: Trend.of_table(whole_forecast(forecasts, sex, year)) for sex in plan.graduation.trend_on_forecast}
    return {**references, **tables}, {**plan.graduation.trends, **trends}


@step("Place the experience against its reference")
def prepare_experience(
    plan: GraduationPlan, exposure: Exposure, references: Mapping[str, MortalityTable], trends: Trends
) -> Data:
    by_sex = {}
    for name, cells in plan.counted(exposure.seasoned).groupby("sex", sort=False):
        sex, ages = str(name), exposure.ages_of(str(name))
        reference = reference_for(sex, references, exposure.male_share or 0)
        data = Experience.of(cells, ages, reference, plan.by_amount, exposure.repeats.get(sex, 1))
        by_sex[sex] = replace(data, trend=trends.get(sex) or (_for_both(trends) if sex == "total" else None))
        _warn_of_late_deaths(sex, Experience.of(cells, ages, reference, repeats=data.repeats))
        if (unexposed := cells["deaths"][cells["age"].between(*ages) & (cells["exposure_days"] <= 0)].sum()) > 1e-6:
            warn(
                say(
                    "deaths-without-exposure",
                    "{count:g} {sex} deaths are in cells with no exposure, and the graduation cannot count them.",
                    count=unexposed,
                    sex=sex,
                )
            )
        if len(data.years) and reference.by_year and (borrowed := reference.borrowed(data.age, data.year)).any():
            warn(
                say(
                    "reference-cells-borrowed",
                    "{table} lacks {count:,} observed cells; they take its nearest generation or year.",
                    table=reference.name,
                    count=borrowed.sum(),
                )
            )
        if plan.methods and (pandemic := [year for year in PANDEMIC_YEARS if year in data.years]):
            warn(
                say(
                    "pandemic-graduated",
                    "The graduation includes the pandemic years {years}. See experience.exclude_years.",
                    years=some(pandemic),
                )
            )
    if len(by_sex) < exposure.tables["exposures"]["sex"].nunique():
        raise refusal("experience.exclude_years", "no year is left", "Exclude fewer, or widen the window")
    return by_sex


def _for_both(trends: Trends) -> Trend | None:
    """A table for both sexes shows a trend only if they share it. Each basis still puts its own on it."""
    if not trends:
        return None
    first, *others = trends.values()
    return first if all(np.array_equal(other.steps, first.steps) for other in others) else None


def _warn_of_late_deaths(sex: str, data: Experience) -> None:
    if not len(data.years):
        return
    ages = data.by_age()
    expected = data.exposure * (ages.deaths / ages.exposure)[np.searchsorted(ages.age, data.age)]
    if (ratio := short_last_year(data.year, data.deaths, expected)) is not None:
        message = say(
            "late-deaths",
            "In {year}, {sex} deaths are {ratio:.0%} of what the earlier years and their trend foretell. If some are "
            "not yet reported, the table is too low and any fitted trend too steep. End the window earlier, or put "
            "that year in experience.exclude_years.",
            year=data.years[-1],
            sex=sex,
            ratio=ratio,
        )
        warn(message, first_page=True)


@step("Graduate by {method}")
def graduate(plan: GraduationPlan, data: Data, method: str) -> Graduations:
    fits: dict[str, Graduated | NotFitted] = {}
    for sex, experience in data.items():
        try:
            fits[sex] = plan.graduator(method, experience).graduate(experience, plan.age_ranges)
        except NotFitted as cause:
            fits[sex] = cause.with_traceback(None)
            warn(
                say(
                    "method-not-fitted",
                    "{method} cannot be fitted to the {sex} lives: {said_cause}.",
                    method=method,
                    sex=sex,
                    said_cause=cause,
                )
            )
    return fits
