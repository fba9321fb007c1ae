"""A sweep of ten values against one valuation run, on a running server: python benchmarks/sweep.py [POLICIES]"""

import os
import sys
import tempfile
import time
from pathlib import Path

from measure import row

import orsaflow
from orsaflow import example
from orsaflow.runtime.prefect_server import TemporaryServer

TEN = {
    "basis.factor": [0.9, 1.1],
    "curve.shift": [-0.005, 0.005],
    "assets.equity_change": [-0.25, 0.25],
    "annuities.annual_expense": [36, 44],
    "loans.lapse": [0.02, 0.06],
}


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


if __name__ == "__main__":
    policies = int(sys.argv[1]) if sys.argv[1:] else 100_000
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        os.environ["PREFECT_HOME"] = str(folder / "prefect")
        server = TemporaryServer()
        study, keys = example.write_example(folder), {"table_impact": None}
        os.environ.update(server.environment())
        orsaflow.run(study, workspace=folder / "warm", overrides=keys, flow="valuation")  # loads the libraries
        example.synthetic_annuities(policies).to_csv(folder / "synthetic_annuities.csv", index=False)
        example.synthetic_loans(policies).to_csv(folder / "synthetic_loans.csv", index=False)
        one = cpu_seconds(lambda: orsaflow.run(study, workspace=folder / "one", overrides=keys, flow="valuation"))
        ten = cpu_seconds(lambda: orsaflow.sweep(study, TEN, workspace=folder / "ten", overrides=keys))
        work = f"A sweep of ten values on {policies:,} annuities and as many loans"
        row(work, f"{ten:.1f} CPU s, {ten / one:.1f} times a valuation run", "3 times", ten <= 3 * one)
        server.process.communicate()
