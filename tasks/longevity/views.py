"""The book's longevity capital under each view."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.liabilities.pooled import PooledBook
from orsaflow.actuarial.liabilities.valuation import value_book
from orsaflow.actuarial.longevity.components import ONE_YEAR, RUN_OFF
from orsaflow.actuarial.longevity.scenarios import Scenarios
from orsaflow.actuarial.longevity.views import AgeBands, View, histogram, simulated_view, standard_view
from orsaflow.actuarial.montecarlo import Surfaces
from orsaflow.errors import ConvergenceError, warn
from orsaflow.plans.longevity import ViewsPlan
from orsaflow.plans.shock import Draws
from orsaflow.runtime.chunks import mapper
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.sentences import say
from orsaflow.tasks.valuation.bases import with_fitted
from orsaflow.tasks.valuation.books import ValuedBook

if TYPE_CHECKING:  # the study may lack these stages
    from orsaflow.tasks.experience.offers import Offers
    from orsaflow.tasks.forecast.fitting import Bootstraps, Forecasts


@dataclass(frozen=True)
class BandedBook:
    valued: ValuedBook
    pooled: PooledBook
    bands: AgeBands


class ModelView(NamedTuple):
    tables: Tables
    model: str
    horizon: str
    losses: Floats | None  # of the whole book; over one year, on a single year of news


@step("Pool like policies")
def pool_policies(valued: ValuedBook) -> BandedBook:
    bands = AgeBands.of(valued.book.age)
    return BandedBook(valued, PooledBook(valued.book, valued.q, valued.curve, bands.of_policy), bands)


@step("Standard view: the flat 20%")
def view_standard(book: BandedBook) -> Tables:
    cost = book.valued.valuation.shocked - book.valued.valuation.best_estimate
    return _tables("standard", standard_view(book.bands.add_up(cost)), book)


@step("Towers Perrin view")
def view_towers(draws: Draws, factors: Tables, book: BandedBook) -> Tables:
    scenarios = draws.on(factors).simulate(book.pooled.cohorts, book.pooled.q)
    return _tables("towers", _simulated(book, scenarios, from_median=True), book)


@step("Run-off view under {model}")
def view_run_off(
    plan: ViewsPlan,
    forecasts: Forecasts,
    bootstraps: Bootstraps | None,
    offered: Offers,
    book: BandedBook,
    model: str,
    in_use: bool,
) -> ModelView:
    """Every model's figure goes to `model_risk`. The first model's is also the view."""
    pooled = book.pooled
    scenarios = Scenarios(forecasts, pooled.cohorts, pooled.q, plan.seed)
    view = _simulated(book, scenarios.run_off(plan.scenarios, bootstraps))
    risk = view.figures().iloc[-1:].assign(model=model)
    if "forecast" in plan.basis.takes:
        q = book.valued.book.rates(with_fitted(plan.basis, book.valued.basis, offered, forecasts))
        risk["best_estimate"] = value_book(book.valued.book, q, q, book.valued.curve).best_estimate.sum()
    return ModelView(
        results(_tables("run_off", view, book) if in_use else {}, model_risk=risk), model, RUN_OFF, view.losses
    )


@step("One-year view under {model}")
def view_one_year(plan: ViewsPlan, forecasts: Forecasts, book: BandedBook, model: str, in_use: bool) -> ModelView:
    """The model is refitted in every scenario."""
    scenarios = Scenarios(forecasts, book.pooled.cohorts, book.pooled.q, plan.seed)
    try:
        view = _simulated(book, scenarios.one_year(plan.scenarios, plan.gap))
        single_year = _simulated(book, scenarios.one_year(plan.scenarios)) if plan.gap > 1 else view
    except ConvergenceError:
        if in_use:
            raise
        warn(
            say(
                "no-one-year-view",
                "Too many refits of {model} fail, so it has no one-year view and is left out of the one-year range.",
                model=model,
            )
        )
        return ModelView({}, model, ONE_YEAR, None)
    risk = view.figures().iloc[-1:].assign(model=model, years_of_news=plan.gap)
    tables = results(_tables("one_year", view, book) if in_use else {}, model_risk_one_year=risk)
    return ModelView(tables, model, ONE_YEAR, single_year.losses)


def _simulated(book: BandedBook, surfaces: Surfaces, from_median: bool = False) -> View:
    each_chunk = mapper(f"Simulate {surfaces.name}", threads=True)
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
