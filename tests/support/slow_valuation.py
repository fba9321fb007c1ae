"""Annuities valued one payment at a time in plain Python. Shares no code with the engine."""

import math
from datetime import timedelta
from functools import lru_cache

import pandas as pd
from dateutil.relativedelta import relativedelta


@lru_cache(maxsize=64)  # a walk asks the same of each day of a month
def _months_after(start, months):
    return start + relativedelta(months=months)


def years_between(start, end):
    months = (end.year - start.year) * 12 + end.month - start.month
    months -= _months_after(start, months) > end
    last, following = _months_after(start, months), _months_after(start, months + 1)
    return (months + (end - last).days / (following - last).days) / 12


class Life:
    def __init__(self, table, born, valuation, factor=lambda j: 1):
        self.born, self.age = born, years_between(born, valuation)
        rates = table.q[:, born.year - table.first_column if table.axis else 0]
        self.lx, age = {int(self.age): 1.0}, int(self.age)
        while self.lx[age] > 0:
            q = 1 if rates[age] == 1 else min(1, rates[age] * factor(age - int(self.age)))
            self.lx[age + 1] = self.lx[age] * (1 - q)
            age += 1

    def l_at(self, age):
        whole = math.floor(age)
        return (whole + 1 - age) * self.lx.get(whole, 0) + (age - whole) * self.lx.get(whole + 1, 0)

    def survival(self, t):
        return self.l_at(self.age + t) / self.l_at(self.age)


def lives_of(policy, basis, valuation, factor=lambda j: 1):
    lives = [Life(basis[policy.sex], policy.birth_date.date(), valuation, factor)]
    if policy.reversion_rate:
        lives.append(Life(basis[policy.spouse_sex], policy.spouse_birth_date.date(), valuation, factor))
    return lives


def share_paid(alive, reversion):
    return alive[0] + (reversion * alive[1] * (1 - alive[0]) if reversion else 0)


def _is_last_day(day):
    return (day + timedelta(1)).day == 1


def _contract_day(stamp):
    return None if pd.isna(stamp) else stamp.date() - timedelta(stamp.day == 1)


def due_dates(policy, valuation):
    """Each instalment still to come: its day, and the year of indexation that it belongs to."""
    start, end = _contract_day(policy.start_date), _contract_day(policy.end_date)
    named = getattr(policy, "next_payment_date", None)
    named = None if pd.isna(named) else named.date()
    anchor, step, advance = named or start or valuation, 12 // policy.payments_per_year, policy.timing == "advance"

    def boundary(months):
        return anchor + relativedelta(months=months, day=31 if _is_last_day(anchor) else None)

    before = ((valuation.year - anchor.year) - 2) * 12
    for months in range(before, before + 1200, step):
        opens, closes = boundary(months), boundary(months + step)
        day = opens if advance else closes
        begun = day >= named if named and not (start and named < start) else not start or opens >= start
        if begun and (day >= valuation if advance else day > valuation):
            if end and closes - timedelta(closes.day == 1) > end:
                return
            years = time_to(valuation, day)
            yield day, math.floor(years) if advance else math.ceil(years) - 1


def time_to(valuation, day):
    if _is_last_day(valuation) and _is_last_day(day):
        return ((day.year - valuation.year) * 12 + day.month - valuation.month) / 12
    return years_between(valuation, day)


def by_payment(policy, basis, valuation, discount, factor=lambda j: 1, from_year=0, expense=0, inflation=0):
    """Today's value of the years from `from_year` on, when `factor` applies from that year too."""
    plain, shocked = lives_of(policy, basis, valuation), lives_of(policy, basis, valuation, factor)

    def alive(t):
        return [
            a.survival(from_year) * b.survival(t) / b.survival(from_year) if b.survival(from_year) else 0
            for a, b in zip(plain, shocked, strict=True)
        ]

    end = 200 if pd.isna(policy.end_date) else time_to(valuation, _contract_day(policy.end_date))
    total = 0
    for day, k in due_dates(policy, valuation):
        if k >= from_year:
            t, instalment = time_to(valuation, day), policy.annual_amount / policy.payments_per_year
            total += (
                instalment * (1 + policy.indexation) ** k * discount(t) * share_paid(alive(t), policy.reversion_rate)
            )
    for k in range(from_year, 100):
        if expense and k + 1 <= end + 1e-9:
            in_force = share_paid(alive(k + 1), 1 if policy.reversion_rate else 0)
            total += expense * (1 + inflation) ** k * discount(k + 1) * in_force
    return total


def day_by_day(policy, basis, valuation, rate):
    """Walks the calendar: each life ages by its real birthdays, and is paid on real dates."""
    lives = lives_of(policy, basis, valuation)
    instalment = policy.annual_amount / policy.payments_per_year
    due = {day: instalment * (1 + policy.indexation) ** k for day, k in due_dates(policy, valuation)}

    day, total, alive = valuation, 0, [1.0] * len(lives)
    today = [life.l_at(life.age) for life in lives]
    while any(alive):
        if day in due:
            total += due[day] * share_paid(alive, policy.reversion_rate) / (1 + rate) ** years_between(valuation, day)
        day += timedelta(1)
        tomorrow = [life.l_at(years_between(life.born, day)) for life in lives]
        alive = [p * after / before if before else 0 for p, before, after in zip(alive, today, tomorrow, strict=True)]
        today = tomorrow
    return total
