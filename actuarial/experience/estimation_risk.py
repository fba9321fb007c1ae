"""Estimation risk: a book's cash flows on tables refitted to resampled deaths, and how far they spread."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.experience.comparison import Graduated, Graduator, within
from orsaflow.actuarial.experience.graduation import Experience, NotFitted
from orsaflow.actuarial.experience.resampling import Resampler
from orsaflow.actuarial.experience.validation import expected_deaths
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.cohorts import Basis, Cohorts, ended
from orsaflow.actuarial.liabilities.loans import LoanBook
from orsaflow.actuarial.liabilities.yearly import YearlyBook
from orsaflow.actuarial.montecarlo import Estimate
from orsaflow.actuarial.tables.table import OLDEST, MortalityTable, scale

INTERVAL = (0.025, 0.975)
BATCH = 50


@dataclass(frozen=True)
class Refitter:
    """One sex's graduation, done again on the ages that it chose."""

    graduator: Graduator
    data: Experience
    ages: tuple[int, int]
    resampler: Resampler

    @classmethod
    def of(cls, graduator: Graduator, data: Experience, fitted: Graduated) -> Self:
        graduated = within(data, fitted.fitted_ages)
        resampler = Resampler(graduated.deaths, expected_deaths(graduated, fitted.table), fitted.graduation.degrees)
        return cls(graduator, graduated, fitted.fitted_ages, resampler)

    def refit(self, generator: np.random.Generator) -> MortalityTable:
        data = replace(self.data, deaths=self.resampler.draw(generator))
        return self.graduator.fit(data, self.ages).table.as_table("a refitted table")


@dataclass(frozen=True)
class BookAtRisk:
    pooled: YearlyBook
    sources: Mapping[str, str]  # for each sex whose table is refitted, the sex of the lives that give it
    factor: float

    @classmethod
    def of(
        cls,
        book: AnnuityBook | LoanBook,
        q: Floats,
        curve: Curve,
        tables: Basis,
        sources: Mapping[str, str],
        factor: float,
    ) -> Self:
        """On the fitted tables. The sexes that have none keep `q`."""
        whole = np.pad(q, ((0, OLDEST + 1 - len(q)), (0, 0)), constant_values=1)
        fitted = ended(_replaced(whole, book.cohorts, tables, sources, factor))
        if isinstance(book, AnnuityBook):
            return cls(YearlyBook.of_annuities(book, fitted, curve), sources, factor)
        return cls(YearlyBook.of_loans(book, fitted, curve), sources, factor)

    def values_by_sex(self, q: Floats) -> Floats:
        """`[sex, sample]`: the book's value with only that sex on the refitted rates `q[j, cohort, sample]`."""
        refitted = ((self.pooled.cohorts.sex == sex)[:, None] for sex in self.sources)
        return np.array(
            [self.pooled.flows(np.where(its, q, self.pooled.q[:, :, None]))[1].sum(axis=0) for its in refitted]
        )

    def rates(self, tables: Basis) -> Floats:
        return _replaced(self.pooled.q, self.pooled.cohorts, tables, self.sources, self.factor)


def _replaced(q: Floats, cohorts: Cohorts, tables: Basis, sources: Mapping[str, str], factor: float) -> Floats:
    q = q.copy()
    for sex, source in sources.items():
        of_sex = cohorts.sex == sex
        q[:, of_sex] = scale(tables[source].ahead(cohorts.birth_year[of_sex], cohorts.age[of_sex])[: len(q)], factor)
    return q


def sample_batches(seed: int, count: int) -> list[list[np.random.Generator]]:
    """A generator for each sample, in batches small enough to share out among cores."""
    chunks = montecarlo.chunks(seed, "estimation risk", count)
    generators = [own for generator, size in chunks for own in generator.spawn(size)]
    return [generators[first : first + BATCH] for first in range(0, count, BATCH)]


def resampled_flows(
    shared: tuple[Mapping[str, Refitter], Sequence[BookAtRisk]], generators: Sequence[np.random.Generator]
) -> list[tuple[Floats, Floats]]:
    """Each book's `YearlyBook.flows` and values by sex for some samples, less those that cannot be refitted."""
    refitters, books = shared
    surfaces = [np.empty((*book.pooled.q.shape, len(generators))) for book in books]
    fitted = 0
    for generator in generators:
        try:
            tables = {sex: refitter.refit(generator) for sex, refitter in refitters.items()}
        except NotFitted:
            continue
        for book, q in zip(books, surfaces, strict=True):
            q[:, :, fitted] = book.rates(tables)
        fitted += 1
    return [
        (book.pooled.flows(q[:, :, :fitted]), book.values_by_sex(q[:, :, :fitted]))
        for book, q in zip(books, surfaces, strict=True)
    ]


def spread_by_year(central: Floats, samples: Floats) -> pd.DataFrame:
    """From `[undiscounted or discounted, year]` on the fitted tables, and the same by sample."""
    gaps, so_far = samples[1] - central[1, :, None], np.abs(np.cumsum(central[1]))
    so_far[so_far == 0] = np.nan
    figures = _interval(samples[0]) | {
        "dispersion": _root_mean(np.cumsum(gaps**2, axis=0), so_far),
        "value_dispersion": _root_mean(np.cumsum(gaps, axis=0) ** 2, so_far),
    }
    return _frame(figures).assign(cash_flow=central[0])


def spread_of_value(best_estimate: float, values: Floats) -> pd.DataFrame:
    figures = {"mean": montecarlo.mean(values[None]), "capital": montecarlo.quantile(values[None] - best_estimate)}
    return _frame(figures | _interval(values[None])).assign(best_estimate=best_estimate)


def _interval(samples: Floats) -> dict[str, Estimate]:
    return {end: montecarlo.quantile(samples, level) for end, level in zip(("low", "high"), INTERVAL, strict=True)}


def _root_mean(squares: Floats, unit: Floats) -> Estimate:
    mean = montecarlo.mean(squares)
    root = np.sqrt(mean.value)
    return Estimate(root / unit, np.divide(mean.se, 2 * root, out=np.zeros_like(root), where=root > 0) / unit)


def _frame(figures: Mapping[str, Estimate]) -> pd.DataFrame:
    pairs = (((name, value), (f"{name}_se", se)) for name, (value, se) in figures.items())
    return pd.DataFrame(dict(column for pair in pairs for column in pair))
