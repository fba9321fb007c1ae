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
from orsaflow.actuarial.tables.closure import LAST_AGE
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

    def table_years(self, data: Experience) -> np.ndarray:
        """From the first year observed until those born by the valuation date have died."""
        return np.arange(data.years.min(initial=self.year), self.year + LAST_AGE + 2)

    def graduator(self, method: str, data: Experience) -> Graduator:
        return Graduator(self.methods[method], self.table_years(data), self.closure)

    def counted(self, exposures: pd.DataFrame) -> pd.DataFrame:
        return exposures[~exposures["year"].isin(self.exclude_years)]


def plan_graduation(section: study.Experience, year: int) -> GraduationPlan:
    return GraduationPlan(
        year,
        {name: _method(name, section) for name in section.methods},
        section.method,
        section.age_ranges,
        section.exclude_years,
        section.holdout_years,
        section.closure,
        section.prudence,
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
