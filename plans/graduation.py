"""The graduations that `[experience]` asks for, in the engine's terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.bongaarts import bongaarts
from orsaflow.actuarial.experience.comparison import Graduator
from orsaflow.actuarial.experience.graduation import Experience, Method
from orsaflow.actuarial.experience.logits import hinge_logit, logit_line
from orsaflow.actuarial.experience.relational import brass, proportional
from orsaflow.actuarial.experience.whittaker import whittaker_henderson
from orsaflow.actuarial.experience.whole_table import WholeTable
from orsaflow.actuarial.tables.closure import LAST_AGE
from orsaflow.plans.bases import BasisPlan
from orsaflow.plans.improvements import Trends
from orsaflow.schemas.study import Study
from orsaflow.schemas.study import experience as study
from orsaflow.schemas.study.fields import Closure


@dataclass(frozen=True)
class GraduationPlan:
    year: int  # of valuation
    methods: Mapping[str, Method]
    imposed: str | None  # the method that the study chooses, instead of the rule
    age_ranges: list[tuple[int, int]]
    exclude_years: list[int]
    holdout_years: int
    closure: Closure
    prudence: study.Prudence | None
    keeps_trend: bool  # whether a period graduation takes its reference's
    trends: Trends  # that the books' basis puts on the experience, by sex
    trend_on_forecast: tuple[str, ...]
    base_year: int | None  # from which they count, if the basis says
    by_amount: bool
    select_years: int
    full_credibility: float | None  # deaths; None if the reference is not blended in
    technical_rate: float  # of the annuities that compare tables

    def table_years(self, data: Experience) -> np.ndarray:
        """From the first year observed until those born by the valuation date have died."""
        return np.arange(data.years.min(initial=min(self.year, self.base_year or self.year)), self.year + LAST_AGE + 2)

    def graduator(self, method: str, data: Experience) -> Graduator:
        years = self.table_years(data)
        inherited = data.reference.trend(years) if self.keeps_trend else None
        return Graduator(
            self.methods[method], years, self.closure, inherited, data.trend, self.base_year, self.full_credibility
        )

    def with_margin(self, table: WholeTable) -> WholeTable:
        if not (margin := self.prudence):
            return table
        signed = margin.margin * (1 if margin.cover == "death" else -1)
        return table.with_margin(signed, margin.kind == "added", margin.ages)

    def counted(self, exposures: pd.DataFrame) -> pd.DataFrame:
        return exposures[~exposures["year"].isin(self.exclude_years)]


def plan_graduation(whole: Study, section: study.Experience, bases: Mapping[str, BasisPlan]) -> GraduationPlan:
    """The table in use is that of the first book that is valued on the experience."""
    on = (bases[whole.basis_key(book)] for book in whole.books)
    basis = next((basis for basis in on if basis.on_experience), None)
    sexes = basis.on_experience if basis else ()
    for_death = section.prudence.cover == "death" if section.prudence else bool(whole.loans)
    return GraduationPlan(
        whole.valuation_date.year,
        {name: _method(name, section) for name in section.methods},
        section.method,
        section.age_ranges,
        section.exclude_years,
        section.holdout_years,
        section.closure,
        section.prudence,
        any(basis.values_annuities and basis.on_experience for basis in bases.values()) or not for_death,
        {sex: trend for sex, trend in basis.trends.items() if sex in sexes} if basis else {},
        tuple(sex for sex in basis.trend_on_forecast if sex in sexes) if basis else (),
        basis.base_years.get(sexes[0]) if basis else None,
        section.weights == "amount",
        section.select_years,
        section.credibility.full_deaths if section.credibility else None,
        whole.annuities.reserve.technical_rate if whole.annuities and whole.annuities.reserve else 0.0,
    )


def _method(name: str, section: study.Experience) -> Method:
    smoother = section.whittaker_henderson
    axes = [(smoother.order, smoother.smoothing), (smoother.year_order, smoother.year_smoothing)][
        : 1 + smoother.by_year
    ]
    methods: dict[str, Method] = {
        "proportional": partial(proportional, **section.proportional.model_dump()),
        "brass": partial(brass, intercept=section.brass.intercept, criterion=section.criterion),
        "logit": partial(logit_line, criterion=section.criterion),
        "hinge-logit": partial(hinge_logit, criterion=section.criterion),
        "bongaarts": partial(bongaarts, criterion=section.criterion, **section.bongaarts.model_dump()),
        "whittaker-henderson": partial(
            whittaker_henderson,
            orders=[order for order, _ in axes],
            smoothing=[None if value == "auto" else value for _, value in axes],
            fidelity=smoother.criterion,
        ),
    }
    return methods[name]
