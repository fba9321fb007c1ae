"""What `[experience]` asks for, given the lives: the window, whose tables, and their references. No Prefect."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.quality import doubts
from orsaflow.actuarial.experience.reference import Reference
from orsaflow.actuarial.tables.closure import LAST_AGE
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.errors import some, warn
from orsaflow.plans.job import Job
from orsaflow.readers.users.lives import Lives
from orsaflow.schemas.inputs import LIVES_BY_AGES, LIVES_BY_DATES
from orsaflow.schemas.study import EXPERIENCE, Study
from orsaflow.schemas.study.experience import LivesFile
from orsaflow.tasks.handover import once

TAIL = 0.01  # of the deaths, left out on each side by the default ages


def settle_experience(job: Job, lives: Lives) -> Study:
    study, section, frame = job.study, job.study.experience, lives.frame
    assert section
    if lives.form is LIVES_BY_DATES:
        start, end = section.start or frame["entry_date"].min().date(), section.end or study.valuation_date
        inside = (frame["entry_date"] <= pd.Timestamp(end)) & ~(frame["exit_date"] < pd.Timestamp(start))
        if start > end or not inside.any():
            raise job.refusal("experience.start", f"no life is observed from {start} to {end}", "Change start or end")
        last_exit = frame["exit_date"][frame["exit_date"] <= pd.Timestamp(end)].max()
        if not (frame["exit_date"] <= pd.Timestamp(end)).all() and (pd.Timestamp(end) - last_exit).days > 365:
            warn(f"The lives are observed to {end}, but nobody leaves after {last_exit.year}. Is experience.end right?")
        study = study.changed("experience", start=start, end=end)
    elif (section.start or section.end or section.exclude_years) and (
        "year" not in frame or frame["year"].isna().all()
    ):
        raise job.refusal("experience", "the lives have no dates", "Remove start, end and exclude_years")
    elif lives.form is not LIVES_BY_AGES and counts_within(frame, section.start, section.end).empty:
        raise job.refusal("experience.start", "no whole year of the counts is in the window", "Change start or end")

    account_of(job, lives, len(frame))  # for its warnings, so that `check` gives them too
    sexes = sexes_of(lives, section.unisex)
    wanted = [sex for sex, name in study.basis.tables.items() if name == EXPERIENCE] if study.basis else []
    if "total" not in sexes and (lacking := [sex for sex in wanted if sex not in sexes]):
        raise job.refusal("basis", f"the lives give no {some(lacking)} table", "Name another, or set experience.unisex")
    if section.age_ranges and not (
        section.ages and all(section.ages[0] <= a and b <= section.ages[1] for a, b in section.age_ranges)
    ):
        raise job.refusal("experience.age_ranges", "the ranges must lie within ages", "Give ages that hold them all")
    return study


def account_of(job: Job, lives: Lives, used: int) -> dict[str, int]:
    """Rows read, set aside, used and doubtful."""
    aside = {f"Set aside: {cause}": count for cause, count in lives.set_aside.items()}
    account = {"Rows read": lives.rows_read, "Rows set aside": lives.rows_read - len(lives.frame), **aside}
    account |= {"Rows outside the window": len(lives.frame) - used, "Rows used": used}
    if "outcome" in lives.frame:
        source, day, section = job.sources["experience.file"], job.study.valuation_date, job.study.experience
        assert section
        options = repr([getattr(section, key) for key in LivesFile.model_fields])
        # A run checks the lives before Prefect starts, again in the flow, and then counts them.
        account |= once(("doubts", source.sha256, options, day), lambda: doubts(lives.frame, source.name, day))
    return account


def sexes_of(lives: Lives, unisex: bool) -> list[str]:
    present = set(lives.frame["sex"].unique())
    return ["total"] if unisex else [sex for sex in ("male", "female", "total") if sex in present]


def counts_within(counts: pd.DataFrame, start: date | None, end: date | None) -> pd.DataFrame:
    """Counts cannot be cut, so only whole years of the window are kept."""
    first = start.year + ((start.month, start.day) != (1, 1)) if start else -np.inf
    last = end.year - ((end.month, end.day) != (12, 31)) if end else np.inf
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


def outline_experience(study: Study) -> dict[str, MortalityTable]:
    """A stand-in, so that a study is checked before any graduation. An experience table covers every age."""
    rates = pd.DataFrame({"age": range(LAST_AGE + 1), "q": [0.5] * LAST_AGE + [1]})
    tables = study.basis.tables if study.basis else {}
    return {
        sex: MortalityTable.from_frame(rates, "the experience table") for sex in tables if tables[sex] == EXPERIENCE
    }
