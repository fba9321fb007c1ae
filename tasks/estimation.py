"""Estimation risk: the books on experience tables refitted to resampled deaths."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.experience.comparison import Graduated
from orsaflow.actuarial.experience.estimation_risk import (
    BookAtRisk,
    Refitter,
    resampled_flows,
    spread_by_year,
    spread_of_value,
)
from orsaflow.actuarial.liabilities.portfolio import Portfolio as Portfolio
from orsaflow.actuarial.liabilities.portfolio import ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.longevity.views import histogram
from orsaflow.actuarial.models.fit import MOST_FAILURES
from orsaflow.errors import warn
from orsaflow.runtime.chunks import mapper
from orsaflow.runtime.step import results, step
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study import EXPERIENCE, Study
from orsaflow.schemas.study.book import BookName
from orsaflow.tasks.graduation import Data, Graduations, graduator

PAPERS_METHODS = ("brass", "bongaarts")
BINS = 30
Exposed = tuple[ValuedAnnuities | ValuedLoans, dict[str, str], float]  # a book, its sexes' sources, and a factor on q


def methods_to_resample(study: Study, experience: Tables) -> list[str]:
    assert study.estimation_risk
    assert study.experience
    comparison = experience["graduation_comparison"]
    wanted = {*PAPERS_METHODS, *comparison["method"][comparison["status"] == "chosen"]}
    return list(study.estimation_risk.methods or (method for method in study.experience.methods if method in wanted))


@step("Estimation risk of {method}")
def resample_tables(study: Study, data: Data, fits: Graduations, portfolio: Portfolio, method: str) -> Tables:
    assert study.estimation_risk
    exposed = dict(_exposed(study, portfolio, data))
    sexes = [sex for sex in data if any(sex in sources.values() for _, sources, _ in exposed.values())]
    fitted = {sex: own for sex in sexes if isinstance(own := fits[sex], Graduated)}
    if not sexes or len(fitted) < len(sexes):
        warn(f"There is no estimation risk for {method}, which gives no table for some of the insured lives.")
        return {}
    tables = {sex: own.table.as_table(method) for sex, own in fitted.items()}
    books = {
        name: BookAtRisk.of(valued.book, valued.q, portfolio.curve, tables, sources, factor)
        for name, (valued, sources, factor) in exposed.items()
    }
    refitters = {sex: Refitter.of(graduator(study, method, data[sex]), data[sex], own) for sex, own in fitted.items()}
    count = study.estimation_risk.samples
    chunks = montecarlo.split(study.seed, "estimation risk", count)
    found = mapper(study, f"Refit {method}")(resampled_flows, (refitters, list(books.values())), chunks)
    samples = [np.concatenate(own, axis=2) for own in zip(*found, strict=True)]
    if (failed := count - samples[0].shape[2]) > MOST_FAILURES * count:
        warn(f"There is no estimation risk for {method}: {failed:,} of {count:,} samples cannot be fitted.")
        return {}
    if failed:
        warn(f"The estimation risk of {method} leaves out {failed:,} of {count:,} samples, which cannot be fitted.")
    return results(
        *(
            {
                table: frame.assign(book=name, method=method)
                for table, frame in _tables(study, book, own, failed).items()
            }
            for (name, book), own in zip(books.items(), samples, strict=True)
        )
    )


def _exposed(study: Study, portfolio: Portfolio, data: Data) -> Iterator[tuple[str, Exposed]]:
    """The books and sexes that are valued on the experience; if none is, the first book, on every table there is."""
    held: dict[BookName, ValuedAnnuities | ValuedLoans | None] = {
        "annuities": portfolio.annuities,
        "loans": portfolio.loans,
    }
    books = [(name, valued, study.bases()[study.basis_key(name)]) for name, valued in held.items() if valued]
    using = [(name, valued, basis) for name, valued, basis in books if EXPERIENCE in basis.tables.values()]
    for name, valued, basis in using or books[:1]:
        sexes = [sex for sex, table in basis.tables.items() if table == EXPERIENCE or not using]
        sources = {sex: sex if sex in data else "total" for sex in sexes if sex in valued.book.cohorts.sex}
        if sources := {sex: source for sex, source in sources.items() if source in data}:
            yield name, (valued, sources, basis.factor if using else 1.0)


def _tables(study: Study, book: BookAtRisk, samples: Floats, failed: int) -> Mapping[str, pd.DataFrame]:
    central = book.pooled.flows(book.pooled.q[:, :, None])[:, :, 0]
    years = max(len(np.trim_zeros(central[0], "b")), 1)
    by_year = spread_by_year(central[:, :years], samples[:, :years])
    best_estimate, values = central[1].sum(), samples[1].sum(axis=0)
    last = {str(name): value for name, value in by_year.filter(like="dispersion").iloc[-1].items()}
    whole = spread_of_value(best_estimate, values).assign(**last, samples=len(values), failed_refits=failed)
    return {
        "estimation_risk": whole,
        "estimation_risk_by_year": by_year.assign(year=study.valuation_date.year + 1 + np.arange(years)),
        "estimation_risk_distribution": histogram(values - best_estimate, BINS),
    }
