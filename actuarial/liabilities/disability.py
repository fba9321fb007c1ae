"""How likely it is, month by month, that the insurer pays the instalment of a borrower in incapacity."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.liabilities.cohorts import Cohorts
from orsaflow.actuarial.solvency.rules import SHOCKS
from orsaflow.actuarial.tables.table import OLDEST


@dataclass(frozen=True)
class Prevalence:
    """For a borrower who is at work today, and whose policy is in force at the month's end."""

    expected: Floats  # [cohort, year, month]
    shocked: Floats  # [t, cohort, year, month], when the disability shock starts at t


@dataclass(frozen=True)
class OpenClaims:
    """The distinct incapacities under way on the valuation date."""

    cohort: Ints
    months: Ints  # whole ones so far
    age_at_start: Ints


@dataclass(frozen=True)
class Incapacity:
    """Month 1 of an incapacity is the one in which it starts. Ages step on each anniversary of the valuation."""

    incidence: Mapping[str, Floats]  # by sex, [age]: the yearly probability that it starts
    recovery: Mapping[str, Floats]  # by sex, [age at its start, month − 1]: that it stops during the month after
    waiting_months: int  # not paid
    longest_months: int  # the last month paid
    rise: float = 0  # in the incidence, under a stress
    rise_from: int = 0  # a year of projection

    def prevalence(self, cohorts: Cohorts, years: int) -> Prevalence:
        return self._project(cohorts.sex, cohorts.age, years)

    def added_by(self, claims: OpenClaims, cohorts: Cohorts, at_work: Prevalence) -> Prevalence:
        """What each open claim adds to its cohort's prevalence. Past two claims' length, that is next to nothing."""
        years = min(at_work.expected.shape[1], 2 * math.ceil(self.longest_months / 12))
        in_claim = self._project(cohorts.sex[claims.cohort], cohorts.age[claims.cohort], years, claims)
        return Prevalence(
            in_claim.expected - at_work.expected[claims.cohort, :years],
            in_claim.shocked - at_work.shocked[:years, claims.cohort, :years],
        )

    def usual_months_owed(self, sex: str, age: Ints, within: Ints) -> Floats:
        """Roughly, the instalments that open claims would owe for each borrower, had the tables held so far.

        A month n of an incapacity is still to be paid for those who fell ill in any of the last n months, or `within`.
        """
        staying = np.cumprod(np.c_[np.ones(OLDEST + 1), 1 - self.recovery[sex][:, :-1]], axis=1)
        month = np.arange(self.longest_months)
        owed = (staying * (month >= self.waiting_months)) @ np.minimum.outer(month, month)
        monthly = 1 - (1 - self.incidence[sex]) ** (1 / 12)
        return np.asarray(monthly[age] * owed[age, np.minimum(within, self.longest_months - 1)])

    def _project(self, lives: NDArray[np.str_], age: Ints, years: int, claims: OpenClaims | None = None) -> Prevalence:
        sexes, sex = np.unique(lives, return_inverse=True)
        incidence = np.stack([self.incidence[own] for own in sexes])
        recovery = np.stack([self.recovery[own] for own in sexes])
        duration = np.arange(self.longest_months - 1)
        # One projection for each year in which the shock can start, and a last one in which it never does.
        start = np.arange(years + 1)[:, None]
        unable = np.zeros((years + 1, len(sex), self.longest_months))
        paid = np.zeros((years + 1, len(sex), 12 * years))
        if claims:
            unable[:, np.arange(len(sex)), claims.months] = 1
        for month in range(12 * years):
            year = month // 12
            shock = np.select(
                [start == year, start < year], [SHOCKS["inception_shock_first_year"], SHOCKS["inception_shock"]]
            )
            multiple = (1 + shock) * (1 + self.rise * (year >= self.rise_from))
            yearly = np.minimum(incidence[sex, np.minimum(age + year, OLDEST)] * multiple, 1)
            starting = (1 - unable.sum(axis=2)) * (1 - (1 - yearly) ** (1 / 12))
            age_at_start = np.clip(age[:, None] + np.maximum(month - 1 - duration, 0) // 12, 0, OLDEST)
            if claims:
                age_at_start[:, month:] = claims.age_at_start[:, None]
            rates = recovery[sex[:, None], age_at_start, duration]
            unable[..., 1:] = unable[..., :-1] * (1 - np.where(start[:, :, None] <= year, _slower(rates), rates))
            unable[..., 0] = starting
            paid[..., month] = unable[..., self.waiting_months :].sum(axis=2)
        by_year = paid.reshape(years + 1, len(sex), years, 12)
        return Prevalence(by_year[-1], by_year[:-1])


def _slower(recovery: Floats) -> Floats:
    """Low recovery rates are cut. Where they are high, it is the chance of staying that rises."""
    shock = SHOCKS["recovery_shock"]
    return np.where(recovery < SHOCKS["recovery_threshold"], recovery * (1 - shock), 1 - (1 - recovery) * (1 + shock))
