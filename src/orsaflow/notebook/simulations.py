"""Simulated rates, with the ages and years that they are of."""

from typing import Any, Self

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats, Ints


class Simulations(np.ndarray):
    """An array `[scenario, age, year]`. A part of it, or a sum on it, is a plain array, as the labels would not fit."""

    ages: Ints
    years: Ints

    @classmethod
    def of(cls, rates: Floats, ages: Ints, years: Ints) -> Self:
        labelled = rates.view(cls)
        labelled.ages, labelled.years = ages, years
        return labelled

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def to_frame(self) -> pd.DataFrame:
        """A row for each scenario and age, and a column for each year."""
        rows = pd.MultiIndex.from_product([range(len(self)), self.ages], names=["scenario", "age"])
        return pd.DataFrame(np.asarray(self).reshape(len(rows), -1), rows, pd.Index(self.years, name="year"))
