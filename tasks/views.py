"""The book's longevity capital under each view."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from orsaflow.actuarial.liabilities.pooled import PooledBook
from orsaflow.actuarial.liabilities.valuation import value_book
from orsaflow.actuarial.longevity.scenarios import Scenarios
from orsaflow.actuarial.longevity.views import AgeBands, View, histogram, simulated_view, standard_view
from orsaflow.actuarial.montecarlo import Surfaces
from orsaflow.plans.job import Job
from orsaflow.runtime.chunks import mapper
from orsaflow.runtime.step import results, step
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study import FORECAST
from orsaflow.tasks.calibration import towers
from orsaflow.tasks.fitting import Bootstraps, Forecasts
from orsaflow.tasks.projection import basis_with
from orsaflow.tasks.valuation import ValuedBook


@dataclass(frozen=True)
class BandedBook:
    valued: ValuedBook
    pooled: PooledBook
    bands: AgeBands


@step("Pool like policies")
def pool_policies(valued: ValuedBook) -> BandedBook:
    bands = AgeBands.of(valued.book.age)
    return BandedBook(valued, PooledBook(valued.book, valued.q, valued.curve, bands.of_policy), bands)


@step("Standard view: the flat 20%")
def view_standard(book: BandedBook) -> Tables:
    cost = book.valued.valuation.shocked - book.valued.valuation.best_estimate
    return _tables("standard", standard_view(book.bands.add_up(cost)), book)


@step("Towers Perrin view")
def view_towers(job: Job, factors: Tables, book: BandedBook) -> Tables:
    scenarios = towers(job.study, factors).simulate(book.pooled.cohorts, book.pooled.q)
    return _tables("towers", _simulated(job, book, scenarios, from_median=True), book)


@step("Run-off view under {model}")
def view_run_off(job: Job, forecasts: Forecasts, bootstraps: Bootstraps | None, book: BandedBook, model: str) -> Tables:
    """Every model's figure goes to `model_risk`. The first model's is also the view."""
    study, pooled = job.study, book.pooled
    assert study.forecast
    scenarios = Scenarios(forecasts, pooled.cohorts, pooled.q, study.seed)
    view = _simulated(job, book, scenarios.run_off(study.forecast.scenarios, bootstraps))
    risk = view.figures().iloc[-1:].assign(model=model)
    if study.basis_uses(FORECAST):
        q = book.valued.book.rates(basis_with(study, book.valued.basis, forecasts))
        risk["best_estimate"] = value_book(book.valued.book, q, q, book.valued.curve).best_estimate.sum()
    return results(_tables("run_off", view, book) if model == study.forecast.models[0] else {}, model_risk=risk)


@step("One-year view, refitting in every scenario")
def view_one_year(job: Job, forecasts: Forecasts, book: BandedBook) -> Tables:
    assert job.study.forecast
    scenarios = Scenarios(forecasts, book.pooled.cohorts, book.pooled.q, job.study.seed)
    return _tables("one_year", _simulated(job, book, scenarios.one_year(job.study.forecast.scenarios)), book)


def _simulated(job: Job, book: BandedBook, surfaces: Surfaces, from_median: bool = False) -> View:
    each_chunk = mapper(job.study, f"Simulate {surfaces.name}", threads=True)
    return simulated_view(book.pooled, surfaces, from_median, each_chunk)


def _tables(name: str, view: View, book: BandedBook) -> Tables:
    figures = view.figures().assign(view=name)
    by_age: pd.DataFrame = figures.iloc[:-1].assign(
        band_start=book.bands.starts,
        policies=np.bincount(book.bands.of_policy),
        best_estimate=book.pooled.best_estimate(),
    )
    scenarios = 0 if view.losses is None else len(view.losses)
    return results(
        {} if view.losses is None else {"loss_distribution": histogram(view.losses).assign(view=name)},
        longevity_views=figures.iloc[-1:].assign(scenarios=scenarios, failed_refits=view.failed_refits),
        longevity_views_by_age=by_age,
    )
