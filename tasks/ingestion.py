"""Files to validated frames."""

import pandas as pd

from orsaflow.actuarial.curve import Curve as Curve
from orsaflow.actuarial.liabilities.cohorts import Basis as Basis
from orsaflow.readers.lives import Lives as Lives
from orsaflow.tasks.job import Job
from orsaflow.tasks.preflight import settle
from orsaflow.tasks.step import step


@step("Read the population")
def read_population(job: Job) -> pd.DataFrame:
    return job.population()


@step("Read the curve")
def read_curve(job: Job) -> Curve:
    return job.curve()


@step("Read the mortality tables")
def read_basis(job: Job) -> Basis:
    return job.basis()


@step("Read the annuities")
def read_annuities(job: Job) -> pd.DataFrame:
    return job.policies()


@step("Read the lives")
def read_lives(job: Job) -> Lives:
    return job.lives()


@step("Read the reference tables")
def read_references(job: Job) -> Basis:
    return job.references()


@step("Check that the inputs fit together")
def check_inputs(
    job: Job, population: pd.DataFrame | None, basis: Basis | None, policies: pd.DataFrame | None, lives: Lives | None
) -> Job:
    return settle(job, population, basis, policies, lives)
