"""Reads everything and checks that the inputs fit together, without Prefect."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from orsaflow.actuarial.liabilities.annuities import start_a_day_late
from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.errors import Fault, Faults, InputError, name_lines, warn
from orsaflow.readers.lives import Lives
from orsaflow.tasks.experience_plan import outline_experience, settle_experience
from orsaflow.tasks.forecast_plan import outline_tables, settle_forecast
from orsaflow.tasks.job import Job
from orsaflow.tasks.shock_plan import settle_factors, settle_grid

Value = TypeVar("Value")


def check_job(job: Job, faults: Faults) -> Job:
    """Raises every fault at once, with those already found."""

    def read(section: str, reader: Callable[[], Value]) -> Value | None:
        with faults.gather():
            return reader() if job.has(section) else None
        return None

    read("curve", job.curve)
    read("experience", job.references)
    readers = {"population": job.population, "basis": job.basis, "annuities": job.policies, "experience": job.lives}
    inputs: list[Any] = [read(section, reader) for section, reader in readers.items()]
    with faults.gather():
        job = settle(job, *inputs)
    faults.refuse()
    return job


def settle(
    job: Job, population: pd.DataFrame | None, basis: Basis | None, policies: pd.DataFrame | None, lives: Lives | None
) -> Job:
    """Checks the inputs against each other, and fills in the defaults that depend on them."""
    faults = Faults()
    outlines = outline_experience(job.study)
    if lives is not None:
        with faults.gather():
            job = replace(job, study=settle_experience(job, lives))
    if job.study.forecast and population is not None:
        with faults.gather():
            job = replace(job, study=settle_forecast(job, population, policies))
            outlines |= outline_tables(job.study)
    if basis is not None and job.study.basis:
        basis = {**basis, **outlines}
        basis = basis if len(basis) == len(job.study.basis.tables) else None  # a faulty forecast is reported already
    if basis is not None and policies is not None:
        _warn_of_late_starts(job, policies)
        with faults.gather():
            check_cover(job, basis, policies)
    if job.study.shock and job.study.shock.mean is None and population is not None:
        with faults.gather():
            job = replace(job, study=settle_factors(job, population, policies))
    if job.study.shock and basis is not None:
        with faults.gather():
            job = replace(job, study=settle_grid(job, basis))
    faults.refuse()
    return job


def _warn_of_late_starts(job: Job, policies: pd.DataFrame) -> None:
    late = start_a_day_late(policies, job.study.valuation_date)
    if late.sum() > (policies["start_date"] > pd.Timestamp(job.study.valuation_date)).sum() / 20:  # more than by chance
        warn(
            f"{job.sources['annuities.file'].name}, {name_lines(policies['line'][late].tolist())}: start_date is "
            "one day into a period, so that period is not paid. If it should be, give the day before."
        )


def check_cover(job: Job, basis: Basis, policies: pd.DataFrame) -> None:
    faults = []
    for gap in job.book(policies).gaps(basis):
        prefix = "spouse_" if gap.spouse else ""
        column = f"{prefix}birth_date"
        if gap.sex not in basis:
            column, cause, remedy = (
                f"{prefix}sex",
                f"the basis has no {gap.sex} table",
                f"Add basis.{gap.sex}",
            )
        elif gap.at_once:
            cause = f"{basis[gap.sex].name} has no rate for this generation at its age today, such as {gap.age}"
            remedy = f"Check the date, or use a table that covers it; this one has {basis[gap.sex].reach}"
        else:
            cause = f"payments can outlast {basis[gap.sex].name}, which stops at age {gap.age - 1} without a q of 1"
            remedy = 'End the table with q = 1, or name a closure under [basis], such as closure = "kannisto"'
            if basis[gap.sex].axis:
                remedy += "; no closure makes up for years or generations that it cuts short"
        lines = policies["line"].iloc[gap.policies].tolist()
        faults.append(Fault(job.sources["annuities.file"].name, cause, remedy, lines, column))
    if faults:
        raise InputError(*faults)
