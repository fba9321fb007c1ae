"""The built-in example: a commented study, and generated files whose names say that they are synthetic."""

from datetime import date, timedelta
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from orsaflow import example_firm
from orsaflow.errors import OrsaflowError, some
from orsaflow.example_population import synthetic_population as synthetic_population
from orsaflow.warehouse.files import write_whole

VALUATION = date(2025, 12, 31)


def write_example(folder: Path, overwrite: bool = False) -> Path:
    """Returns the study's path."""
    tables = {
        "annuities": example_firm.with_calendars_and_persons(synthetic_annuities(2000), VALUATION),
        "loans": example_firm.with_open_claims(synthetic_loans(4000), VALUATION),
        "incidence": synthetic_incidence(),
        "recovery": synthetic_recovery(),
        "assets": example_firm.with_issuers(synthetic_assets(230e6)),
        "fixed_leg": example_firm.synthetic_fixed_leg(VALUATION),
        "savings": example_firm.synthetic_savings(VALUATION),
        "lives": synthetic_lives(20_000),
        "population": synthetic_population(),
    }
    files = {"study.toml": (resources.files("orsaflow") / "example.toml").read_text(encoding="utf-8")}
    files |= {f"synthetic_{name}.csv": rows.to_csv(index=False, lineterminator="\n") for name, rows in tables.items()}
    if not overwrite and (taken := [name for name in files if (folder / name).exists()]):
        raise OrsaflowError(f"{folder.resolve()} already has {some(taken)}. Nothing was written; name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        write_whole(folder / name, text.encode())  # another run may be reading the example
    return folder / "study.toml"


def synthetic_annuities(count: int, valuation: date = VALUATION, seed: int = 1) -> pd.DataFrame:
    """Pensions with birthdays all year round: deferred under 62, some temporary, a third with a reversion."""
    random = np.random.default_rng(seed)

    def years_ago(years: np.ndarray) -> "pd.Series[pd.Timestamp]":
        return pd.Series(np.datetime64(valuation) - np.round(years * 365.25).astype("timedelta64[D]"))

    age = 45 + 57 * random.beta(3, 3.4, count)
    male = random.random(count) < 0.55
    reverts = random.random(count) < 1 / 3
    spouse_age = np.clip(age + np.where(male, -2.5, 2.5) + random.normal(0, 4, count), 41, 104)
    deferment = np.where(age < 62, 64 - age, 0)
    policies = pd.DataFrame(
        {
            "policy_id": [f"SYN{number:06}" for number in range(1, count + 1)],
            "sex": np.where(male, "male", "female"),
            "birth_date": years_ago(age),
            "annual_amount": np.round(random.lognormal(8.4, 0.7, count), 2),
            "payments_per_year": random.choice([12, 4, 1], count, p=[0.5, 0.35, 0.15]),
            "timing": random.choice(["arrears", "advance"], count, p=[0.8, 0.2]),
            "indexation": random.choice([0, 0.01, 0.02], count, p=[0.5, 0.3, 0.2]),
            "start_date": years_ago(-deferment).where(deferment > 0),
            "end_date": years_ago(-deferment - random.uniform(3, 25, count)).where(random.random(count) < 0.12),
            "reversion_rate": np.where(reverts, random.choice([0.6, 1.0], count, p=[0.8, 0.2]), 0),
            "spouse_sex": pd.Series(np.where(male, "female", "male")).where(reverts),
            "spouse_birth_date": years_ago(spouse_age).where(reverts),
        }
    )
    # Arrears fall at a month's end and advances on the first, somewhere within the coming period.
    months = random.integers(0, 12 // policies["payments_per_year"]) + 1
    in_arrears = (policies["timing"] == "arrears").to_numpy()
    month = np.datetime64(valuation, "M") + months + in_arrears
    next_payment = pd.Series(month.astype("datetime64[D]") - in_arrears.astype(np.int64)).astype("datetime64[s]")
    if (valuation + timedelta(days=1)).day > 1:  # this month's end is still to come
        next_payment = next_payment.mask(in_arrears, next_payment - pd.offsets.MonthEnd(1))
    policies["next_payment_date"] = next_payment.where(deferment == 0)
    # One annuitant in twenty has a second annuity.
    person = np.arange(count) - (np.arange(count) % 20 == 19)
    person = np.where((deferment == 0) & (deferment[person] == 0), person, np.arange(count))
    shared = ["sex", "birth_date", "reversion_rate", "spouse_sex", "spouse_birth_date"]
    policies[shared] = policies[shared].iloc[person].set_axis(policies.index)
    return policies.assign(person_id=[f"SYP{number + 1:06}" for number in person])


def synthetic_loans(count: int, valuation: date = VALUATION, seed: int = 1) -> pd.DataFrame:
    """Home loans of 10 to 25 years, priced on the age at entry. Half also cover the instalments."""
    random = np.random.default_rng(seed)
    term, entry_age = random.choice([120, 180, 240, 300], count, p=[0.1, 0.2, 0.4, 0.3]), random.uniform(24, 55, count)
    days_run = np.floor(random.beta(1, 1.6, count) * (term - 2) * 30.4)
    start = np.datetime64(valuation) - days_run.astype("timedelta64[D]")
    rate, on_outstanding = 0.0011 * np.exp(0.065 * (entry_age - 24)), random.random(count) < 0.3
    cover = random.choice([1, 0.5], count, p=[0.7, 0.3])
    disability = np.where(random.random(count) < 0.5, cover, 0)
    return pd.DataFrame(
        {
            "policy_id": [f"SYL{number:07}" for number in range(1, count + 1)],
            "sex": np.where(random.random(count) < 0.52, "male", "female"),
            "birth_date": start - np.round(entry_age * 365.25).astype("timedelta64[D]"),
            "start_date": start,
            "principal": np.round(random.lognormal(11.9, 0.5, count), -3),
            "term_months": term,
            "loan_rate": np.round(random.uniform(0.008, 0.042, count), 4),
            "premium_rate": np.round(rate * cover * np.where(on_outstanding, 1.7, 1), 5),
            "cover": cover,
            "premium_basis": np.where(on_outstanding, "outstanding", "initial"),
            "disability_cover": disability,
            "disability_premium_rate": np.round(0.3 * rate * disability * np.where(on_outstanding, 1.7, 1), 5),
        }
    )


def synthetic_incidence() -> pd.DataFrame:
    ages = np.arange(20, 70, 5)
    return pd.DataFrame({"age": ages, "incidence_rate": np.round(0.012 * np.exp(0.04 * (ages - 20)), 4)})


def synthetic_recovery() -> pd.DataFrame:
    return pd.DataFrame({"month": [1, 2, 4, 7, 13], "recovery_rate": [0.35, 0.22, 0.12, 0.07, 0.04]})


def synthetic_assets(total: float, valuation: date = VALUATION, seed: int = 1) -> pd.DataFrame:
    """Mostly bonds, priced near a yield of 3%, in holdings too small for a concentration charge."""
    random = np.random.default_rng(seed)
    mix = {  # share of the total, and number of holdings
        "government_bond": (0.55, 20),
        "corporate_bond": (0.28, 40),
        "equity_type_1": (0.07, 10),
        "equity_type_2": (0.01, 2),
        "property": (0.06, 3),
        "cash": (0.03, 1),
    }
    kind = np.repeat(list(mix), [count for _, count in mix.values()])
    value = np.round([total * mix[own][0] / mix[own][1] for own in kind], -3)
    corporate = kind == "corporate_bond"
    years = np.where(corporate, random.integers(2, 13, len(kind)), random.integers(3, 31, len(kind)))
    step, coupon = (
        np.where(corporate, random.integers(1, 4, len(kind)), 1),
        random.choice([0.02, 0.03, 0.04], len(kind)),
    )
    rate = 0.032 + 0.003 * step * corporate
    price = coupon / rate + (1 - coupon / rate) * (1 + rate) ** -years
    bonds = pd.DataFrame(
        {
            "nominal": np.round(value / price, -3),
            "coupon_rate": coupon,
            "maturity_date": [f"{valuation.year + own}-12-31" for own in years],
            "credit_step": pd.array(step, "Int64"),
        }
    )
    holdings = {
        "asset_id": [f"SYA{number:03}" for number in range(1, len(kind) + 1)],
        "kind": kind,
        "market_value": value,
    }
    return pd.DataFrame(holdings).join(bonds[np.char.endswith(kind, "_bond")])


def synthetic_lives(count: int, seed: int = 1) -> pd.DataFrame:
    """Policies sold since 1995. Deaths follow a Gompertz law, halved in the first year by selection."""
    random = np.random.default_rng(seed)
    male, age, followed = random.random(count) < 0.55, random.uniform(45, 80, count), random.uniform(0, 31, count)
    level = np.where(male, 1.1e-5, 6e-6) * np.exp(0.102 * age) / 0.102
    first_year, luck = level * np.expm1(0.102), random.exponential(size=count)
    death = np.log1p(np.where(luck < first_year / 2, 2 * luck, luck + first_year / 2) / level) / 0.102
    lapse = 50 * random.weibull(0.7, count)
    stay = np.minimum(death, lapse)

    def day(years_ago: np.ndarray) -> "pd.Series[pd.Timestamp]":
        return pd.Series(np.datetime64(VALUATION) - np.floor(years_ago * 365.25).astype("timedelta64[D]"))

    return pd.DataFrame(
        {
            "policy_id": [f"SYN{number:07}" for number in range(1, count + 1)],
            "sex": np.where(male, "male", "female"),
            "birth_date": day(followed + age),
            "entry_date": day(followed),
            "exit_date": day(np.maximum(followed - stay, 0)).where(stay < followed),
            "status": np.select([stay >= followed, death < lapse], ["in force", "death"], "lapse"),
            "amount": np.round(random.lognormal(8.4, 0.7, count), -2),
        }
    )
