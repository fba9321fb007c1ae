"""A study from its files to its report, whole or one stage of it."""

from pathlib import Path
from typing import Any

from prefect import flow
from prefect.runtime import flow_run

from orsaflow.schemas.catalogue import Tables
from orsaflow.tasks import calibration, ingestion, valuation, views
from orsaflow.tasks.job import Job
from orsaflow.tasks.recording import recording, store_results, write_report


@flow(name="study")
def study_flow(study: Path, workspace: Path | None = None, overrides: dict[str, Any] | None = None) -> str:
    """Runs every section of a study, and returns the run's id.

    Args:
        study: The study's TOML file.
        workspace: The folder for the results.
        overrides: Study keys to change for this run, such as {"shock.scenarios": 20000}.
    """
    return _run("study", study, workspace, overrides)


@flow(name="shock")
def shock_flow(study: Path, workspace: Path | None = None, overrides: dict[str, Any] | None = None) -> str:
    """Calibrates the shock on model lives, and leaves the book alone."""
    return _run("shock", study, workspace, overrides)


@flow(name="valuation")
def valuation_flow(study: Path, workspace: Path | None = None, overrides: dict[str, Any] | None = None) -> str:
    """Gives the book's best estimate, SCR and risk margin, with no simulation."""
    return _run("valuation", study, workspace, overrides)


FLOWS = {each.name: each for each in (study_flow, shock_flow, valuation_flow)}


def _run(stage: str, study: Path, workspace: Path | None, overrides: dict[str, Any] | None) -> str:
    job = ingestion.read_study(study, overrides, stage)
    with recording(job, workspace, flow_run.id) as run:
        run_id = store_results(run, *_calculate(job))
    write_report(workspace, run_id)
    return run_id


def _calculate(job: Job) -> tuple[Job, list[Tables]]:
    study = job.study
    population = ingestion.read_population(job) if study.population else None
    curve = ingestion.read_curve(job) if study.curve else None
    basis = ingestion.read_basis(job) if study.basis else None
    policies = ingestion.read_annuities(job) if study.annuities else None
    job = ingestion.check_inputs(job, population, basis, policies)
    found = [valuation.tabulate_curve(curve)] if curve else []

    factors = calibration.estimate_factors(job, population, policies) if study.shock else None
    if factors:
        found.append(factors)
    if factors and basis:
        found.append(calibration.calibrate_shock(job, factors, basis, curve))

    if policies is not None and basis and curve:
        valued = valuation.value_annuities(job, policies, basis, curve)
        found.append(valuation.compute_capital(job, policies, valued))
        book = views.pool_policies(valued)
        found.append(views.view_standard(valued, book))
        if factors:
            found.append(views.view_towers(job, factors, book))
    return job, found
