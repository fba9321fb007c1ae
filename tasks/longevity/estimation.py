"""Estimation risk: the books on experience tables refitted to resampled deaths."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.experience.comparison import Graduated
from orsaflow.actuarial.experience.estimation_risk import (
    BookAtRisk,
    Refitter,
    resampled_flows,
    sample_batches,
    spread_by_year,
    spread_of_value,
)
from orsaflow.actuarial.liabilities.portfolio import Portfolio, ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.longevity.views import histogram
from orsaflow.actuarial.models.fit import MOST_FAILURES
from orsaflow.errors import warn
from orsaflow.plans.estimation import CHOSEN, EstimationPlan
from orsaflow.runtime.chunks import mapper
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.sentences import say

if TYPE_CHECKING:  # the study may lack these stages
    from orsaflow.tasks.experience.graduation import Data, Graduations

BINS = 30
Exposed = tuple[ValuedAnnuities | ValuedLoans, dict[str, str], float]  # a book, its sexes' sources, and a factor on q


@step("Estimation risk of {method}")
def resample_tables(plan: EstimationPlan, data: Data, fits: Graduations, portfolio: Portfolio, method: str) -> Tables:
    exposed = dict(_exposed(plan, portfolio, data))
    sexes = [sex for sex in data if any(sex in sources.values() for _, sources, _ in exposed.values())]
    fitted = {sex: own for sex in sexes if isinstance(own := fits.get(sex), Graduated) and not own.falls_at}
    if not sexes or len(fitted) < len(sexes):
        warn(
            say(
                "estimation-no-table",
                "There is no estimation risk for {method}, which gives no table for some of the insured lives.",
                method=method,
            )
        )
        return {}
    tables = {sex: own.table.as_table(method) for sex, own in fitted.items()}
    books = {
        name: BookAtRisk.of(valued.book, valued.q, portfolio.curve, tables, sources, factor)
        for name, (valued, sources, factor) in exposed.items()
    }
    refitters = {sex: Refitter.of(own.graduator, data[sex], own) for sex, own in fitted.items()}
    count = plan.samples
    chunks = sample_batches(plan.seed, count)
    by_batch = mapper(f"Refit {method}")(resampled_flows, (refitters, list(books.values())), chunks)
    samples, by_sex = (
        [np.concatenate([chunk[book][part] for chunk in by_batch], axis=-1) for book in range(len(books))]
        for part in (0, 1)
    )
    if (failed := count - samples[0].shape[2]) > MOST_FAILURES * count:
        warn(
            say(
                "estimation-fails",
                "There is no estimation risk for {method}: {failed:,} of {count:,} samples cannot be fitted.",
                method=method,
                failed=failed,
                count=count,
            )
        )
        return {}
    if failed:
        warn(
            say(
                "estimation-samples-failed",
                "The estimation risk of {method} leaves out {failed:,} of {count:,} samples, which cannot be fitted.",
                method=method,
                failed=failed,
                count=count,
            )
        )
    parts: list[Tables] = []
    is_chosen = all(isinstance(fit, Graduated) and fit.chosen for fit in fits.values())
    for (name, book), flows, values in zip(books.items(), samples, by_sex, strict=True):
        figures = _tables(plan, book, flows, values, failed)
        parts.append({table: frame.assign(book=name, method=method) for table, frame in figures.items()})
        if is_chosen and method != CHOSEN:
            summaries = ("estimation_risk", "estimation_risk_by_sex")
            parts.append({table: figures[table].assign(book=name, method=CHOSEN) for table in summaries})
    return results(*parts)


def _exposed(plan: EstimationPlan, portfolio: Portfolio, data: Data) -> Iterator[tuple[str, Exposed]]:
    for book in plan.books:
        valued: ValuedAnnuities | ValuedLoans = getattr(portfolio, book.name)
        sources = {sex: sex if sex in data else "total" for sex in book.sexes if sex in valued.book.cohorts.sex}
        if sources := {sex: source for sex, source in sources.items() if source in data}:
            yield book.name, (valued, sources, book.factor)


def _tables(
    plan: EstimationPlan, book: BookAtRisk, samples: Floats, by_sex: Floats, failed: int
) -> Mapping[str, pd.DataFrame]:
    central = book.pooled.flows(book.pooled.q[:, :, None])[:, :, 0]
    years = max(len(np.trim_zeros(central[0], "b")), 1)
    by_year = spread_by_year(central[:, :years], samples[:, :years])
    best_estimate, values = central[1].sum(), samples[1].sum(axis=0)
    last = {str(name): value for name, value in by_year.filter(like="dispersion").iloc[-1].items()}
    whole = spread_of_value(best_estimate, values).assign(**last, samples=len(values), failed_refits=failed)
    return {
        "estimation_risk": whole,
        "estimation_risk_by_sex": pd.concat(
            spread_of_value(best_estimate, its).assign(sex=sex) for sex, its in zip(book.sources, by_sex, strict=True)
        ),
        "estimation_risk_by_year": by_year.assign(year=plan.graduation.year + 1 + np.arange(years)),
        "estimation_risk_distribution": histogram(values - best_estimate, BINS),
    }
