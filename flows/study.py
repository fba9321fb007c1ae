"""A study from its files to its report, whole or one stage of it."""

from pathlib import Path
from typing import Any

from prefect import flow
from prefect.runtime import flow_run

from orsaflow.flows.calculation import calculate
from orsaflow.tasks.recording import read_study, recording, store_results, write_report


def _run_name() -> str:
    study = Path(flow_run.parameters["study"])
    return f"{study.parent.name}/{study.name}"


@flow(name="study", flow_run_name=_run_name)
def study_flow(study: Path, workspace: Path | None = None, overrides: dict[str, Any] | None = None) -> str:
    """Runs every section of a study, and returns the run's id.

    Args:
        study: The study's TOML file.
        workspace: The folder for the results.
        overrides: Study keys to change for this run, such as {"shock.scenarios": 20000}.
    """
    return _run("study", study, workspace, overrides)


@flow(name="shock", flow_run_name=_run_name)
def shock_flow(study: Path, workspace: Path | None = None, overrides: dict[str, Any] | None = None) -> str:
    """Calibrates the shock on model lives, and leaves the book alone."""
    return _run("shock", study, workspace, overrides)


@flow(name="forecast", flow_run_name=_run_name)
def forecast_flow(study: Path, workspace: Path | None = None, overrides: dict[str, Any] | None = None) -> str:
    """Fits, validates and projects the mortality models, and leaves the book alone."""
    return _run("forecast", study, workspace, overrides)


@flow(name="experience", flow_run_name=_run_name)
def experience_flow(study: Path, workspace: Path | None = None, overrides: dict[str, Any] | None = None) -> str:
    """Builds and tests the experience table, and leaves the book alone."""
    return _run("experience", study, workspace, overrides)


@flow(name="valuation", flow_run_name=_run_name)
def valuation_flow(study: Path, workspace: Path | None = None, overrides: dict[str, Any] | None = None) -> str:
    """Gives the book's best estimate, SCR and risk margin, with no simulation."""
    return _run("valuation", study, workspace, overrides)


FLOWS = {each.name: each for each in (study_flow, shock_flow, forecast_flow, experience_flow, valuation_flow)}


def _run(stage: str, study: Path, workspace: Path | None, overrides: dict[str, Any] | None) -> str:
    job = read_study(study, overrides, stage)
    with recording(job, workspace, flow_run.id) as run:
        run_id = store_results(run, *calculate(job))
    write_report(workspace, run_id)
    return run_id
