"""What `[forecast]` asks for, given the data: whose cells, and the ages that its table will cover. No Prefect."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.models.cells import Cells, last_single_age
from orsaflow.actuarial.models.forecast import table_years
from orsaflow.actuarial.tables.closure import end_age
from orsaflow.actuarial.tables.table import OLDEST, MortalityTable
from orsaflow.errors import OrsaflowError, some, warn
from orsaflow.plans.job import Job, sexes_in
from orsaflow.schemas.study import FORECAST, Study

DEFAULT_AGES = (50, 99)
DEFAULT_YEARS = 40


def settle_forecast(job: Job, population: pd.DataFrame, policies: pd.DataFrame | None) -> Study:
    study, section = job.study, job.study.forecast
    assert section
    if population["exposure"].isna().all():
        raise job.refusal("forecast", "a model needs deaths and exposures, not bare rates", "Give population.weights")
    present = list(population["sex"].unique())
    sexes = section.sexes or [sex for sex in ("male", "female") if sex in present] or present
    if absent := [sex for sex in sexes if sex not in present]:
        raise job.refusal(
            "forecast.sexes", f"the population has no {some(absent)} rates", f"Choose from {some(present)}"
        )
    youngest, oldest = int(population["age"].min()), last_single_age(population)
    ages = section.ages or (max(youngest, DEFAULT_AGES[0]), min(oldest, DEFAULT_AGES[1]))
    years = job.years_within(population, "forecast.years", section.years, DEFAULT_YEARS - 1)
    age = section.reference_age if section.reference_age is not None else int(np.clip(65, *ages))
    if not ages[0] <= age <= ages[1]:
        raise job.refusal("forecast.reference_age", f"{age} is not a fitted age", f"Choose from {ages[0]} to {ages[1]}")
    if section.closure == "coale-kisker" and not (ages[0] <= 65 and ages[1] >= 80):
        raise job.refusal(
            "forecast.closure", "coale-kisker needs ages 65 to 80", "Fit those ages, or change the closure"
        )
    study = study.changed("forecast", sexes=sexes, ages=ages, years=years, reference_age=age)
    _check_use(Job(study, job.sources), population, policies)
    return study


def cells_by_sex(job: Job, population: pd.DataFrame) -> dict[str, Cells]:
    section, source = job.study.forecast, job.study.population
    assert section
    assert section.ages
    assert section.years
    assert source
    found: dict[str, Cells] = {}
    for sex in section.sexes or ():
        own = population[population["sex"] == sex]
        try:
            found[sex] = Cells.from_frame(own, section.ages, section.years, source.exclude_years, section.clip_cohorts)
        except OrsaflowError as error:
            raise job.refusal(
                "forecast", f"for {sex} lives, {error}", "Change the ages or years; ages must be single"
            ) from None
    return found


def outline_tables(study: Study) -> dict[str, MortalityTable]:
    """Stand-ins that cover the ages and years that the forecast will, so that a study is checked before any fit."""
    section = study.forecast
    if not (section and section.ages and study.basis):
        return {}
    years, end = table_years(study.valuation_date.year, section.ages[0]), end_age(section.closure, section.ages[1])
    q = np.full((OLDEST + 1, len(years)), np.nan)
    q[section.ages[0] : end], q[end] = 0.5, 1
    table = MortalityTable(f"the forecast of ages {section.ages[0]} to {end}", q, "year", int(years[0]))
    return {sex: table for sex, name in study.basis.tables.items() if name == FORECAST}


def _check_use(job: Job, population: pd.DataFrame, policies: pd.DataFrame | None) -> None:
    section, year = job.study.forecast, job.last_whole_year
    assert section
    cells = cells_by_sex(job, population)
    simulated = policies is not None and section.scenarios > 0
    needed = {*outline_tables(job.study), *(sexes_in(policies) if simulated else ())}
    if "total" not in cells and (lacking := sorted(needed - cells.keys())):
        raise job.refusal("forecast.sexes", f"the study needs a {some(lacking)} forecast", 'Add it, or fit "total"')
    years = next(iter(cells.values())).years
    if any(not np.array_equal(own.years, years) for own in cells.values()):
        raise job.refusal("forecast.years", "the sexes have data for different years", "Fit years that both have")
    if years[0] > year or (simulated and years[-1] > year):
        raise job.refusal(
            "forecast.years", f"the fit runs to {years[-1]}, past the valuation date", f"End it in {year}"
        )
    if simulated and years[-1] < year:
        warn(
            f"The last year fitted is {years[-1]}, before the valuation date. The run-off view includes the risk "
            f"of the years between; the one-year view takes {years[-1] + 1} as the next year of data."
        )
    if section.closure == "none" and outline_tables(job.study):
        warn("With no closure, every life dies at the first age not fitted, which understates annuities.")
