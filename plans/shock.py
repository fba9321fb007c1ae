"""What `[shock]` asks for, given the data: whose factors, over which years, on which model lives. No Prefect."""

import pandas as pd

from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.longevity.factors import band_rates, improvements
from orsaflow.actuarial.longevity.grid import ModelLife
from orsaflow.errors import OrsaflowError, some, warn
from orsaflow.plans.job import Job, sexes_in
from orsaflow.schemas.study import Shock, Study

DEFAULT_HISTORY = 30  # years


def factor_sexes(shock: Shock, policies: pd.DataFrame | None) -> list[str]:
    """Those asked for, and any other that the book needs."""
    return list(dict.fromkeys([*shock.sexes, *([] if "total" in shock.sexes else sexes_in(policies))]))


def factor_history(job: Job, population: pd.DataFrame, sex: str) -> pd.DataFrame:
    shock, section = job.study.shock, job.study.population
    assert shock
    assert shock.years
    assert section
    if not (population["sex"] == sex).any():
        if not (population["sex"] == "total").any():
            raise job.refusal("shock.sexes", f"the population has no {sex} rates", "Give a population that has them")
        warn(f"The population has no {sex} rates, so its total gives the {sex} improvement factors.")
        sex = "total"
    try:
        rates = band_rates(population[population["sex"] == sex], shock.bands)
    except OrsaflowError as error:
        raise job.refusal("shock.bands", error, "Change the bands or the population") from None
    try:
        return improvements(rates, shock.years, shock.step, section.exclude_years)
    except OrsaflowError as error:
        raise job.refusal("shock.years", error, "Take more years, a shorter step or wider bands") from None


def settle_factors(job: Job, population: pd.DataFrame, policies: pd.DataFrame | None) -> Study:
    study = job.study
    assert study.shock
    years = job.years_within(population, "shock.years", study.shock.years, DEFAULT_HISTORY)
    settled = study.changed("shock", years=years)
    for sex in factor_sexes(study.shock, policies):
        factor_history(Job(settled, job.sources), population, sex)
    return settled


def grid_sexes(shock: Shock, basis: Basis) -> list[str]:
    return [sex for sex in ("male", "female") if sex in basis and {sex, "total"}.intersection(shock.sexes)]


def settle_grid(job: Job, basis: Basis) -> Study:
    """Ages that the study names must be covered by the basis. Default ones that are not are left out."""
    study, shock = job.study, job.study.shock
    assert shock
    if lacking := [sex for sex in shock.sexes if sex != "total" and sex not in basis]:
        warn(f"The basis has no {some(lacking)} table, so the grids leave that sex out.")
    uncovered = {}
    for sex in grid_sexes(shock, basis):
        for age in shock.ages:
            try:
                life = ModelLife.on(basis[sex], sex, age, study.valuation_date.year, shock.terms)
            except OrsaflowError as error:
                uncovered[age] = error
            else:
                if not life.whole_life:
                    warn(f"{basis[sex].name} does not end, so the grids have no whole-life term. A closure gives one.")
    if uncovered and "ages" in shock.model_fields_set:
        cause = next(iter(uncovered.values()))
        raise job.refusal("shock.ages", cause, f"Leave out {some(uncovered)}, shorten the terms, or name a closure")
    if uncovered:
        warn(f"The grids leave out the ages {some(uncovered)}, which the basis does not cover for every term.")
    return study.changed("shock", ages=[age for age in shock.ages if age not in uncovered])
