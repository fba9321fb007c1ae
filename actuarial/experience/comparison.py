"""Runs a method of graduation: picks its ages, completes its table, and tries it on years held out."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from orsaflow.actuarial.arrays import Ints
from orsaflow.actuarial.experience.graduation import Experience, Graduation, Method, NotFitted, deviance_residuals
from orsaflow.actuarial.experience.level import credibility
from orsaflow.actuarial.experience.validation import expected_deaths, relative_error
from orsaflow.actuarial.experience.whole_table import WholeTable
from orsaflow.actuarial.tables.closure import OLD
from orsaflow.actuarial.tables.improvement import Trend


@dataclass(frozen=True)
class Graduated:
    graduator: "Graduator"
    graduation: Graduation
    bare: WholeTable  # as the method gives it
    own: WholeTable  # with any share of the reference
    table: WholeTable  # in use: with the trend that the study or the reference has
    base_year: float | None  # the last that `own` describes; None if the lives have no dates
    fitted_ages: tuple[int, int]
    trend: str | None = None  # the name of any that `table` takes
    trend_from: float | None = None
    chosen: bool = False
    range_errors: dict[tuple[int, int], float] = field(default_factory=dict)

    @property
    def falls_at(self) -> int | None:
        """The old age at which its rates fall. A reference's own roundings are not held against it."""
        if (ages := self.graduation.ages) is None:
            return None
        return self.bare.falls_at() if ages[1] >= OLD else None


@dataclass(frozen=True)
class Graduator:
    method: Method
    years: Ints  # of the table, if it has any
    closure: str
    inherited: Trend | None = None  # for a graduation that projects none
    imposed: Trend | None = None  # for any graduation
    base_year: int | None = None  # of the imposed trend, instead of the data's
    full_credibility: float | None = None  # deaths, under which the reference is blended in

    def graduate(self, data: Experience, age_ranges: Sequence[tuple[int, int]] = ()) -> Graduated:
        """Among several ranges of ages, keeps the one that the method fits with the least relative error."""
        fits, errors, failure = {}, {}, NotFitted()
        for ages in age_ranges or [data.ages]:
            try:
                fits[ages] = self.fit(data, ages)
            except NotFitted as cause:
                failure = cause
            else:
                errors[ages] = relative_error(within(data, ages), fits[ages].table)
        if not fits:
            raise failure
        return replace(fits[min(errors, key=errors.__getitem__)], range_errors=errors if age_ranges else {})

    def held_out(self, data: Experience, ages: tuple[int, int], count: int) -> dict[str, float]:
        """Fitted without the last years, and scored on them. Empty if the data do not allow it."""
        if 0 < count < len(data.years):
            later = data.year >= data.years[-count]
            with suppress(NotFitted):
                test = data.take(later)
                expected = expected_deaths(test, self.fit(data.take(~later), ages).table)
                return {
                    "holdout_deviance": float((deviance_residuals(test.deaths, expected) ** 2).sum()),
                    "holdout_ratio": float(test.deaths.sum() / expected.sum()),
                }
        return {}

    def fit(self, data: Experience, ages: tuple[int, int]) -> Graduated:
        fitted = within(data, ages)
        fitted.require(0)
        graduation = self.method(fitted)
        blended = bare = WholeTable.of(graduation, data.reference, self.years, self.closure)
        described = float(fitted.years[-1]) if graduation.by_year else fitted.mean_year
        if self.full_credibility and (weight := credibility(data.deaths.sum(), self.full_credibility)) < 1:
            blended = bare.blended(data.reference, weight, described or self.years[0])
        trend, base_year = None, None
        if self.imposed and (self.base_year or described):
            trend, base_year = self.imposed, self.base_year or described
        elif self.inherited and described and not (graduation.by_year and graduation.projects):
            trend, base_year = self.inherited, described
        table = blended.improved(trend, base_year, self.years) if trend and base_year else blended
        q = table.at(data.age, data.year)
        if not (usable := (q > 0) & (q < 1)).all():
            raise NotFitted(f"its table has a rate of 0 or 1 at age {np.min(data.age[~usable])}, which has lives")
        return Graduated(
            self, graduation, bare, blended, table, described, ages, trend.name if trend else None, base_year
        )


def within(data: Experience, ages: tuple[int, int]) -> Experience:
    return data.take((data.age >= ages[0]) & (data.age <= ages[1]))
