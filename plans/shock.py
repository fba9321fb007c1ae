"""What `[shock]` asks for, given the data: whose factors, over which years, on which model lives."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.longevity.factors import band_rates, improvements
from orsaflow.actuarial.longevity.grid import ModelLife
from orsaflow.actuarial.longevity.towers import Towers
from orsaflow.errors import OrsaflowError, refusal, some, warn
from orsaflow.plans.bases import BasisPlan
from orsaflow.plans.job import Job
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study.shock import Shock
from orsaflow.sentences import say

DEFAULT_HISTORY = 30  # years


@dataclass(frozen=True)
class GivenFactors:
    sexes: tuple[str, ...]
    bands: list[int]
    mean: list[float]
    sd: list[float]


@dataclass(frozen=True)
class EstimatedFactors:
    sexes: tuple[str, ...]
    bands: list[int]
    years: tuple[int, int]
    step: int
    exclude_years: tuple[int, ...]

    def history(self, population: pd.DataFrame, sex: str) -> pd.DataFrame:
        if not (population["sex"] == sex).any():
            if not (population["sex"] == "total").any():
                raise refusal("shock.sexes", f"the population has no {sex} rates", "Give a population that has them")
            warn(
                say(
                    "factors-from-total",
                    "The population has no {sex} rates, so its total gives the {sex} improvement factors.",
                    sex=sex,
                )
            )
            sex = "total"
        try:
            rates = band_rates(population[population["sex"] == sex], self.bands)
        except OrsaflowError as error:
            raise refusal("shock.bands", error, "Change the bands or the population") from None
        try:
            return improvements(rates, self.years, self.step, self.exclude_years)
        except OrsaflowError as error:
            raise refusal("shock.years", error, "Take more years, a shorter step or wider bands") from None


@dataclass(frozen=True)
class Draws:
    per_year: bool
    scenarios: int
    seed: int

    def on(self, factors: Tables) -> Towers:
        return Towers(factors["improvement_factors"], self.per_year, self.scenarios, self.seed)


@dataclass(frozen=True)
class GridPlan:
    basis: BasisPlan
    sexes: list[str]
    ages: list[int]
    terms: list[int]


@dataclass(frozen=True)
class ShockPlan:
    factors: GivenFactors | EstimatedFactors
    draws: Draws
    grid: GridPlan | None  # none without a basis

    @property
    def settled(self) -> dict[str, object]:
        """The study keys whose defaults depend on the data."""
        settled: dict[str, object] = {"ages": self.grid.ages} if self.grid else {}
        return settled | ({"years": self.factors.years} if isinstance(self.factors, EstimatedFactors) else {})


def plan_factors(
    job: Job, shock: Shock, population: pd.DataFrame | None, annuitants: Collection[str]
) -> GivenFactors | EstimatedFactors | None:
    """For the sexes asked for, and any other that the book needs. None if the population could not be read."""
    sexes = tuple(dict.fromkeys([*shock.sexes, *([] if "total" in shock.sexes else annuitants)]))
    if shock.mean is not None and shock.sd is not None:
        return GivenFactors(sexes, shock.bands, shock.mean, shock.sd)
    if population is None:
        return None
    years = job.years_within(population, "shock.years", shock.years, DEFAULT_HISTORY)
    factors = EstimatedFactors(sexes, shock.bands, years, shock.step, job.excluded_years)
    for sex in sexes:
        factors.history(population, sex)
    return factors


def plan_grid(job: Job, shock: Shock, plan: BasisPlan, basis: Basis) -> GridPlan:
    """Ages that the study names must be covered by the basis. Default ones that are not are left out."""
    if lacking := [sex for sex in shock.sexes if sex != "total" and sex not in basis]:
        warn(
            say("grid-sex-missing", "The basis has no {sex} table, so the grids leave that sex out.", sex=some(lacking))
        )
    sexes = [sex for sex in ("male", "female") if sex in basis and {sex, "total"}.intersection(shock.sexes)]
    uncovered = {}
    for sex in sexes:
        for age in shock.ages:
            try:
                life = ModelLife.on(basis[sex], sex, age, plan.year, shock.terms)
            except OrsaflowError as error:
                uncovered[age] = error
            else:
                if not life.whole_life:
                    warn(
                        say(
                            "grid-no-whole-life",
                            "{table} does not end, so the grids have no whole-life term. A closure gives one.",
                            table=basis[sex].name,
                        )
                    )
    if uncovered and "ages" in shock.model_fields_set:
        cause = next(iter(uncovered.values()))
        raise job.refusal("shock.ages", cause, f"Leave out {some(uncovered)}, shorten the terms, or name a closure")
    if uncovered:
        warn(
            say(
                "grid-ages-missing",
                "The grids leave out the ages {ages}, which the basis does not cover for every term.",
                ages=some(uncovered),
            )
        )
    return GridPlan(plan, sexes, [age for age in shock.ages if age not in uncovered], shock.terms)
