"""Each stage at its usual size and at ten times that, from the command to the report: python benchmarks/growth.py"""

import tempfile
from pathlib import Path

from measure import command, row

from orsaflow import example
from orsaflow.runtime.prefect_server import TemporaryServer

CURVE = '[curve]\nflat = 0.03\n[basis]\nmale = "TGH05"\nfemale = "TGF05"\n'
ANNUITIES, LOANS, ASSETS = (f'[{name}]\nfile = "synthetic_{name}.csv"\n' for name in ("annuities", "loans", "assets"))
POPULATION = '[population]\nfile = "synthetic_population.csv"\n'
EXPERIENCE = (
    '[experience]\nfile = "synthetic_lives.csv"\nstart = 2016-01-01\nages = [55, 95]\n'
    'reference = { male = "TH00-02", female = "TF00-02" }\n'
)
ESTIMATION = '[estimation_risk]\nmethods = ["brass"]\n'
FILES = {
    "annuities": example.synthetic_annuities,
    "loans": lambda count: example.synthetic_loans(count).drop(columns=["disability_cover", "disability_premium_rate"]),
    "lives": example.synthetic_lives,
}
# What grows, its usual size, the study, and the files that grow with it. The others have 10,000 rows.
STAGES = (
    ("Valuation, {:,} annuities", 100_000, CURVE + ANNUITIES + ASSETS, ["annuities"]),
    ("Valuation, {:,} loans", 100_000, CURVE + LOANS + ASSETS, ["loans"]),
    ("Six graduations, {:,} lives", 300_000, EXPERIENCE, ["lives"]),
    ("Towers Perrin, {:,} scenarios", 5000, CURVE + ANNUITIES + POPULATION + "[shock]\nscenarios = SIZE", []),
    ("Model views, {:,} scenarios", 5000, CURVE + ANNUITIES + POPULATION + "[forecast]\nscenarios = SIZE", []),
    ("Whole longevity risk, {:,} annuities", 10_000, CURVE + ANNUITIES + "[longevity]", ["annuities"]),
    ("Whole longevity risk, {:,} scenarios", 20_000, CURVE + ANNUITIES + "[longevity]\nscenarios = SIZE", []),
    ("Estimation risk, {:,} samples", 200, CURVE + ANNUITIES + EXPERIENCE + ESTIMATION + "samples = SIZE", []),
    (
        "Nested, {:,} × 500 paths",
        1000,
        CURVE
        + ANNUITIES
        + "profit_sharing.share = 0.9\n"
        + ASSETS
        + "[economic_capital]\nsecondary = 500\nprimary = SIZE",
        [],
    ),
    ("ORSA, {:,} policies in each book", 10_000, CURVE + ANNUITIES + LOANS + ASSETS + "[orsa]", ["annuities", "loans"]),
)


def measured(size, sections, growing, server):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder, counts = Path(name), {name: size if name in growing else 10_000 for name in FILES}
        files = {name: make(counts[name]) for name, make in FILES.items() if f"synthetic_{name}" in sections}
        files |= {"assets": example.synthetic_assets(1.1e5 * counts["annuities"])}
        for name, rows in (files | {"population": example.synthetic_population()}).items():
            rows.to_csv(folder / f"synthetic_{name}.csv", index=False)
        study = "valuation_date = 2025-12-31\n" + sections.replace("SIZE", str(size))
        (folder / "study.toml").write_text(study, encoding="utf-8")
        return command(folder, "run", "study.toml", **server)


if __name__ == "__main__":
    server = TemporaryServer().environment()
    for work, size, *study in STAGES:
        usual, larger = (measured(own, *study, server) for own in (size, 10 * size))
        both = "; ".join(f"{seconds:.0f} s, {peak:,.0f} MiB" for seconds, peak in (usual, larger))
        linear = all(large <= 10 * small for small, large in zip(usual, larger, strict=True))
        row(f"{work.format(size)}; ten times as many", both, "linear", linear)
