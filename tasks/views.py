"""The book's longevity capital under each view."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from orsaflow.actuarial.liabilities.pooled import PooledBook
from orsaflow.actuarial.longevity.views import AgeBands, View, histogram, simulated_view, standard_view
from orsaflow.schemas.catalogue import Tables
from orsaflow.tasks.calibration import towers
from orsaflow.tasks.job import Job
from orsaflow.tasks.step import results, step
from orsaflow.tasks.valuation import ValuedBook


@dataclass(frozen=True)
class BandedBook:
    pooled: PooledBook
    bands: AgeBands


@step("Pool like policies")
def pool_policies(valued: ValuedBook) -> BandedBook:
    bands = AgeBands.of(valued.book.age)
    return BandedBook(PooledBook(valued.book, valued.q, valued.curve, bands.of_policy), bands)


@step("Standard view: the flat 20%")
def view_standard(valued: ValuedBook, book: BandedBook) -> Tables:
    cost = valued.valuation.shocked - valued.valuation.best_estimate
    return view_tables("standard", standard_view(book.bands.add_up(cost)), book)


@step("Towers Perrin view")
def view_towers(job: Job, factors: Tables, book: BandedBook) -> Tables:
    scenarios = towers(job.study, factors).simulate(book.pooled.cohorts, book.pooled.q)
    return view_tables("towers", simulated_view(book.pooled, scenarios, from_median=True), book)


def view_tables(name: str, view: View, book: BandedBook) -> Tables:
    figures = view.figures().assign(view=name)
    by_age: pd.DataFrame = figures.iloc[:-1].assign(
        band_start=book.bands.starts,
        policies=np.bincount(book.bands.of_policy),
        best_estimate=book.pooled.best_estimate(),
    )
    return results(
        longevity_views=figures.iloc[-1:].assign(scenarios=0 if view.losses is None else len(view.losses)),
        longevity_views_by_age=by_age,
        loss_distribution=[] if view.losses is None else [histogram(view.losses).assign(view=name)],
    )
