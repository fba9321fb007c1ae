"""The Towers Perrin calibration: improvement factors, then the shock on model lives."""

from dataclasses import dataclass
from functools import cache
from itertools import chain

import pandas as pd

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.longevity.factors import summarise
from orsaflow.actuarial.longevity.grid import ModelLife, Projection, at_terms, crossing_term
from orsaflow.actuarial.longevity.towers import Towers
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.errors import OrsaflowError, some, warn
from orsaflow.plans.shock import Draws, EstimatedFactors, GivenFactors, GridPlan
from orsaflow.readers.published.mortality_table import official_source, read_mortality_table
from orsaflow.runtime.chunks import mapper
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

NORMALITY_LEVEL = 0.01
# Lives saved are set beside an official table of the other kind than the basis.
_OTHER_KIND = {
    "generational": ("period", {"male": "TH00-02", "female": "TF00-02"}),
    "period": ("generational", {"male": "TGH05", "female": "TGF05"}),
}


@step("Tabulate the given improvement factors")
def given_factors(plan: GivenFactors) -> Tables:
    given = pd.DataFrame({"band_start": plan.bands, "mean": plan.mean, "sd": plan.sd})
    return results(improvement_factors=pd.concat(given.assign(sex=sex) for sex in plan.sexes))


@step("Estimate improvement factors")
def estimate_factors(plan: EstimatedFactors, population: pd.DataFrame) -> Tables:
    history = {sex: plan.history(population, sex) for sex in plan.sexes}
    factors = pd.concat(summarise(own).assign(sex=sex) for sex, own in history.items())
    doubtful = factors[factors["normality_p"] < NORMALITY_LEVEL]
    if len(doubtful):
        bands = some(doubtful["sex"] + " from " + doubtful["band_start"].astype(str), 12)
        warn(
            say(
                "factors-not-normal",
                "The improvement factors fail the normality test at 1% ({said_bands}), yet the projection draws "
                "normal ones.",
                said_bands=bands,
            )
        )
    return results(
        improvement_factors=factors, improvement_history=pd.concat(own.assign(sex=sex) for sex, own in history.items())
    )


@step("Calibrate the shock by age and term")
def calibrate_shock(plan: GridPlan, draws: Draws, factors: Tables, basis: Basis, curve: Curve | None) -> Tables:
    shared = _Grid(draws.on(factors), curve, plan.terms, plan.basis.year)
    lives = [(sex, age, basis[sex]) for sex in plan.sexes for age in plan.ages]
    return results(*chain(*mapper("Simulate the model lives", threads=True)(_Grid.tables, shared, lives)))


@dataclass(frozen=True)
class _Grid:
    model: Towers
    curve: Curve | None
    terms: list[int]
    year: int

    def tables(self, life: tuple[str, int, MortalityTable]) -> list[Tables]:
        sex, age, table = life
        kind = "generational" if table.axis else "period"
        projection = Projection(ModelLife.on(table, sex, age, self.year, self.terms), self.model)
        parts = [
            ("shock_grid", projection.shocks(self.terms)),
            ("lives_saved", projection.lives_saved().assign(table_kind=kind, table_name=table.name)),
        ]
        if self.curve is not None:
            by_term = projection.capital_by_term(self.curve)
            crossing = pd.DataFrame([crossing_term(by_term)], columns=["crossing_term", "crossing_term_se"])
            grid = at_terms(by_term, self.terms, projection.life.whole_life)
            parts += [("scr_by_term", by_term), ("scr_grid", grid), ("crossing_terms", crossing)]
        other_kind, other_tables = _OTHER_KIND[kind]
        other = _official(other_tables[sex])
        try:
            saved = Projection(ModelLife.on(other, sex, age, self.year), self.model).lives_saved()
            parts.append(("lives_saved", saved.assign(table_kind=other_kind, table_name=other.name)))
        except OrsaflowError as error:
            warn(
                say(
                    "lives-saved-one-table",
                    "Lives saved at {age} are given on the basis alone: {said_cause}.",
                    age=age,
                    said_cause=error,
                )
            )
        return [{name: frame.assign(sex=sex, age=age)} for name, frame in parts]


@cache
def _official(name: str) -> MortalityTable:
    return MortalityTable.from_frame(read_mortality_table(official_source(name), FileOptions()), name)
