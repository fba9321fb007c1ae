"""What the experience stage hands on: the tables that a basis can name, and the error in their level."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from orsaflow.actuarial.experience.comparison import Graduated
from orsaflow.actuarial.experience.graduation import NotFitted
from orsaflow.actuarial.experience.level import Level
from orsaflow.actuarial.experience.whole_table import WholeTable
from orsaflow.plans.estimation import CHOSEN
from orsaflow.plans.graduation import GraduationPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study.basis import EXPERIENCE, PRUDENT
from orsaflow.tasks.experience.graduation import Graduations


@dataclass(frozen=True)
class Offer:
    fitted: Graduated
    method: str
    margin: Callable[[WholeTable], WholeTable] | None = None


Offers = Mapping[str, Mapping[str, Offer]]  # by the name that a basis gives, then by sex
Levels = Mapping[str, Level]  # by sex


@step("Offer the tables to the bases")
def offer_tables(
    plan: GraduationPlan, fits: Mapping[str, Graduations], certification: Tables
) -> tuple[Offers, Levels, Mapping[str, Graduations]]:
    """Also gives back the fits with the choice marked, and the chosen ones together."""
    offers = {
        method: {
            sex: Offer(fitted, method)
            for sex, fitted in by_sex.items()
            if isinstance(fitted, Graduated) and not fitted.falls_at
        }
        for method, by_sex in fits.items()
    }
    picks = certification["graduation_comparison"].query("status == 'chosen'").to_dict("records") if fits else []
    chosen = {pick["sex"]: offers[pick["method"]][pick["sex"]] for pick in picks}
    prudent = {sex: Offer(offer.fitted, offer.method, plan.with_margin) for sex, offer in chosen.items()}
    levels = {
        row["sex"]: Level(row["level_sd"], row["by_lives"], None if pd.isna(row["by_amounts"]) else row["by_amounts"])
        for row in certification.get("experience_levels", pd.DataFrame()).to_dict("records")
    }
    marked: dict[str, dict[str, Graduated | NotFitted]] = {method: dict(by_sex) for method, by_sex in fits.items()} | {
        CHOSEN: {}
    }
    for sex, offer in chosen.items():
        marked[CHOSEN][sex] = marked[offer.method][sex] = replace(offer.fitted, chosen=True)
    return offers | {EXPERIENCE: chosen, PRUDENT: prudent}, levels, marked
