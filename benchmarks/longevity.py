"""The whole longevity risk of a large book: python benchmarks/longevity.py"""

import time
from datetime import date

from measure import in_fresh_process, official, row

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.longevity.people import people_of
from orsaflow.actuarial.longevity.whole import WholeRisk
from orsaflow.example import synthetic_annuities
from orsaflow.threads import one_thread

YEAR_END = date(2025, 12, 31)


def simulate(policies, scenarios):
    """From the frame of policies to every component and the total, by age, over both horizons, with the range."""
    frame, basis = synthetic_annuities(policies, YEAR_END), official("TGH05", "TGF05")
    start, cpu = time.perf_counter(), time.process_time()
    with one_thread():
        book = AnnuityBook.from_frame(frame, YEAR_END)
        WholeRisk(book, book.rates(basis), Curve.flat(0.03), people_of(frame), scenarios=scenarios).tables()
    return time.perf_counter() - start, time.process_time() - cpu


if __name__ == "__main__":
    (seconds, cpu), peak = in_fresh_process(simulate, 100_000, 20_000)
    row(
        "Whole longevity risk, 100,000 policies × 20,000 scenarios",
        f"{seconds:.1f} s ({cpu:.1f} s of CPU), {peak:,.0f} MiB",
        "20 s, 2 GiB",
        seconds < 20 and peak < 2048,
    )
