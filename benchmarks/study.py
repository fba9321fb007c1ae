"""A whole realistic study, its rerun, and the quick commands: python benchmarks/study.py

Needs the French HMD files and EIOPA's curve in ../shared.
"""

import statistics
import tempfile
from pathlib import Path

from measure import SHARED, command, row

from orsaflow import example
from orsaflow.runtime.prefect_server import TemporaryServer

STUDY = f"""
valuation_date = 2025-12-31
[population]
deaths = '{SHARED}/data/hmd/FRATNP.Deaths_1x1.txt'
exposures = '{SHARED}/data/hmd/FRATNP.Exposures_1x1.txt'
[curve]
file = '{SHARED}/data/eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx'
[basis]
male = "TGH05"
female = "TGF05"
[annuities]
file = "synthetic_annuities.csv"
annual_expense = 40
[loans]
file = "synthetic_loans.csv"
basis = {{ male = "TH00-02", female = "TF00-02", factor = 0.6 }}
lapse = 0.04
[assets]
file = "synthetic_assets.csv"
[shock]
[forecast]
[experience]
file = "synthetic_lives.csv"
start = 2016-01-01
ages = [55, 95]
reference = {{ male = "TH00-02", female = "TF00-02" }}
[orsa]
years = 5
"""


def write_study(folder):
    files = {
        "annuities": example.synthetic_annuities(100_000),
        "loans": example.synthetic_loans(100_000).drop(columns=["disability_cover", "disability_premium_rate"]),
        "assets": example.synthetic_assets(1.1e10),
        "lives": example.synthetic_lives(1_000_000),
    }
    for name, rows in files.items():
        rows.to_csv(folder / f"synthetic_{name}.csv", index=False)
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")


def the_example(folder):
    home = {"PREFECT_HOME": str(folder / "prefect")}
    first, *later = (command(folder, "run", "--workspace", f"example{number}", **home)[0] for number in range(4))
    row("The example, Prefect's first start on the machine", f"{first:.1f} s")
    seconds = statistics.median(later)
    row("The example, afterwards", f"{seconds:.1f} s ({min(later):.0f} to {max(later):.0f})", "18 s", seconds < 18)
    server = TemporaryServer().environment() | home
    whole = command(folder, "run", "--workspace", "example1", "--no-cache", **server)[0]
    row("The example on a running server, with no cache", f"{whole:.1f} s")
    for change in ("orsa.stresses.equity_fall.equity=0.4", "orsa.dividends=2000000"):  # one scenario, and all
        seconds = command(folder, "run", "--workspace", "example1", "--set", change, **server)[0]
        row(f"Again, with `{change}`", f"{seconds:.1f} s: {seconds / whole:.0%}", "50%", seconds < whole / 2)
    example.write_example(folder / "own")
    for words, target in (("--help", 0.5), ("check own/study.toml", 2), ("show capital --workspace example0", 2)):
        seconds = statistics.median(command(folder, *words.split())[0] for _ in range(5))
        row(f"`orsaflow {words.split()[0]}`, on the example", f"{seconds:.2f} s", f"{target} s", seconds < target)


def the_whole_study(folder):
    write_study(folder)
    home = str(folder / "prefect")  # holds the key that signs the cache
    seconds, peak = command(folder, "run", "study.toml", PREFECT_HOME=home)
    row("The whole study", f"{seconds:.0f} s, {peak:,.0f} MiB", "35 s, 2 GiB", seconds < 35 and peak < 2048)
    server = TemporaryServer().environment()
    for change, target in {"orsa.dividends=1000000": 10, "loans.lapse=0.05": 10, "basis.factor=0.95": 20}.items():
        seconds = command(folder, "run", "study.toml", "--set", change, PREFECT_HOME=home, **server)[0]
        row(f"Again on a running server, with `{change}`", f"{seconds:.1f} s", f"{target} s", seconds < target)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        the_example(Path(name))
        the_whole_study(Path(name))
