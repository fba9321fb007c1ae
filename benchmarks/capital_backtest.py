"""The trend's capital against the history of six countries: python benchmarks/capital_backtest.py

Each country is tested with the three standard deviations that the other five give.
"""

import sys
from dataclasses import astuple

import pandas as pd
from measure import SHARED, row

from orsaflow.actuarial.longevity.backtest import backtest_capital
from orsaflow.actuarial.longevity.moving_drift import estimate, index_of, log_rates
from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.population import read_population
from orsaflow.schemas.study.fields import FileOptions

COUNTRIES = ("BEL", "FRATNP", "ITA", "JPN", "SWE", "USA")
FIRST, LAST = 1950, 2019


def rates_of(country):
    files = {kind.lower(): SHARED / "data" / "hmd" / f"{country}.{kind}_1x1.txt" for kind in ("Deaths", "Exposures")}
    population = read_population({kind: Source.load(path) for kind, path in files.items()}, FileOptions())
    recent = population[population["year"] >= FIRST]
    return {(country, sex): log_rates(recent[recent["sex"] == sex], LAST) for sex in ("male", "female")}


def broken(cases, bound):
    count = (cases["outcome"] > cases[bound]).sum()
    return count / len(cases), f"{count / len(cases):.1%} ({count} of {len(cases)})"


if __name__ == "__main__":
    if not (SHARED / "data" / "hmd").exists():
        row("Back-test of the capital", "not run: it needs the HMD's files in ../shared/data/hmd")
        sys.exit()
    rates = {key: grid for country in COUNTRIES for key, grid in rates_of(country).items()}
    indices = pd.concat({key: index_of(grid) for key, grid in rates.items()}, axis=1).sort_index()
    for first in (FIRST, 1980):
        fitted = ", ".join(f"{sd:.4f}" for sd in astuple(estimate(indices.loc[first:].to_numpy())))
        row(f"Moving drift of the six countries, {first}-{LAST}", fitted)
    trends = {country: estimate(indices.drop(columns=country, level=0).to_numpy()) for country in COUNTRIES}
    tested = pd.concat(
        backtest_capital(grid, trends[country]).assign(sex=sex) for (country, sex), grid in rates.items()
    )
    for age, cases in tested.query("span == 1").groupby("age"):
        share, text = broken(cases, "bound_99_5")
        row(f"One year, age {age}: 99.5% bound broken", text, "at most 1%", share <= 0.01)
        share, text = broken(cases, "bound_95")
        row(f"One year, age {age}: 95% bound broken", text, "3 to 7%", 0.03 <= share <= 0.07)
    for (span, age, sex), cases in tested.query("span > 1").groupby(["span", "age", "sex"]):
        share, text = broken(cases, "bound_99_5")
        aim = {10: 0.05, 20: 0.02}[span]
        target = (f"under {aim:.0%}", share < aim) if (age, sex) == (65, "male") else ()
        row(f"{span} years, {sex}, age {age}: 99.5% bound broken", text, *target)
