"""A large annuity book through the Towers Perrin scenarios: python benchmarks/book.py"""

import time
from datetime import date

import pandas as pd
from measure import in_fresh_process, official, row

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.pooled import PooledBook
from orsaflow.actuarial.liabilities.valuation import value_book
from orsaflow.actuarial.longevity.towers import Towers
from orsaflow.actuarial.longevity.views import AgeBands, simulated_view
from orsaflow.actuarial.tables.table import scale
from orsaflow.example import synthetic_annuities

FACTORS = pd.DataFrame({"sex": "total", "band_start": [0, 70, 90], "mean": [0.013, 0.015, 0.004], "sd": 0.01})


def value(policies, scenarios, valuation):
    """From the frame of policies to each one's value, the run-off, and the simulated view by age band."""
    frame = synthetic_annuities(policies, valuation)
    basis = official("TGH05", "TGF05")
    start = time.perf_counter()
    book, curve = AnnuityBook.from_frame(frame, valuation), Curve.flat(0.03)
    q = book.rates(basis)
    value_book(book, q, scale(q, 0.8), curve)
    pooled = PooledBook(book, q, curve, AgeBands.of(book.age).of_policy)
    simulated_view(pooled, Towers(FACTORS, True, scenarios, 1).simulate(book.cohorts, q), from_median=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    year_end = date(2025, 12, 31)
    seconds, peak = in_fresh_process(value, 100_000, 5000, year_end)
    row(
        "100,000 policies × 5,000 scenarios",
        f"{seconds:.1f} s, {peak:,.0f} MiB",
        "10 s, 2 GiB",
        seconds < 10 and peak < 2048,
    )
    seconds, peak = in_fresh_process(value, 100_000, 5000, date(2025, 6, 30))
    row("The same, valued on 30 June", f"{seconds:.1f} s, {peak:,.0f} MiB")
