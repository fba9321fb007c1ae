"""A forecast as a table of the past and the future, to serve as a reference or as a trend."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from orsaflow.actuarial.tables.closure import LAST_AGE
from orsaflow.actuarial.tables.table import OLDEST, MortalityTable

if TYPE_CHECKING:
    from orsaflow.actuarial.models.forecast import Forecast


def whole_forecast(forecasts: Mapping[str, "Forecast"], sex: str, year: int) -> MortalityTable:
    """From the first year fitted until those born by `year` have died."""
    forecast = forecasts.get(sex) or forecasts["total"]
    years = np.arange(forecast.fit.cells.years[0], year + LAST_AGE + 2)
    q = forecast.q(years)
    grid = np.pad(q, ((forecast.first_age, OLDEST + 1 - forecast.first_age - len(q)), (0, 0)), constant_values=np.nan)
    return MortalityTable(f"the {forecast.fit.model.name} forecast", grid, "year", int(years[0]), sex not in forecasts)
