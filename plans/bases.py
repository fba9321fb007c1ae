"""The mortality bases: which of their tables the run will fit, and stand-ins to check the books against till then."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.tables.closure import LAST_AGE, end_age
from orsaflow.actuarial.tables.table import OLDEST, MortalityTable
from orsaflow.plans.improvements import Trends
from orsaflow.plans.job import Job
from orsaflow.plans.reading import Inputs
from orsaflow.schemas.study import EXPERIENCE, FORECAST, OWN_BASIS, Study
from orsaflow.schemas.study.basis import FROM_EXPERIENCE, PERIOD_YEARS
from orsaflow.schemas.study.basis import Basis as BasisSection

if TYPE_CHECKING:
    from orsaflow.plans.forecast import ForecastPlan

BASE_YEAR_REMEDY = "Give base_year, the year that the table describes"


@dataclass(frozen=True)
class BasisPlan:
    key: str  # of the study's section
    on_forecast: tuple[str, ...]  # sexes
    on_experience: tuple[str, ...]
    factor: float
    year: int  # of valuation
    values_annuities: bool
    tables: Mapping[str, str]  # the study's names, by sex
    trends: Trends  # that replace the tables' own
    trend_on_forecast: tuple[str, ...]
    base_years: Mapping[str, int]  # by sex, save where the experience tells

    @property
    def takes(self) -> set[str]:
        used = {FORECAST: self.on_forecast or self.trend_on_forecast, EXPERIENCE: self.on_experience}
        return {stage for stage, sexes in used.items() if sexes}


def plan_bases(study: Study, inputs: Inputs) -> dict[str, BasisPlan]:
    annuities_on = {study.basis_key("annuities", name) for name in (OWN_BASIS, *study.table_impact) if study.annuities}
    year = study.valuation_date.year
    return {
        key: BasisPlan(
            key,
            tuple(sex for sex, table in section.tables.items() if table == FORECAST),
            tuple(sex for sex, table in section.tables.items() if table in FROM_EXPERIENCE),
            section.factor,
            year,
            key in annuities_on or key.startswith("annuities."),
            section.tables,
            (inputs.trends or {}).get(key, {}),
            tuple(sex for sex, source in section.improvements.items() if source == FORECAST),
            dict(_base_years(section, inputs.bases.get(key, {}), year)),
        )
        for key, section in study.bases().items()
    }


def _base_years(section: BasisSection, read: Basis, year: int) -> Iterator[tuple[str, int]]:
    for sex, name in section.tables.items():
        has_trend = name == FORECAST or (sex in read and read[sex].axis is not None)
        usual = None if name in FROM_EXPERIENCE else year if has_trend else PERIOD_YEARS.get(name, section.year)
        if base_year := section.base_year or usual:
            yield sex, base_year


def check_bases(job: Job, inputs: Inputs, bases: Mapping[str, BasisPlan], forecast: "ForecastPlan | None") -> None:
    """Every improvement has a year to count from, and the forecast has what is asked of it."""
    for key, plan in bases.items():
        for sex in (*plan.trends, *plan.trend_on_forecast):
            if sex in inputs.bases.get(key, {}) and sex not in plan.base_years:
                raise job.refusal(f"{key}.base_year", "the improvement has no year to count from", BASE_YEAR_REMEDY)
            if forecast and FORECAST in (plan.tables[sex], job.study.bases()[key].improvements[sex]):
                forecast.fit.require([sex])
                if plan.base_years.get(sex, plan.year) < (first := forecast.fit.years[0]):
                    remedy = "Fit earlier years, or take a later table"
                    raise job.refusal(f"{key}.base_year", f"the forecast starts later, in {first}", remedy)
    if forecast and job.study.experience:
        forecast.fit.require(job.study.experience.reference.on_forecast)


def outline_experience(plan: BasisPlan) -> Basis:
    """An experience table covers every age."""
    rates = pd.DataFrame({"age": range(LAST_AGE + 1), "q": [0.5] * LAST_AGE + [1]})
    return dict.fromkeys(plan.on_experience, MortalityTable.from_frame(rates, "the experience table"))


def outline_forecast(plan: BasisPlan, ages: tuple[int, int], closure: str) -> Basis:
    """With the ages and years that the forecast will cover."""
    from orsaflow.actuarial.models.forecast import table_years

    years, end = table_years(plan.year, ages[0]), end_age(closure, ages[1])
    q = np.full((OLDEST + 1, len(years)), np.nan)
    q[ages[0] : end], q[end] = 0.5, 1
    table = MortalityTable(f"the forecast of ages {ages[0]} to {end}", q, "year", int(years[0]))
    return dict.fromkeys(plan.on_forecast, table)
