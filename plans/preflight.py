"""Reads everything and checks that the inputs fit together, without Prefect.

The plans are imported where they are needed: they bring scipy, which a plain `check` can do without.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import pandas as pd

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.errors import Faults
from orsaflow.plans import book_checks
from orsaflow.plans.curves import curve_of, extrapolation_of
from orsaflow.plans.job import Job, sexes_in
from orsaflow.readers.users.lives import Lives
from orsaflow.schemas.study import EXPERIENCE, FORECAST
from orsaflow.schemas.study.book import BookName

Value = TypeVar("Value")
Bases = dict[str, Basis]  # by the key of the study's section


@dataclass(frozen=True)
class Inputs:
    population: pd.DataFrame | None = None
    curve: Curve | None = None
    annuities: pd.DataFrame | None = None
    loans: pd.DataFrame | None = None
    assets: pd.DataFrame | None = None
    lives: Lives | None = None
    bases: Bases = field(default_factory=dict)

    @property
    def books(self) -> dict[BookName, pd.DataFrame]:
        both: dict[BookName, pd.DataFrame | None] = {"annuities": self.annuities, "loans": self.loans}
        return {name: policies for name, policies in both.items() if policies is not None}


def check_job(job: Job, faults: Faults) -> Job:
    """Raises every fault at once, with those already found."""

    def read(section: str, reader: Callable[[], Value]) -> Value | None:
        with faults.gather():
            return reader() if job.has(section) else None
        return None

    read("experience", job.references)
    read("loans.disability", job.disability_tables)
    inputs = Inputs(
        curve=read("curve", partial(curve_of, job)),
        population=read("population", job.population),
        bases={key: own for key in job.study.bases() if (own := read(key, partial(job.basis, key))) is not None},
        annuities=read("annuities", job.policies),
        loans=read("loans", job.loans),
        assets=read("assets", job.assets),
        lives=read("experience", job.lives),
    )
    with faults.gather():
        job = settle(job, inputs)
    faults.refuse()
    return job


def settle(job: Job, inputs: Inputs) -> Job:
    """Checks the inputs against each other, and fills in the defaults that depend on them."""
    faults = Faults()
    job = _settle_tables(job, inputs, faults)
    bases: Bases = {}
    for key, tables in inputs.bases.items():
        with faults.gather():
            outlined = {**tables, **_outlines(job, key, inputs)}
            if len(outlined) == len(job.study.bases()[key].tables):  # else a faulty forecast, reported already
                bases[key] = outlined
    _check_books(job, replace(inputs, bases=bases), faults)
    job = _settle_simulations(job, replace(inputs, bases=bases), faults)
    faults.refuse()
    return job


def _settle_tables(job: Job, inputs: Inputs, faults: Faults) -> Job:
    if inputs.lives is not None:
        from orsaflow.plans.experience import settle_experience

        with faults.gather():
            job = replace(job, study=settle_experience(job, inputs.lives))
    if job.study.forecast and inputs.population is not None:
        from orsaflow.plans.forecast import settle_forecast

        with faults.gather():
            job = replace(job, study=settle_forecast(job, inputs.population, inputs.annuities))
    return job


def _outlines(job: Job, key: str, inputs: Inputs) -> Basis:
    """Stand-ins for the tables that the run will fit."""
    study = job.study.on_basis(key)
    found: dict[str, MortalityTable] = {}
    if study.basis_uses(EXPERIENCE):
        from orsaflow.plans.experience import outline_experience

        found |= outline_experience(study)
    if study.basis_uses(FORECAST) and inputs.population is not None:
        from orsaflow.plans.forecast import outline_tables, settle_forecast

        found |= outline_tables(settle_forecast(replace(job, study=study), inputs.population, None))
    return found


def _check_books(job: Job, inputs: Inputs, faults: Faults) -> None:
    with faults.gather():
        book_checks.check_parameters(job)
    with faults.gather():
        if inputs.curve:
            extrapolation_of(job, inputs.curve)
    with faults.gather():
        if inputs.loans is not None:
            book_checks.check_loans(job, inputs.loans)
    if inputs.annuities is not None:
        book_checks.warn_of_late_starts(job, inputs.annuities)
    for book, policies in inputs.books.items():
        with faults.gather():
            book_checks.check_cover(job, book, policies, inputs.bases)


def _settle_simulations(job: Job, inputs: Inputs, faults: Faults) -> Job:
    if shock := job.study.shock:
        from orsaflow.plans.shock import settle_factors, settle_grid

        with faults.gather():
            if shock.mean is None and inputs.population is not None:
                job = replace(job, study=settle_factors(job, inputs.population, inputs.annuities))
        with faults.gather():
            if "basis" in inputs.bases:
                job = replace(job, study=settle_grid(job, inputs.bases["basis"]))
    if job.has("economic_capital") and inputs.curve and inputs.assets is not None:
        from orsaflow.plans.economic_capital import settle_economic

        sexes = {*sexes_in(inputs.annuities), *(() if inputs.loans is None else inputs.loans["sex"])}
        with faults.gather():
            job = replace(job, study=settle_economic(job, inputs.curve, inputs.assets, sexes))
    return job
