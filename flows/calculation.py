"""From a study's inputs to its result tables."""

import pandas as pd

from orsaflow.schemas.catalogue import Tables
from orsaflow.schemas.study import EXPERIENCE, FORECAST
from orsaflow.tasks import (
    calibration,
    certification,
    fitting,
    graduation,
    ingestion,
    projection,
    raw_rates,
    validation,
    valuation,
    views,
)
from orsaflow.tasks.job import Job

Models = dict[str, tuple[fitting.Forecasts, fitting.Bootstraps | None]]  # by name, the one in use first


def calculate(job: Job) -> tuple[Job, list[Tables]]:
    study = job.study
    population = ingestion.read_population(job) if study.population else None
    curve = ingestion.read_curve(job) if study.curve else None
    basis = ingestion.read_basis(job) if study.basis else None
    policies = ingestion.read_annuities(job) if study.annuities else None
    lives = ingestion.read_lives(job) if study.experience else None
    job = ingestion.check_inputs(job, population, basis, policies, lives)

    models, found = _fit_models(job, population)
    if basis is not None and study.basis_uses(FORECAST):
        basis = projection.forecast_basis(job, basis, _in_use(models))
    if lives is not None:
        job, chosen, tables = _study_experience(job, lives)
        found += tables
        if basis is not None and study.basis_uses(EXPERIENCE):
            basis = certification.experience_basis(job.study, basis, chosen)
    if curve:
        found.append(valuation.tabulate_curve(curve))

    return job, found + _longevity(job, population, basis, curve, policies, models)


def _longevity(
    job: Job,
    population: pd.DataFrame | None,
    basis: ingestion.Basis | None,
    curve: ingestion.Curve | None,
    policies: pd.DataFrame | None,
    models: Models,
) -> list[Tables]:
    found = []
    factors = calibration.estimate_factors(job, population, policies) if job.study.shock else None
    if factors:
        found.append(factors)
    if factors and basis:
        found.append(calibration.calibrate_shock(job, factors, basis, curve))

    if policies is not None and basis and curve:
        valued = valuation.value_annuities(job, policies, basis, curve)
        found.append(valuation.compute_capital(job, policies, valued))
        found += _longevity_views(job, views.pool_policies(valued), factors, models)
    return found


def _study_experience(job: Job, lives: ingestion.Lives) -> tuple[Job, certification.Chosen, list[Tables]]:
    observed = raw_rates.compute_exposure(job, lives)
    job, study = observed.job, observed.job.study
    found = [observed.tables, raw_rates.estimate_raw_rates(observed, lives)]
    data = graduation.prepare_experience(observed, ingestion.read_references(job))
    followed = certification.follow_up_reference(study, data)
    if not (study.experience and study.experience.methods):
        return job, {}, [*found, followed]
    fits = {str(method): graduation.graduate(study, data, method) for method in study.experience.methods}
    tested = [certification.validate_graduation(study, data, fit, method) for method, fit in fits.items()]
    chosen, tables = certification.choose_table(observed, data, fits, tested)
    return job, chosen, [*found, tables, followed]


def _fit_models(job: Job, population: pd.DataFrame | None) -> tuple[Models, list[Tables]]:
    section = job.study.forecast
    if not section or population is None:
        return {}, []
    models: Models = {}
    found = []
    for model in section.models:
        forecasts = fitting.fit(job, population, model)
        bootstraps = fitting.bootstrap_parameters(job, forecasts, model) if section.bootstrap != "none" else None
        models[model] = forecasts, bootstraps
        found.append(fitting.tabulate_model(job, forecasts, bootstraps, model))
        found.append(validation.compute_residuals(forecasts, model))
        found.append(validation.backtest_model(job, forecasts, model))
    found.append(projection.project_tables(job, population, _in_use(models)))
    return models, found


def _longevity_views(job: Job, book: views.BandedBook, factors: Tables | None, models: Models) -> list[Tables]:
    found = [views.view_standard(book)]
    if factors:
        found.append(views.view_towers(job, factors, book))
    if job.study.forecast and job.study.forecast.scenarios:
        found += [views.view_run_off(job, *fitted, book, model) for model, fitted in models.items()]
        found.append(views.view_one_year(job, _in_use(models), book))
    return found


def _in_use(models: Models) -> fitting.Forecasts:
    return next(iter(models.values()))[0]
