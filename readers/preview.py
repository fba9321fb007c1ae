"""One file on its own, as a run would read it."""

from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import Any, Literal, cast

import pandas as pd

from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.curve import read_curve
from orsaflow.readers.published.hmd import Kind
from orsaflow.readers.published.mortality_table import official_source, read_every_sex, read_mortality_table
from orsaflow.readers.published.population import read_national, read_tidy_population
from orsaflow.readers.study import validated, with_overrides
from orsaflow.readers.users.annuities import read_annuities
from orsaflow.readers.users.assets import read_assets
from orsaflow.readers.users.disability import read_incidence, read_recovery
from orsaflow.readers.users.lives import read_lives
from orsaflow.readers.users.loans import read_loans
from orsaflow.readers.users.scenario_table import read_scenario_table
from orsaflow.schemas.study.curve import Curve
from orsaflow.schemas.study.experience import LivesFile
from orsaflow.schemas.study.fields import OFFICIAL_TABLES, Day, Year


class _Options(LivesFile):
    """A section's options, and what the rest of a study would say."""

    valuation_date: Day | None = None
    sex: Literal["male", "female", "total"] | None = None
    year: Year | None = None


def preview(file: Path, kind: str, settings: Mapping[str, Any]) -> pd.DataFrame:
    source = official_source(str(file)) if kind == "table" and str(file) in OFFICIAL_TABLES else Source.load(file)
    return read_as(source, kind, settings)


def read_as(source: Source, kind: str, settings: Mapping[str, Any]) -> pd.DataFrame:
    values = with_overrides({}, settings)
    if type(values.get("sheet")) is int:  # --set sheet="2025" loses its quotes to the shell
        values["sheet"] = str(values["sheet"])
    if kind == "curve":
        return read_curve(source, validated(Curve, values | {"file": source.name}, "--set", Path.cwd()), None)
    options = validated(_Options, values, "--set", Path.cwd())
    day = options.valuation_date or date.today()
    readers: dict[str, Callable[[], pd.DataFrame]] = {
        "annuities": lambda: read_annuities(source, options, day),
        "loans": lambda: read_loans(source, options, day),
        "assets": lambda: read_assets(source, options, options.valuation_date),
        "incidence": lambda: read_incidence(source, options),
        "recovery": lambda: read_recovery(source, options),
        "scenarios": lambda: read_scenario_table(source, options),
        "population": lambda: read_tidy_population(source, options),
        "lives": lambda: _lives(source, options, day),
        "table": lambda: _table(source, options),
    }
    if kind in readers:
        return readers[kind]().drop(columns="line", errors="ignore")
    column = {"deaths": "deaths", "exposures": "exposure", "rates": "rate", "weights": "population"}[kind]
    return read_national(source, cast(Kind, kind)).values.rename(column).reset_index()


def _lives(source: Source, options: _Options, day: date) -> pd.DataFrame:
    lives = read_lives(source, options, day, with_ids=True)
    frame = pd.concat([lives.groups, lives.frame], axis=1).drop(columns="policy", errors="ignore")
    return frame.dropna(axis=1, how="all")


def _table(source: Source, options: _Options) -> pd.DataFrame:
    if options.sex:
        return read_mortality_table(source, options, options.sex, options.year).dropna(axis=1, how="all")
    return read_every_sex(source, options, options.year).dropna(axis=1, how="all")
