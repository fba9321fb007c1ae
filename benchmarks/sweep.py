"""A sweep of ten values against one valuation run, on a running server: python benchmarks/sweep.py [POLICIES]"""

import re
import sys
import tempfile
from pathlib import Path

from measure import command, row

from orsaflow import example
from orsaflow.runtime.prefect_server import TemporaryServer

TEN = (
    "basis.factor=0.9,1.1",
    "curve.shift=-0.005,0.005",
    "assets.equity_change=-0.25,0.25",
    "annuities.annual_expense=36,44",
    "loans.lapse=0.02,0.06",
)

if __name__ == "__main__":
    policies = int(sys.argv[1]) if sys.argv[1:] else 100_000
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        study, server = example.write_example(folder), TemporaryServer().environment()
        # Without this section, the valuation fits no model and values each book once.
        study.write_text(re.sub(r"\[table_impact.*?\n\n", "", study.read_text("utf-8"), flags=re.DOTALL), "utf-8")
        example.synthetic_annuities(policies).to_csv(folder / "synthetic_annuities.csv", index=False)
        example.synthetic_loans(policies).to_csv(folder / "synthetic_loans.csv", index=False)
        one = command(folder, "run", study.name, "--flow", "valuation", "--workspace", "one", **server)[0]
        ten, peak = command(folder, "sweep", study.name, *(f"--vary={key}" for key in TEN), **server)
        work = f"A sweep of ten values, {policies:,} annuities and as many loans"
        row(work, f"{ten:.0f} s, {peak:,.0f} MiB: {ten / one:.1f} × a valuation run", "3 ×", ten <= 3 * one)
