"""Exposure and Kaplan-Meier beside R's survival, and a very large file: python benchmarks/experience.py"""

import tempfile
import time
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from measure import cpu_seconds, in_fresh_process, row, run_peer, run_r

from orsaflow.actuarial.experience.raw_rates import KaplanMeier
from orsaflow.actuarial.experience.spells import DatedSpells
from orsaflow.errors import keep_journal
from orsaflow.example import synthetic_lives
from orsaflow.plans.check import check_study

MILLION = 1_000_000
BASELINE = (1.7, None, 1.4, None)  # survival 3.5's CPU seconds on this kind of machine, if R is not installed
STATED_LIFELINES = 1.7


def beside_survival():
    lives = synthetic_lives(1_400_000).rename(columns={"status": "outcome"})
    lives = lives.assign(policy=lives.index, start_date=np.datetime64("NaT", "s"))
    spells = DatedSpells.observed(lives, date(2016, 1, 1), date(2025, 12, 31))
    spells = spells.take(np.arange(len(spells.row)) < MILLION)
    assert len(spells.row) == MILLION
    entry, leave = spells.exact_ages()
    # Both sides start from the same arrays in memory. `replace` forgets what the last repeat worked out.
    exposure_time, cells = cpu_seconds(lambda: replace(spells).exposures())
    curve_time, curve = cpu_seconds(lambda: KaplanMeier(entry, leave, spells.died).survival(0, np.arange(121.0)))
    columns = {"born": spells.born, "start": spells.start, "stop": spells.stop, "entry": entry, "exit": leave}
    peer = run_r("survival", "survival.R", pd.DataFrame(columns).assign(died=spells.died.astype(int)))
    if peer:
        assert peer[1] == cells["exposure_days"].sum(), "pyears has another total"
        assert abs(peer[3] - curve["survival"][85]) < 1e-6, "survfit has another curve"
    theirs, name = (peer, "") if peer else (BASELINE, "stated ")
    for work, ours, other, function in (
        ("Exposure by age and year", exposure_time, theirs[0], "pyears"),
        ("Kaplan-Meier", curve_time, theirs[2], "survfit"),
    ):
        row(
            f"{work}, 1,000,000 lives", f"{ours:.2f} s: {other / ours:.0f} × {name}{function}", "3 ×", other / ours >= 3
        )
    lifelines = run_peer("lifelines", pd.DataFrame({"entry": entry, "exit": leave, "died": spells.died.astype(int)}))
    assert not lifelines or abs(lifelines[1] - curve["survival"][85]) < 1e-4, "lifelines has another curve"
    ratio = (lifelines[0] if lifelines else STATED_LIFELINES) / curve_time
    row("The same", f"{ratio:.0f} × {'' if lifelines else 'stated '}lifelines", "3 ×", ratio >= 3)


def write_lives(file, millions):
    with file.open("w") as out:
        for part in range(millions):
            lives = synthetic_lives(MILLION, seed=part).drop(columns="amount")
            lives.assign(policy_id=f"{part}" + lives["policy_id"]).to_csv(out, index=False, header=not part)


def to_raw_rates(study):
    """Reading, validating, and every split of the exposure; not Prefect's start or the report."""
    from orsaflow.tasks.experience import raw_rates

    start = time.perf_counter()
    with keep_journal():
        _, _, inputs, plans = check_study(study)
        exposure = raw_rates.compute_exposure.fn(plans.experience.observation, plans.experience.placing, inputs.lives)
        raw_rates.estimate_raw_rates.fn(exposure, inputs.lives)
    return time.perf_counter() - start


if __name__ == "__main__":
    beside_survival()
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(
            'valuation_date = 2025-12-31\n[experience]\nfile = "lives.csv"\nstart = 2016-01-01\nmethods = []\n'
        )
        write_lives(study.with_name("lives.csv"), 10)
        seconds, peak = in_fresh_process(to_raw_rates, study)
    row(
        "10,000,000 lives, from file to raw rates",
        f"{seconds:.0f} s, {peak:,.0f} MiB",
        "20 s, 2 GiB",
        seconds < 20 and peak < 2048,
    )
