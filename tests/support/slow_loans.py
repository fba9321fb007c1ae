"""Borrowers' cover one loan and one month at a time, in plain Python. Shares no code with the engine."""

from collections import Counter

from support.slow_valuation import years_between


def project(loan, basis, valuation, discount, lapse=(0,), start=0, q_after=None, lapse_after=None, **terms):
    """Today's value of each leg from year `start` on. The shocks apply from then; `q_after` takes q and the year."""
    table, born = basis[loan.sex], loan.birth_date.date()
    age, elapsed = years_between(born, valuation), int(12 * years_between(loan.start_date.date(), valuation) + 1e-9)
    rates, rate = table.q[:, born.year - table.first_column if table.axis else 0], loan.loan_rate / 12
    instalment = loan.principal * (rate / (1 - (1 + rate) ** -loan.term_months) if rate else 1 / loan.term_months)
    owed = loan.principal
    for _ in range(elapsed):
        owed = owed * (1 + rate) - instalment

    def survival(month):
        low, high, chance = age + month / 12, age + (month + 1) / 12, 1
        for whole in range(int(low + 1e-12), int(high - 1e-12) + 1):
            q = q_after(rates[whole], month // 12 - start) if q_after and month >= 12 * start else rates[whole]
            chance *= (1 - q * (min(high, whole + 1) - whole)) / (1 - q * (max(low, whole) - whole))
        return chance

    found, in_force = Counter(outstanding=owed), 1
    for month in range(loan.term_months - elapsed):
        year, alive = month // 12, survival(month)
        leaving = lapse[min((elapsed + month) // 12, len(lapse) - 1)]
        if year >= start:
            leaving = lapse_after(leaving) if lapse_after else leaving
            scale = terms["scale"] if loan.premium_type == "attained_age" else lambda _: 1
            base = (owed if loan.premium_basis == "outstanding" else loan.principal) / 12
            base *= in_force * discount(month / 12) * scale(int(age) + year) / scale(int(age))
            expense = terms.get("expense", 0) / 12 * (1 + terms.get("inflation", 0)) ** year
            found["claims"] += in_force * (1 - alive) * owed * loan.cover * discount((month + 0.5) / 12)
            found["premiums"] += base * loan.premium_rate
            found["expenses"] += in_force * expense * discount(month / 12)
            if "unable" in terms:
                paid = instalment * loan.disability_cover * terms["unable"](month)
                found["instalments"] += in_force * alive * paid * discount((month + 1) / 12)
        in_force *= alive * (1 - leaving) ** (1 / 12)
        owed = owed * (1 + rate) - instalment
    found["death"] = found["claims"] + found["expenses"] - found["premiums"] * (1 - terms.get("commission", 0))
    return found
