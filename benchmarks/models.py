"""Model fits beside StMoMo's stated times and R's gnm, refits, and memory: python benchmarks/models.py

Needs the real data of ../shared. Times of fits are CPU seconds, as the baselines are.
"""

import statistics
import time

import numpy as np
import pandas as pd
from measure import SHARED, in_fresh_process, row, run_r

import orsaflow
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.pooled import PooledBook
from orsaflow.actuarial.longevity.scenarios import Scenarios
from orsaflow.actuarial.longevity.views import AgeBands, simulated_view
from orsaflow.actuarial.models.catalogue import MODELS
from orsaflow.actuarial.models.cells import Cells
from orsaflow.actuarial.models.dynamics import Arima, draw_noise
from orsaflow.actuarial.models.fit import fit_model
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.actuarial.models.next_year import NextYear
from orsaflow.example import synthetic_annuities

REFERENCE = SHARED / "reference" / "stmomo"
EW = ("ew_male.csv", (55, 89), (1961, 2011), 3)
# StMoMo 0.4.1's CPU seconds on this kind of machine: the lower figure where two were recorded.
FITS = [
    ("lee-carter", EW, 0.28, 100),
    ("lee-carter", ("ew_male.csv", (0, 100), (1961, 2011), 0), 2.1, 100),
    ("lee-carter", ("ita_total_lc_log.input.csv", (0, 100), (1900, 2017), 3), 6.8, 100),
    ("lee-carter-logit", EW, 0.743, 10),
    ("cbd", EW, 0.07, 10),
    ("apc", EW, 0.112, 10),
    ("renshaw-haberman", EW, 0.33, 10),
    ("m7", EW, 0.226, 10),
    ("plat", EW, 0.288, 10),
]


def time_fits():
    for model, (file, ages, years, clip), baseline, target in FITS:
        frame = pd.read_csv(REFERENCE / file)
        frame = frame[frame["age"].between(*ages) & frame["year"].between(*years)]
        cells, times = Cells.from_frame(frame, ages, years, clip_cohorts=clip), []
        for _ in range(31):
            start = time.process_time()
            fit = fit_model(MODELS[model], cells)
            times.append(time.process_time() - start)
        ours = statistics.median(times)
        measured = f"{1000 * ours:.1f} ms: {baseline / ours:.0f} × StMoMo"
        if peer := run_r("gnm", "gnm.R", frame, model, clip):
            assert abs(peer[1] / fit.statistics()["deviance"] - 1) < 1e-5, f"gnm's {model} has another deviance"
            measured += f", {peer[0] / ours:.0f} × gnm"
        row(f"Fit {model}, {len(cells.ages)} × {len(cells.years)}", measured, f"{target} ×", baseline / ours >= target)


def french_women(model="lee-carter"):
    cells = Cells.from_frame(pd.read_csv(REFERENCE / "fra_female_lc_log.input.csv"), (50, 99), (1980, 2019))
    return Forecast(fit_model(MODELS[model], cells), Arima(), "kannisto")


def time_refits(count=10_000, chunk=250):
    forecast, generator = french_women(), np.random.default_rng(1)
    start, worst = time.perf_counter(), 0
    next_year = NextYear(forecast)
    for _ in range(count // chunk):
        (noise,) = draw_noise([forecast.dynamics], generator, chunk, 2020)
        deaths = next_year.deaths(noise, generator)
        refitted, converged = next_year.refit(deaths, noise)
        assert converged.all()
    seconds = time.perf_counter() - start
    cells = next_year.fit.cells
    for scenario, own in enumerate(deaths):
        full = Cells(cells.ages, cells.years, np.c_[cells.deaths[:, :-1], own], cells.exposure)
        gap = refitted.parameters[scenario] - fit_model(forecast.fit.model, full).parameters
        worst = max(worst, np.abs(gap).max())
    measured = f"{seconds:.1f} s; parameters within {worst:.0e} of {chunk} full fits"
    row("10,000 refits of 50 ages × 40 years and one", measured, "5 s", seconds < 5 and worst < 1e-6)


def both_views(scenarios):
    forecast, valuation = french_women(), pd.Timestamp("2019-12-31").date()
    policies = synthetic_annuities(1000, valuation).assign(reversion_rate=0).query("birth_date < '1969-01-01'")
    book = AnnuityBook.from_frame(policies, valuation)
    q = book.rates(dict.fromkeys(("male", "female"), forecast.table(2019)))
    pooled = PooledBook(book, q, Curve.flat(0.02), AgeBands.of(book.age).of_policy)
    start, futures = time.perf_counter(), Scenarios({"total": forecast}, book.cohorts, q, seed=1)
    for surfaces in (futures.run_off(scenarios), futures.one_year(scenarios)):
        simulated_view(pooled, surfaces, from_median=False)
    return time.perf_counter() - start


def futures():
    fitted = orsaflow.fit(pd.read_csv(REFERENCE / EW[0]), ages=EW[1])
    start = time.process_time()
    fitted.simulate(50, 5000)
    return time.process_time() - start


if __name__ == "__main__":
    time_fits()
    time_refits()
    seconds, peak = in_fresh_process(futures)
    row("5,000 futures of 50 years", f"{seconds:.2f} s, {peak:,.0f} MiB: {3.3 / seconds:.0f} × StMoMo")
    for scenarios in (5000, 100_000):
        seconds, peak = in_fresh_process(both_views, scenarios)
        row(
            f"Run-off and one-year views, {scenarios:,} scenarios",
            f"{seconds:.0f} s, {peak:,.0f} MiB",
            "1 GiB",
            peak < 1024,
        )
