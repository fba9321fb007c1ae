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


class Steps(logging.Handler):
    """When each step starts."""

    def __init__(self):
        super().__init__()
        self.starts = {}

    def emit(self, record):
        self.starts[record.getMessage()] = time.perf_counter()

    def span(self, first, last):
        names = list(self.starts)
        return self.starts[names[names.index(last) + 1]] - self.starts[first]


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
    start = time.perf_counter()
    found = orsaflow.run(folder / "study.toml", workspace=folder / "workspace", overrides=overrides, cache=False)
    capital = found["economic_capital"].set_index("item")["value"]["capital"]
    return capital, time.perf_counter() - start, steps.span(*NESTED)


def measured(folder, **keys):
    """The capital, whether time and memory are met, the seconds of the nested steps, and all that in words."""
    overrides = {f"economic_capital.{key}": value for key, value in keys.items()}
    (capital, whole, nested), peak = in_fresh_process(run, folder, overrides)
    return capital, whole < 120 and peak < 2048, nested, f"{whole:.0f} s, {peak:,.0f} MiB; nested steps {nested:.1f} s"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        write_study(folder)
        capital, met, seconds, text = measured(folder)
        row("Nested, 5,000 × 1,000 paths, 100,000 profit-sharing annuities", text, "120 s, 2 GiB", met)
        quick_capital, _, quick_seconds, text = measured(folder, accelerated=True)
        faster, gap = seconds / quick_seconds, abs(quick_capital / capital - 1)
        text += f": {faster:.1f} ×; capital within {gap:.2%}"
        row("The same, accelerated", text, "10 ×, 1%", faster >= 10 and gap <= 0.01)
        row("The same, with secondary paths of mortality", measured(folder, accelerated=True, mortality="scenarios")[3])
