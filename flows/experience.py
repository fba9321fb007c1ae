"""From the lives to raw rates, graduations, their validation and the chosen table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from orsaflow.plans.experience import ExperiencePlan
from orsaflow.plans.reading import Inputs
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks.experience.certification import Chosen, choose_table, validate_graduation
from orsaflow.tasks.experience.follow_up import follow_up_reference
from orsaflow.tasks.experience.graduation import Data, Graduations, borrow_from_forecast, graduate, prepare_experience
from orsaflow.tasks.experience.offers import Levels, Offers, offer_tables
from orsaflow.tasks.experience.prudence import try_prudence
from orsaflow.tasks.experience.raw_rates import compute_exposure, estimate_raw_rates

if TYPE_CHECKING:  # the study may lack these stages
    from orsaflow.flows.forecast import Fitted


class Graduated(NamedTuple):
    tables: list[Tables]
    settled: Mapping[str, object]  # the study keys whose defaults depend on the exposure
    data: Data
    fits: Mapping[str, Graduations]  # by method, and under "chosen"
    chosen: Chosen
    certification: Tables
    offered: Offers  # the tables that a basis can name
    levels: Levels  # of the chosen tables, by sex


@stage("experience")
def experience(plan: ExperiencePlan, inputs: Inputs, models: Fitted | None = None) -> Graduated:
    lives, graduation = inputs.insured, plan.graduation
    exposure = compute_exposure(plan.observation, plan.placing, lives)
    raw_rates = estimate_raw_rates(exposure, lives)
    references, trends = inputs.references or {}, graduation.trends
    if models:
        references, trends = borrow_from_forecast(plan, references, models.in_use)
    data = prepare_experience(graduation, exposure, references, trends)
    followed = follow_up_reference(graduation, exposure, data)
    fits = {method: graduate(graduation, data, method) for method in graduation.methods}
    tested = [validate_graduation(graduation, exposure, data, fit, method) for method, fit in fits.items()]
    chosen, certification = choose_table(graduation, exposure, data, fits, tested) if fits else ({}, {})
    offered, levels, marked = offer_tables(graduation, fits, certification)
    settled = {"experience.ages": exposure.ages, "experience.reference.male_share": exposure.male_share}
    tables = [exposure.tables, raw_rates, certification, followed]
    if graduation.prudence:
        tables.append(try_prudence(graduation, exposure, data, chosen, inputs.floors))
    return Graduated(tables, settled, data, marked, chosen, certification, offered, levels)
