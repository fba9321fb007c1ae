"""What `[experience]` asks for, given the lives: the window, whose tables, and their references."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.reference import Reference
from orsaflow.actuarial.tables.closure import LAST_AGE
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.errors import some, warn
from orsaflow.plans.bases import BasisPlan
from orsaflow.plans.graduation import GraduationPlan, plan_graduation
from orsaflow.plans.job import Job
from orsaflow.plans.reading import InsuredLives
from orsaflow.readers.users.lives import Lives
from orsaflow.schemas.inputs import LIVES_BY_AGES, LIVES_BY_DATES
from orsaflow.schemas.study.experience import Experience
from orsaflow.sentences import say

TAIL = 0.01  # of the deaths, left out on each side by the default ages


@dataclass(frozen=True)
class Observation:
    start: date  # date.min and date.max where lives by ages, or counts, have no window
    end: date
    sexes: tuple[str, ...]
    unisex: bool
    select_years: int


@dataclass(frozen=True)
class Placing:
    """How the exposure is set beside its reference. What is None follows from the exposure."""

    ages: tuple[int, int] | None
    male_share: float | None
    blended: bool  # whether the reference is a blend of the men's and the women's
    ages_by_sex: Mapping[str, tuple[int, int]]  # instead of `ages`


@dataclass(frozen=True)
class ExperiencePlan:
    observation: Observation
    placing: Placing
    graduation: GraduationPlan
    reference_on_forecast: tuple[str, ...]  # sexes

    @property
    def takes(self) -> Collection[str]:
        return ["forecast"] if self.reference_on_forecast or self.graduation.trend_on_forecast else []

    @property
    def settled(self) -> dict[str, object]:
        """The study keys whose defaults depend on the lives."""
        window = {"start": self.observation.start, "end": self.observation.end}
        return {key: day for key, day in window.items() if day not in (date.min, date.max)}


def plan_experience(
    job: Job, section: Experience, lives: InsuredLives, bases: Mapping[str, BasisPlan]
) -> ExperiencePlan:
    start, end = _window(job, section, lives.file)
    present = set(lives.file.frame["sex"].unique())
    sexes = ("total",) if section.unisex else tuple(sex for sex in ("male", "female", "total") if sex in present)
    for basis in bases.values():
        if "total" not in sexes and (lacking := [sex for sex in basis.on_experience if sex not in sexes]):
            remedy = "Name another, or set experience.unisex"
            raise job.refusal(basis.key, f"the lives give no {some(lacking)} table", remedy)
    if section.age_ranges and not (
        section.ages and all(section.ages[0] <= a and b <= section.ages[1] for a, b in section.age_ranges)
    ):
        raise job.refusal("experience.age_ranges", "the ranges must lie within ages", "Give ages that hold them all")
    _check_weights(job, section, lives.file)
    by_sex = {sex: ages for sex, ages in (("male", section.male_ages), ("female", section.female_ages)) if ages}
    if by_sex and (section.age_ranges or "total" in sexes):
        cause = "ages for one sex go with neither age_ranges nor a table for both"
        raise job.refusal(f"experience.{next(iter(by_sex))}_ages", cause, "Give ages instead")
    blended = "total" in sexes and not section.reference.total
    placing = Placing(section.ages, section.reference.male_share, blended, by_sex)
    graduation = plan_graduation(job.study, section, bases)
    return ExperiencePlan(
        Observation(start, end, sexes, section.unisex, section.select_years),
        placing,
        graduation,
        section.reference.on_forecast,
    )


def _check_weights(job: Job, section: Experience, lives: Lives) -> None:
    if "outcome" not in lives.frame:
        if section.select_years or section.weights == "amount":
            cause = "counts have neither amounts nor seniority"
            raise job.refusal("experience", cause, "Give a row for each life, or remove weights and select_years")
    elif section.weights == "amount" and (blank := lives.frame["amount"].isna()).any():
        lines, remedy = lives.frame["line"][blank].tolist(), 'Give every amount, or set weights = "lives"'
        raise job.sources["experience.file"].refusal("the graduation needs an amount", remedy, lines, "amount")


def _window(job: Job, section: Experience, lives: Lives) -> tuple[date, date]:
    frame = lives.frame
    if lives.form is LIVES_BY_DATES:
        start, end = section.start or frame["entry_date"].min().date(), section.end or job.study.valuation_date
        inside = (frame["entry_date"] <= pd.Timestamp(end)) & ~(frame["exit_date"] < pd.Timestamp(start))
        if start > end or not inside.any():
            raise job.refusal("experience.start", f"no life is observed from {start} to {end}", "Change start or end")
        last_exit = frame["exit_date"][frame["exit_date"] <= pd.Timestamp(end)].max()
        if not (frame["exit_date"] <= pd.Timestamp(end)).all() and (pd.Timestamp(end) - last_exit).days > 365:
            warn(
                say(
                    "no-late-exit",
                    "The lives are observed to {end}, but nobody leaves after {year}. Is experience.end right?",
                    end=end,
                    year=last_exit.year,
                )
            )
        return start, end
    if (section.start or section.end or section.exclude_years) and ("year" not in frame or frame["year"].isna().all()):
        raise job.refusal("experience", "the lives have no dates", "Remove start, end and exclude_years")
    start, end = section.start or date.min, section.end or date.max
    if lives.form is not LIVES_BY_AGES and counts_within(frame, start, end).empty:
        raise job.refusal("experience.start", "no whole year of the counts is in the window", "Change start or end")
    return start, end


def counts_within(counts: pd.DataFrame, start: date, end: date) -> pd.DataFrame:
    """Counts cannot be cut, so only whole years of the window are kept."""
    first = start.year + ((start.month, start.day) != (1, 1))
    last = end.year - ((end.month, end.day) != (12, 31))
    year = counts["year"].astype(float)
    return counts[~((year < first) | (year > last))]


def default_ages(exposures: pd.DataFrame) -> tuple[int, int]:
    by_age = exposures.groupby("age")["deaths"].sum()
    share = by_age.cumsum() / by_age.sum() if by_age.sum() else pd.Series(np.linspace(0, 1, len(by_age)), by_age.index)
    return int(share.index[share >= TAIL][0]), min(int(share.index[share >= 1 - TAIL][0]), LAST_AGE - 1)


def reference_for(sex: str, tables: Mapping[str, MortalityTable], male_share: float) -> Reference:
    if sex in tables:
        return Reference(((tables[sex], 1),))
    return Reference.blend(tables["male"], tables["female"], male_share)
