"""Published files as frames."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from orsaflow.errors import OrsaflowError, suggest
from orsaflow.notebook.arguments import checked
from orsaflow.readers.cells.source import Source
from orsaflow.readers.preview import preview
from orsaflow.readers.published.population import read_population
from orsaflow.schemas.study.fields import OFFICIAL_TABLES, FileOptions

File = str | os.PathLike[str]


@checked
def read_hmd(deaths: File, exposures: File) -> pd.DataFrame:
    """The Human Mortality Database's two 1x1 files, as a frame that `fit` takes."""
    return _population({"deaths": deaths, "exposures": exposures})


@checked
def read_insee(rates: File, weights: File | None = None) -> pd.DataFrame:
    """INSEE's rates by age group (table 67), or quotients (69), which `fit` takes with its population (6)."""
    return _population({"rates": rates} | ({"weights": weights} if weights else {}))


@checked
def read_curve(file: File, *, currency: str = "EUR", volatility_adjustment: bool = False) -> pd.DataFrame:
    """EIOPA's workbook, or a table of your own, as `maturity` and `spot_rate`."""
    options = {"currency": currency, "volatility_adjustment": volatility_adjustment}
    return preview(Path(file).expanduser(), "curve", options)


def read_table(name: File, sex: str | None, year: int | None, options: Mapping[str, Any]) -> tuple[str, pd.DataFrame]:
    """What to call the table, and one sex's rates."""
    file = Path(name).expanduser()
    if str(name) not in OFFICIAL_TABLES and not file.suffix and not file.exists():
        raise OrsaflowError(f"{name} is neither a known table nor a file. {suggest(str(name), OFFICIAL_TABLES)}.")
    rates = preview(file, "table", {**options, **{key: own for key, own in (("sex", sex), ("year", year)) if own}})
    if "sex" in rates and rates["sex"].nunique() > 1:
        raise OrsaflowError(f"{file.name} has a table for each sex. Give sex.")
    return file.name, rates


def _population(files: Mapping[str, File]) -> pd.DataFrame:
    return read_population({key: Source.load(Path(file).expanduser()) for key, file in files.items()}, FileOptions())
