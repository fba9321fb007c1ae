"""From the lives to raw rates, graduations, their validation and the chosen table."""

from collections.abc import Mapping
from typing import NamedTuple

from orsaflow.plans.experience import ExperiencePlan
from orsaflow.plans.reading import Inputs
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks.experience.certification import Chosen, choose_table, follow_up_reference, validate_graduation
from orsaflow.tasks.experience.graduation import Data, Graduations, graduate, prepare_experience
from orsaflow.tasks.experience.raw_rates import compute_exposure, estimate_raw_rates


class Graduated(NamedTuple):
    tables: list[Tables]
    settled: Mapping[str, object]  # the study keys whose defaults depend on the exposure
    data: Data
    fits: Mapping[str, Graduations]  # by method
    chosen: Chosen
    certification: Tables


@stage("experience")
def experience(plan: ExperiencePlan, inputs: Inputs) -> Graduated:
    lives, graduation = inputs.insured, plan.graduation
    exposure = compute_exposure(plan.observation, plan.placing, lives)
    raw_rates = estimate_raw_rates(exposure, lives)
    data = prepare_experience(graduation, exposure, inputs.references or {})
    followed = follow_up_reference(graduation, data)
    fits = {method: graduate(graduation, data, method) for method in graduation.methods}
    tested = [validate_graduation(graduation, data, fit, method) for method, fit in fits.items()]
    chosen, certification = choose_table(graduation, exposure, data, fits, tested) if fits else ({}, {})
    settled = {"experience.ages": exposure.ages, "experience.reference.male_share": exposure.male_share}
    return Graduated([exposure.tables, raw_rates, certification, followed], settled, data, fits, chosen, certification)
