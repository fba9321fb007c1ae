"""Graduating the raw rates by each method."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.bongaarts import bongaarts
from orsaflow.actuarial.experience.comparison import Graduated, Graduator
from orsaflow.actuarial.experience.graduation import Experience, Method, NotFitted
from orsaflow.actuarial.experience.logits import hinge_logit, logit_line
from orsaflow.actuarial.experience.relational import brass, proportional
from orsaflow.actuarial.experience.whittaker import whittaker_henderson
from orsaflow.actuarial.tables.closure import LAST_AGE
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.errors import some, warn
from orsaflow.plans.experience import reference_for
from orsaflow.runtime.step import step
from orsaflow.schemas.study import PANDEMIC_YEARS, Study
from orsaflow.schemas.study import experience as study_experience
from orsaflow.tasks.raw_rates import Observed

Data = Mapping[str, Experience]  # by sex
Graduations = Mapping[str, Graduated | NotFitted]  # of one method, by sex


def _method(name: str, section: study_experience.Experience) -> Method:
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


def table_years(study: Study, data: Experience) -> np.ndarray:
    """From the first year observed until those born by the valuation date have died."""
    year = study.valuation_date.year
    return np.arange(data.years.min(initial=year), year + LAST_AGE + 2)


def graduator(study: Study, method: str, data: Experience) -> Graduator:
    assert study.experience
    return Graduator(_method(method, study.experience), table_years(study, data), study.experience.closure)


def counted(study: Study, exposures: pd.DataFrame) -> pd.DataFrame:
    assert study.experience
    return exposures[~exposures["year"].isin(study.experience.exclude_years)]


@step("Place the experience against its reference")
def prepare_experience(observed: Observed, references: Mapping[str, MortalityTable]) -> Data:
    study, section = observed.job.study, observed.job.study.experience
    assert section
    assert section.ages
    found = {}
    for sex, cells in counted(study, observed.tables["exposures"]).groupby("sex", sort=False):
        reference = reference_for(str(sex), references, section.reference.male_share or 0)
        data = found[str(sex)] = Experience.of(cells, section.ages, reference)
        if (unexposed := cells["deaths"][cells["age"].between(*section.ages)].sum() - data.deaths.sum()) > 1e-6:
            warn(f"{unexposed:g} {sex} deaths are in cells with no exposure, and the graduation cannot count them.")
        if len(data.years) and reference.by_year and (borrowed := reference.borrowed(data.age, data.year)).any():
            warn(f"{reference.name} lacks {borrowed.sum():,} observed cells; they take its nearest generation or year.")
        if section.methods and (pandemic := [year for year in PANDEMIC_YEARS if year in data.years]):
            warn(f"The graduation includes the pandemic years {some(pandemic)}. See experience.exclude_years.")
    if len(found) < observed.tables["exposures"]["sex"].nunique():
        raise observed.job.refusal("experience.exclude_years", "no year is left", "Exclude fewer, or widen the window")
    return found


@step("Graduate by {method}")
def graduate(study: Study, data: Data, method: str) -> Graduations:
    assert study.experience
    found: dict[str, Graduated | NotFitted] = {}
    for sex, own in data.items():
        try:
            found[sex] = graduator(study, method, own).graduate(own, study.experience.age_ranges)
        except NotFitted as cause:
            found[sex] = cause
            warn(f"{method} cannot be fitted to the {sex} lives: {cause}.")
    return found
