"""From a study's inputs to its result tables."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from orsaflow.flows.balance_sheet import own_risk_and_solvency, standard_formula, value_books
from orsaflow.flows.economic_capital import economic_capital
from orsaflow.flows.estimation_risk import Graduating, estimation_risk
from orsaflow.plans.job import Job
from orsaflow.plans.preflight import Inputs
from orsaflow.schemas.results.catalogue import Tables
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

Models = dict[str, tuple[fitting.Forecasts, fitting.Bootstraps | None]]  # by name, the one in use first


class Mortality(NamedTuple):
    """A study once its files are read and its tables are fitted."""

    job: Job
    inputs: Inputs
    models: Models
    tables: list[Tables]
    graduating: Graduating | None


def calculate(job: Job) -> tuple[Job, list[Tables]]:
    job, inputs, models, found, graduating = fit_mortality(job)
    study = job.study
    if inputs.curve:
        found.append(valuation.tabulate_curve(job, inputs.curve))
    factors = calibration.estimate_factors(job, inputs.population, inputs.annuities) if study.shock else None
    if factors:
        found.append(factors)
    if factors and study.basis:
        found.append(calibration.calibrate_shock(job, factors, inputs.bases["basis"], inputs.curve))
    if not (study.books or study.assets):
        return job, found

    valued = value_books(job, inputs)
    insurer, tables = standard_formula(job, inputs, valued)
    tables += estimation_risk(study, graduating, insurer.portfolio)
    longevity = (
        _longevity_views(job, views.pool_policies(valued.annuities), factors, models) if valued.annuities else []
    )
    found += tables + longevity
    if study.economic_capital:
        found += economic_capital(job, insurer, _in_use(models) if models else None)
    if study.orsa:
        found += own_risk_and_solvency(job, insurer, longevity)
    return job, found


def fit_mortality(job: Job) -> Mortality:
    inputs = _read(job)
    job = ingestion.check_inputs(job, inputs)
    models, found = _fit_models(job, inputs.population)
    chosen: certification.Chosen = {}
    graduating = None
    if inputs.lives is not None:
        job, chosen, tables, graduating = _study_experience(job, inputs.lives)
        found += tables
    bases = dict(inputs.bases)
    for key in bases:
        study = job.study.on_basis(key)
        if study.basis_uses(FORECAST):
            bases[key] = projection.forecast_basis(replace(job, study=study), bases[key], _in_use(models))
        if study.basis_uses(EXPERIENCE):
            bases[key] = certification.experience_basis(study, bases[key], chosen)
    return Mortality(job, replace(inputs, bases=bases), models, found, graduating)


def _read(job: Job) -> Inputs:
    study = job.study
    return Inputs(
        population=ingestion.read_population(job) if study.population else None,
        curve=ingestion.read_curve(job) if study.curve else None,
        bases=ingestion.read_bases(job) if study.bases() else {},
        annuities=ingestion.read_annuities(job) if study.annuities else None,
        loans=ingestion.read_loans(job) if study.loans else None,
        assets=ingestion.read_assets(job) if study.assets else None,
        lives=ingestion.read_lives(job) if study.experience else None,
    )


def _study_experience(
    job: Job, lives: ingestion.Lives
) -> tuple[Job, certification.Chosen, list[Tables], Graduating | None]:
    observed = raw_rates.observe(job, raw_rates.compute_exposure(job, lives))
    job, study = observed.job, observed.job.study
    found = [observed.tables, raw_rates.estimate_raw_rates(observed, lives)]
    data = graduation.prepare_experience(observed, ingestion.read_references(job))
    followed = certification.follow_up_reference(study, data)
    if not (study.experience and study.experience.methods):
        return job, {}, [*found, followed], None
    fits = {str(method): graduation.graduate(study, data, method) for method in study.experience.methods}
    tested = [certification.validate_graduation(study, data, fit, method) for method, fit in fits.items()]
    chosen, tables = certification.choose_table(observed, data, fits, tested)
    return job, chosen, [*found, tables, followed], Graduating(data, fits, tables)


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
