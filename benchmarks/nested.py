"""Nested simulations on a large profit-sharing book, in full and accelerated: python benchmarks/nested.py

Each is a whole run, from the files to the report, with all five risks and the capital of each alone.
"""

import logging
import tempfile
import time
from pathlib import Path

import pandas as pd
from measure import in_fresh_process, row

import orsaflow
from orsaflow.example import synthetic_annuities, synthetic_population

STUDY = """
valuation_date = 2025-12-31
population = { file = "synthetic_population.csv" }
forecast = { ages = [55, 95], scenarios = 0, backtest_years = 0 }
basis = { male = "TGH05", female = "TGF05" }
curve = { flat = 0.03 }
annuities.file = "synthetic_annuities.csv"
annuities.annual_expense = 40
annuities.profit_sharing = { share = 0.9, technical_rate = 0.01 }
assets = { file = "synthetic_assets.csv" }
economic_capital = { primary = 5000, secondary = 1000, implied_volatility = "damped", mortality = "central" }
"""
NESTED = "Simulate the real-world first year", "Compute the economic capital"  # with the tests and the result tables
VALUING = "Nested simulations: all risks together", "Nested simulations: each risk alone"  # all that the mode changes


class Steps(logging.Handler):
    """When each step starts, by the clock and by the processor."""

    def __init__(self):
        super().__init__()
        self.starts = {}

    def emit(self, record):
        self.starts[record.getMessage()] = time.perf_counter(), time.process_time()

    def span(self, first, last):
        names = list(self.starts)
        after = self.starts[names[names.index(last) + 1]]
        return [end - start for start, end in zip(self.starts[first], after, strict=True)]


def write_study(folder):
    bonds = pd.DataFrame({"maturity_date": [f"{year}-06-30" for year in range(2027, 2057)]}).assign(
        kind="government_bond", market_value=3.6e8, nominal=3.7e8, coupon_rate=0.03
    )
    others = pd.DataFrame({"kind": ["equity_type_1", "property", "cash"], "market_value": [2.4e9, 1.2e9, 1.2e9]})
    pd.concat([bonds, others], ignore_index=True).to_csv(folder / "synthetic_assets.csv", index_label="asset_id")
    synthetic_annuities(100_000).to_csv(folder / "synthetic_annuities.csv", index=False)
    synthetic_population().to_csv(folder / "synthetic_population.csv", index=False)
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")


def run(folder, overrides):
    steps, log = Steps(), logging.getLogger("orsaflow")
    log.addHandler(steps)
    log.setLevel(logging.INFO)
    start = time.perf_counter(), time.process_time()
    found = orsaflow.run(folder / "study.toml", workspace=folder / "workspace", overrides=overrides, cache=False)
    capital = found["economic_capital"].set_index("item")["value"]["capital"]
    whole = time.perf_counter() - start[0], time.process_time() - start[1]
    return capital, whole, steps.span(*NESTED), steps.span(*VALUING)


def measured(folder, **keys):
    """The capital, whether time and memory are met, the seconds of both spans, and all that in words."""
    figures, peak = in_fresh_process(run, folder, {f"economic_capital.{key}": value for key, value in keys.items()})
    capital, whole, nested, valuing = figures
    text = f"{whole[0]:.1f} s ({whole[1]:.1f} CPU s), {peak:,.0f} MiB; "
    text += f"the nested steps {nested[0]:.1f} s ({nested[1]:.1f} CPU s), "
    text += f"of which valuing the scenarios {valuing[0]:.1f} s ({valuing[1]:.1f} CPU s)"
    return capital, whole[0] < 120 and peak < 2048, (nested[0], valuing[0]), text


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        write_study(folder)
        capital, met, seconds, text = measured(folder)
        row("5,000 × 1,000 paths, 100,000 profit-sharing annuities to their end", text, "120 s, 2 GiB", met)
        quick_capital, _, quick_seconds, text = measured(folder, accelerated=True)
        nested, valuing = (full / quick for full, quick in zip(seconds, quick_seconds, strict=True))
        gap = abs(quick_capital / capital - 1)
        text += f": {nested:.1f} and {valuing:.1f} times faster; capital within {gap:.4%}"
        row("The same, accelerated", text, "10 times, 1%", nested >= 10 and gap <= 0.01)
        row("The same, with secondary paths of mortality", measured(folder, accelerated=True, mortality="scenarios")[3])
