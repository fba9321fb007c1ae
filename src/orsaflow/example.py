"""The built-in example: a commented study, and generated files whose names say that they are synthetic."""

import secrets
from datetime import date
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from orsaflow.errors import OrsaflowError, some

VALUATION = date(2025, 12, 31)


def write_example(folder: Path, overwrite: bool = False) -> Path:
    """Returns the study's path."""
    files = {
        "study.toml": (resources.files("orsaflow") / "example.toml").read_text(encoding="utf-8"),
        "synthetic_annuities.csv": synthetic_annuities(2000).to_csv(index=False, lineterminator="\n"),
        "synthetic_lives.csv": synthetic_lives(20_000).to_csv(index=False, lineterminator="\n"),
        "synthetic_population.csv": synthetic_population().to_csv(index=False, lineterminator="\n"),
    }
    if not overwrite and (taken := [name for name in files if (folder / name).exists()]):
        raise OrsaflowError(f"{folder.resolve()} already has {some(taken)}. Nothing was written; name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        partial = folder / f"{name}.{secrets.token_hex(4)}"  # another run may be reading the example
        partial.write_bytes(text.encode())
        partial.replace(folder / name)
    return folder / "study.toml"


def synthetic_annuities(count: int, valuation: date = VALUATION, seed: int = 1) -> pd.DataFrame:
    """Pensions with birthdays all year round: deferred under 62, some temporary, a third with a reversion."""
    random = np.random.default_rng(seed)

    def years_ago(years: np.ndarray) -> "pd.Series[pd.Timestamp]":
        return pd.Series(np.datetime64(valuation) - np.round(years * 365.25).astype("timedelta64[D]"))

    age = 45 + 57 * random.beta(3, 3.4, count)
    male = random.random(count) < 0.55
    reverts = random.random(count) < 1 / 3
    spouse_age = np.clip(age + np.where(male, -2.5, 2.5) + random.normal(0, 4, count), 30, 104)
    deferment = np.where(age < 62, 64 - age, 0)
    return pd.DataFrame(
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


def synthetic_population(seed: int = 1) -> pd.DataFrame:
    """Poisson deaths on a Gompertz-Makeham law that improves by a random walk, more slowly at high ages."""
    random = np.random.default_rng(seed)
    ages, years = np.arange(40, 101)[:, None], np.arange(1980, VALUATION.year + 1)
    common = random.normal(size=len(years))
    parts = []
    for sex, level, slope in (("male", 2.2e-5, 0.1), ("female", 4.2e-6, 0.114)):
        steps = -0.018 + 0.016 * (0.9 * common + 0.44 * random.normal(size=len(years)))
        index = np.cumsum(steps) - np.cumsum(steps)[-1] + 0.1 * np.isin(years, (2020, 2021, 2022))
        rate = (4e-4 + 0.7 * level * np.exp(slope * ages)) * np.exp(np.interp(ages, [75, 105], [1, 0.15]) * index)
        exposure = np.round(4e5 * np.exp(-np.cumsum(rate, axis=0)))
        age, year = np.broadcast_arrays(ages, years)
        cells = {"age": age, "year": year, "deaths": random.poisson(exposure * rate), "exposure": exposure}
        parts.append(pd.DataFrame({"sex": sex} | {name: values.ravel() for name, values in cells.items()}))
    return pd.concat(parts, ignore_index=True)
