"""A study's stages on frames. They run as plain functions, with no server or workspace, and give a run's figures."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from orsaflow.errors import OrsaflowError, keep_journal, warn
from orsaflow.notebook.arguments import checked, curve_of
from orsaflow.readers.cells.source import Source
from orsaflow.schemas.results.catalogue import results

FRENCH_ANNUITANTS = {"male": "TGH05", "female": "TGF05"}


@checked
def exposure(lives: pd.DataFrame, end: date, **keys: Any) -> pd.DataFrame:
    """Days of exposure and deaths by sex, age and year, up to the day `end`. `keys` are those of `[experience]`."""
    return graduate(lives, end, **keys | {"methods": []})["exposures"]


@checked
def graduate(lives: pd.DataFrame, end: date, **keys: Any) -> dict[str, pd.DataFrame]:
    """The result tables of `[experience]`, whose `keys` it takes. `experience_table` is the table chosen."""
    return _tables({"valuation_date": end, "experience": keys}, {"experience.file": ("lives", lives)})


@checked
def longevity_risk(
    policies: pd.DataFrame, valuation_date: date, interest: Any, basis: dict[str, Any] | None = None, **keys: Any
) -> dict[str, pd.DataFrame]:
    """The annuities' result tables, `longevity_risk` and `longevity_verdict` among them.

    `interest` is a flat rate or a curve. `basis` holds the keys of `[basis]`, by default TGH05 and TGF05, and `keys`
    are those of `[longevity]`.
    """
    rates, frames = curve_of(interest).spot_rates, {"annuities.file": ("policies", policies)}
    study = {"valuation_date": valuation_date, "basis": basis or FRENCH_ANNUITANTS, "longevity": keys}
    if len(rates) == 1:
        return _tables(study | {"curve.flat": rates[0]}, frames)
    curve = pd.DataFrame({"maturity": range(1, len(rates) + 1), "spot_rate": rates})
    return _tables(study, frames | {"curve.file": ("curve", curve)})


def _tables(study: Mapping[str, Any], frames: Mapping[str, tuple[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """Each frame goes through its reader as a CSV file, whose line 2 is its first row."""
    from orsaflow.flows.calculation import calculate
    from orsaflow.plans.check import check
    from orsaflow.plans.order import Order, as_recorded
    from orsaflow.runtime.step import directly
    from orsaflow.schemas.study.stages import WHOLE

    if empty := [name for name, frame in frames.values() if frame.empty]:
        raise OrsaflowError(f"The frame of {empty[0]} has no rows.")
    files = {key: Source(name, name, frame.to_csv(index=False).encode()) for key, (name, frame) in frames.items()}
    keys = as_recorded({**study, **{key: file.name for key, file in files.items()}})
    order = Order(Source("the arguments", str(Path.cwd() / "notebook"), b"seed = 1"), keys, WHOLE, files)
    with keep_journal() as journal, directly():
        _, _, inputs, plans = check(order)
        stages = calculate(inputs, plans)
    for message in journal.warnings:
        warn(message)
    return dict(results(*(part for stage in stages for part in stage.tables)))
