"""Borrowers' cover on one mortality surface: cash flows, values and the cost of each shock, loan by loan."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cash_flows import HORIZON, YEARS, CashFlows, to_horizon
from orsaflow.actuarial.liabilities.cover import Cover, expense_charge
from orsaflow.actuarial.liabilities.disability import Prevalence
from orsaflow.actuarial.liabilities.health_catastrophe import catastrophe_charges
from orsaflow.actuarial.liabilities.loan_legs import Instalments, Leg, Schedule
from orsaflow.actuarial.liabilities.loans import LoanBook, years_of
from orsaflow.actuarial.liabilities.reinsurance import NO_LOAN_TREATY, LoanTreaty
from orsaflow.actuarial.solvency.rules import SHOCKS
from orsaflow.actuarial.tables.table import running_product, scale
from orsaflow.threads import in_threads

LoanCover = Literal["death", "disability"]
LEGS = ("benefits", "premiums", "expenses")


@dataclass(frozen=True)
class LoanValuation:
    cover: Cover
    by_policy: dict[str, Floats]  # today: best_estimate, each of LEGS before reinsurance, and each shock's cost


def value_loans(
    book: LoanBook, q: Floats, curve: Curve, treaty: LoanTreaty = NO_LOAN_TREATY, shocks: bool = True
) -> list[LoanValuation]:
    """The death cover, then the disability cover if there is one."""
    return [_value_cover(book, name, q, curve, treaty, shocks) for name in _covers(book)]


def pooled_weights(book: LoanBook, q: Floats, curve: Curve, treaty: LoanTreaty = NO_LOAN_TREATY) -> Floats:
    """`[cohort, i, year]`: times each cohort's survivors l(year + i), these add up to the value of each year's outgo.

    For many surfaces at once. The condition of being alive today stays that of `q`.
    """
    pooled = np.zeros((len(book.cohorts.age), 3, years_of(book.loans)))
    for name in _covers(book):
        for rows in _batches(book, name):
            batch = _Batch(book, name, rows, q, curve, treaty)
            lapses = batch.lapses(book.terms.lapse)
            one, first, second = batch.outgo(batch.weights(lapses))
            staying = running_product(np.r_[1, lapses.through[:-1]])[:, None] / (1 - batch.fraction * batch.q[0])
            by_survivors = np.stack([one + first, second - first, -second]) * staying
            np.add.at(pooled[:, :, : batch.years], batch.loans.cohort, np.moveaxis(by_survivors, 2, 0))
    return pooled


@dataclass(frozen=True)
class _Lapses:
    within: Floats  # [year, month]: the chance of staying from the year's start to the month's
    through: Floats  # [year]: to the next year


@dataclass(frozen=True)
class _Lives:
    """Given in force at the start of the year."""

    blend: Floats  # [blend, year, loan]
    through: Floats  # [year, loan]


class _Batch:
    """Values are today's, for a loan in force at the start of each year."""

    def __init__(self, book: LoanBook, name: LoanCover, rows: Ints, q: Floats, curve: Curve, treaty: LoanTreaty):
        loans = book.loans.take(rows)
        self.schedule = schedule = Schedule(loans, book.terms)
        self.loans, self.years, self.fraction = loans, schedule.years, loans.fraction
        self.q = q[np.minimum(np.arange(self.years + 1), len(q) - 1)].take(loans.cohort, axis=1)  # the last row is 1
        self.legs: dict[str, Leg]
        if name == "death":
            self.legs = {"benefits": schedule.claims(), "premiums": schedule.premiums(loans.premium_rate)}
            if book.terms.annual_expense:
                self.legs["expenses"] = schedule.expenses()
        else:
            assert book.prevalence
            benefits = schedule.instalments(
                book.prevalence.expected, book.open_claims.expected if book.open_claims else None
            )
            self.legs = {"benefits": benefits, "premiums": schedule.premiums(loans.disability_premium_rate)}
        self._discount = {part: curve.discount(schedule.year + leg.dates) for part, leg in self.legs.items()}
        retention = 1 - treaty.share
        self._signs = {"benefits": retention, "premiums": _commission(book, treaty) - retention, "expenses": 1}

    def lapses(self, yearly: Floats) -> _Lapses:
        seniority = (self.loans.elapsed[0] + np.arange(12 * self.years)) // 12
        staying = np.cumprod(((1 - yearly[np.minimum(seniority, len(yearly) - 1)]) ** (1 / 12)).reshape(-1, 12), axis=1)
        return _Lapses(np.c_[np.ones(self.years), staying[:, :-1]], staying[:, -1])

    def lives(self, q: Floats) -> _Lives:
        blend = np.empty((3, *q[1:].shape))
        blend[0] = 1 / (1 - self.fraction * q[:-1])
        blend[1] = blend[0] * q[:-1]
        blend[2] = (blend[0] - blend[1]) * q[1:]
        return _Lives(blend, blend[0] - blend[1] - self.fraction * blend[2])

    def weights(self, lapses: _Lapses) -> dict[str, Floats]:
        return {part: leg.weights(self._discount[part] * lapses.within) for part, leg in self.legs.items()}

    def outgo(self, weights: dict[str, Floats]) -> Floats:
        return np.asarray(sum(self._signs[part] * own for part, own in weights.items()))

    def value_from(self, outgo: Floats, lives: _Lives, lapses: _Lapses) -> Floats:
        value, staying = _year_values(outgo, lives), lives.through * lapses.through[:, None]
        for year in reversed(range(self.years - 1)):
            value[year] += staying[year] * value[year + 1]
        return value

    def costs(self, outgo: Floats, value: Floats, lives: _Lives, yearly: Floats) -> Iterator[tuple[str, Floats]]:
        """What each shock adds to `value` when it starts in each year; negative for a loan that gains."""
        lapses, shock = self.lapses(yearly), SHOCKS["lapse_shock"]
        for risk, factor in (
            ("mortality", 1 + SHOCKS["mortality_shock"]),
            ("longevity", 1 - SHOCKS["longevity_shock"]),
        ):
            yield risk, self.value_from(outgo, self.lives(scale(self.q, factor)), lapses) - value
        lower = np.maximum(yearly * (1 - shock), yearly - SHOCKS["lapse_largest_fall"])
        for risk, rates in (("lapse_up", np.minimum(yearly * (1 + shock), 1)), ("lapse_down", lower)):
            shocked = self.lapses(rates)
            yield risk, self.value_from(self.outgo(self.weights(shocked)), lives, shocked) - value
        yield "lapse_mass", -SHOCKS["mass_lapse"] * value
        if not isinstance(self.legs["benefits"], Instalments):  # health has no such shock
            hit = self.lives(np.minimum(self.q + SHOCKS["catastrophe_shock"], 1))
            after = _year_values(outgo, hit)
            after[:-1] += hit.through[:-1] * lapses.through[:-1, None] * value[1:]
            yield "catastrophe", after - value


@dataclass
class _Figures:
    """Of one batch."""

    by_policy: dict[str, Floats]
    by_year: dict[str, Floats]  # valued at each t
    flows: dict[str, CashFlows]
    insured: Floats | float = 0  # [cohort, year, month]: the instalments in force
    in_claim: tuple[Ints, Floats] | None = None  # some open claims, and the same as [claim, year, month]


def _value_batch(book: LoanBook, batch: _Batch, discount: Floats, kept: float, shocks: bool) -> _Figures:
    figures, discount = _Figures({}, {}, {}), discount[: batch.years]
    lapses, lives = batch.lapses(book.terms.lapse), batch.lives(batch.q)
    in_force = np.ones_like(lives.through)
    in_force[1:] = running_product(lives.through[:-1] * lapses.through[:-1, None])
    chances, weights = lives.blend * in_force, batch.weights(lapses)
    for part, leg in batch.legs.items():
        figures.flows[part] = CashFlows(leg.dates, to_horizon((leg.amounts(chances) * lapses.within).T))
        figures.by_policy[part] = np.einsum("byl,byl->l", weights[part], chances)
    if not shocks:
        return figures
    outgo = batch.outgo(weights)
    value = batch.value_from(outgo, lives, lapses)
    for risk, cost in batch.costs(outgo, value, lives, book.terms.lapse):
        hurt = np.maximum(cost, 0)
        figures.by_policy[risk] = hurt[0].copy()
        figures.by_year[risk] = np.einsum("yl,yl->y", hurt, in_force) / discount
    if isinstance(benefits := batch.legs["benefits"], Instalments):
        later = years_of(book.loans) - batch.years
        figures.insured = np.pad(benefits.insured(chances) * lapses.within, ((0, 0), (0, later), (0, 0)))
        figures.in_claim = (
            batch.loans.claim[benefits.unable],
            np.moveaxis(benefits.insured_in_claim(chances), 2, 0) * lapses.within,
        )
    else:
        on_death = kept * batch.loans.cover * batch.schedule.outstanding
        at_risk = np.maximum(on_death - value / discount[:, None], 0)
        figures.by_year["sum_insured"] = np.einsum("yl,yl->y", on_death, in_force)
        figures.by_year["capital_at_risk"] = np.einsum("yl,yl->y", at_risk, in_force)
    return figures


def _value_cover(
    book: LoanBook, name: LoanCover, q: Floats, curve: Curve, treaty: LoanTreaty, shocks: bool
) -> LoanValuation:
    by_policy: dict[str, Floats] = defaultdict(lambda: np.zeros(len(book.loans.age)))
    by_year: dict[str, Floats] = defaultdict(lambda: np.zeros(HORIZON))
    flows = dict.fromkeys(LEGS, CashFlows())
    insured = np.zeros((len(book.cohorts.age), years_of(book.loans), 12))
    in_claim = np.zeros_like(book.open_claims.expected) if book.open_claims else np.zeros((0, 0, 12))
    discount, retention = curve.discount(YEARS), 1 - treaty.share

    def value(rows: Ints) -> tuple[Ints, _Figures]:
        return rows, _value_batch(book, _Batch(book, name, rows, q, curve, treaty), discount, retention, shocks)

    for rows, figures in in_threads(value, _batches(book, name)):
        for key, batch_amounts in figures.by_policy.items():
            by_policy[key][rows] = batch_amounts
        for key, batch_amounts in figures.by_year.items():
            by_year[key] += to_horizon(batch_amounts)
        flows |= {part: flows[part] + own for part, own in figures.flows.items()}
        insured += figures.insured
        if figures.in_claim:
            claims, instalments = figures.in_claim
            np.add.at(in_claim[:, : instalments.shape[1]], claims, instalments[:, : in_claim.shape[1]])

    commission = _commission(book, treaty)
    by_policy["best_estimate"] = (
        retention * by_policy["benefits"] + by_policy["expenses"] + (commission - retention) * by_policy["premiums"]
    )
    sum_insured, capital_at_risk = (by_year.pop(key, np.zeros(HORIZON)) for key in ("sum_insured", "capital_at_risk"))
    charges = dict(by_year, expense=expense_charge(flows["expenses"], book.terms.expense_inflation, curve))
    if name == "disability":
        extra = _disability_cost(book.prevalence, insured, curve) + _disability_cost(book.open_claims, in_claim, curve)
        charges["disability"] = retention * np.maximum(extra, 0)
        charges |= catastrophe_charges(retention * insured.sum(axis=0).ravel(), *book.paid_months, curve)
    benefits_kept, premiums_kept, agreed = (
        flows["benefits"] * retention,
        flows["premiums"] * retention,
        flows["premiums"] * commission,
    )
    cover = Cover(name, benefits_kept, premiums_kept, flows["expenses"], agreed, charges, sum_insured, capital_at_risk)
    return LoanValuation(cover, dict(by_policy))


def _covers(book: LoanBook) -> list[LoanCover]:
    return ["death", "disability"] if book.prevalence else ["death"]


def _batches(book: LoanBook, name: LoanCover) -> Iterator[Ints]:
    return book.batches(book.loans.disability_cover > 0 if name == "disability" else np.ones(len(book.loans.age), bool))


def _commission(book: LoanBook, treaty: LoanTreaty) -> float:
    """As a share of the gross premiums: what the lender takes, less what the reinsurer gives back."""
    return book.terms.commission - treaty.share * treaty.commission


def _year_values(outgo: Floats, lives: _Lives) -> Floats:
    return np.asarray(np.einsum("byl,byl->yl", outgo, lives.blend))


def _disability_cost(prevalence: Prevalence | None, insured: Floats, curve: Curve) -> Floats:
    if not prevalence:
        return np.zeros(HORIZON)
    year = np.arange(insured.shape[1])
    value = insured * curve.discount(year[:, None] + Instalments.dates)
    extra = np.einsum("tcym,cym->t", prevalence.shocked - prevalence.expected, value)
    return to_horizon(extra / curve.discount(year))
