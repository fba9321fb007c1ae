"""Borrowers' cover by month, beside lifelib and heavylight: python benchmarks/loans.py"""

import statistics
import time
import timeit
from datetime import date

import numpy as np
import pandas as pd
from measure import cpu_seconds, in_fresh_process, official, row, run_peer
from peers import INTEREST, LAPSE

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.loan_valuation import value_loans
from orsaflow.actuarial.liabilities.loans import LoanBook, LoanTerms
from orsaflow.example import synthetic_loans

YEAR_END, CURVE = date(2025, 12, 31), Curve.flat(INTEREST)
BASELINE = {"lifelib": 8.4e6, "heavylight": 53e6}  # policy-months a second on this kind of machine


def through_every_shock(count):
    """From the frame of loans to each shock's cost in every future year."""
    frame, basis = synthetic_loans(count).assign(premium_type="level"), official("TH00-02", "TF00-02")
    start = time.perf_counter()
    book = LoanBook.from_frame(frame, YEAR_END, LoanTerms(np.linspace(0.02, 0.06, 10), 20, 0.02))
    value_loans(book, book.rates(basis), CURVE)
    return time.perf_counter() - start


def beside_the_peers(count=100_000):
    """One projection, of new loans at whole ages, which is what the peers' models take."""
    frame, basis = synthetic_loans(count), official("TH00-02", "TF00-02")
    age = 25 + np.arange(count) % 30
    frame = frame.assign(sex="male", age=age, cover=1.0, premium_basis="initial", premium_type="level")
    frame = frame.assign(
        start_date=pd.Timestamp(YEAR_END), birth_date=pd.to_datetime([f"{2025 - x}-12-31" for x in age])
    )

    def project():
        book = LoanBook.from_frame(frame, YEAR_END, LoanTerms(np.array([LAPSE])))
        return value_loans(book, book.rates(basis), CURVE, shocks=False)[0].by_policy["best_estimate"].sum()

    seconds, value = cpu_seconds(project)
    elapsed = statistics.median(timeit.repeat(project, number=1, repeat=5))
    months = frame["term_months"].sum()
    columns = frame[["age", "term_months", "principal", "loan_rate", "premium_rate"]]
    for name, stated in BASELINE.items():
        peer = run_peer(name, columns.assign(q=pd.Series(basis["male"].q[:, 0])))
        assert not peer or abs(peer[1] / value - 1) < 1e-8, f"{name} has another value"
        ratio = months / seconds / (months / peer[0] if peer else stated)
        measured = f"{months / seconds / 1e6:.0f} million: {ratio:.1f} × {'' if peer else 'stated '}{name}"
        measured += f"; {ratio * seconds / elapsed:.1f} × by the clock, on both cores"
        row("Policy-months a second, one projection", measured, "3 ×", ratio >= 3)


if __name__ == "__main__":
    seconds, peak = in_fresh_process(through_every_shock, 1_000_000)
    met = seconds < 60 and peak < 4096
    row("1,000,000 loans through every life shock", f"{seconds:.0f} s, {peak:,.0f} MiB", "60 s, 4 GiB", met)
    beside_the_peers()
