"""Files to validated frames."""

import pandas as pd

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.plans.curves import curve_of
from orsaflow.plans.job import Job
from orsaflow.plans.preflight import Bases, Inputs, settle
from orsaflow.readers.users.lives import Lives as Lives
from orsaflow.runtime.step import step


@step("Read the population")
def read_population(job: Job) -> pd.DataFrame:
    return job.population()


@step("Read the curve")
def read_curve(job: Job) -> Curve:
    return curve_of(job)


@step("Read the mortality tables")
def read_bases(job: Job) -> Bases:
    return {key: job.basis(key) for key in job.study.bases()}


@step("Read the annuities")
def read_annuities(job: Job) -> pd.DataFrame:
    return job.policies()


@step("Read the loans")
def read_loans(job: Job) -> pd.DataFrame:
    return job.loans()


@step("Read the assets")
def read_assets(job: Job) -> pd.DataFrame:
    return job.assets()


@step("Read the lives")
def read_lives(job: Job) -> Lives:
    return job.lives()


@step("Read the reference tables")
def read_references(job: Job) -> Basis:
    return job.references()


@step("Check that the inputs fit together")
def check_inputs(job: Job, inputs: Inputs) -> Job:
    return settle(job, inputs)
