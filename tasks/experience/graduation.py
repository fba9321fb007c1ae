"""Graduating the raw rates by each method."""

from collections.abc import Mapping

from orsaflow.actuarial.experience.comparison import Graduated
from orsaflow.actuarial.experience.graduation import Experience, NotFitted
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.errors import refusal, some, warn
from orsaflow.plans.experience import reference_for
from orsaflow.plans.graduation import GraduationPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.study.population import PANDEMIC_YEARS
from orsaflow.tasks.experience.raw_rates import Exposure

Data = Mapping[str, Experience]  # by sex
Graduations = Mapping[str, Graduated | NotFitted]  # of one method, by sex


@step("Place the experience against its reference")
def prepare_experience(plan: GraduationPlan, exposure: Exposure, references: Mapping[str, MortalityTable]) -> Data:
    by_sex = {}
    for sex, cells in plan.counted(exposure.tables["exposures"]).groupby("sex", sort=False):
        reference = reference_for(str(sex), references, exposure.male_share or 0)
        data = by_sex[str(sex)] = Experience.of(cells, exposure.ages, reference)
        if (unexposed := cells["deaths"][cells["age"].between(*exposure.ages)].sum() - data.deaths.sum()) > 1e-6:
            warn(f"{unexposed:g} {sex} deaths are in cells with no exposure, and the graduation cannot count them.")
        if len(data.years) and reference.by_year and (borrowed := reference.borrowed(data.age, data.year)).any():
            warn(f"{reference.name} lacks {borrowed.sum():,} observed cells; they take its nearest generation or year.")
        if plan.methods and (pandemic := [year for year in PANDEMIC_YEARS if year in data.years]):
            warn(f"The graduation includes the pandemic years {some(pandemic)}. See experience.exclude_years.")
    if len(by_sex) < exposure.tables["exposures"]["sex"].nunique():
        raise refusal("experience.exclude_years", "no year is left", "Exclude fewer, or widen the window")
    return by_sex


@step("Graduate by {method}")
def graduate(plan: GraduationPlan, data: Data, method: str) -> Graduations:
    fits: dict[str, Graduated | NotFitted] = {}
    for sex, experience in data.items():
        try:
            fits[sex] = plan.graduator(method, experience).graduate(experience, plan.age_ranges)
        except NotFitted as cause:
            fits[sex] = cause.with_traceback(None)
            warn(f"{method} cannot be fitted to the {sex} lives: {cause}.")
    return fits
