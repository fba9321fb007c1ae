"""The mortality bases: which of their tables the run will fit, and stand-ins to check the books against till then."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.tables.closure import LAST_AGE, end_age
from orsaflow.actuarial.tables.table import OLDEST, MortalityTable
from orsaflow.schemas.study import EXPERIENCE, FORECAST, OWN_BASIS, Study


@dataclass(frozen=True)
class BasisPlan:
    key: str  # of the study's section
    on_forecast: tuple[str, ...]  # sexes
    on_experience: tuple[str, ...]
    factor: float
    year: int  # of valuation
    values_annuities: bool

    @property
    def takes(self) -> set[str]:
        return {stage for stage, sexes in ((FORECAST, self.on_forecast), (EXPERIENCE, self.on_experience)) if sexes}


def plan_bases(study: Study) -> dict[str, BasisPlan]:
    annuities_on = {study.basis_key("annuities", name) for name in (OWN_BASIS, *study.table_impact) if study.annuities}
    return {
        key: BasisPlan(
            key,
            tuple(sex for sex, table in section.tables.items() if table == FORECAST),
            tuple(sex for sex, table in section.tables.items() if table == EXPERIENCE),
            section.factor,
            study.valuation_date.year,
            key in annuities_on,
        )
        for key, section in study.bases().items()
    }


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
