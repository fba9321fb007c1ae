"""One life table: survivors, expectancies, commutation columns and annuities at a flat rate."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orsaflow.actuarial.arrays import Floats, tail_sums
from orsaflow.actuarial.tables.table import RADIX, survivors
from orsaflow.errors import OrsaflowError


class LifeTable:
    """From q at consecutive ages, up to the q = 1 that ends the table. Deaths are uniform within each age."""

    def __init__(self, q: ArrayLike, first_age: int = 0) -> None:
        rates = np.asarray(q, dtype=np.float64)
        rates = rates[: np.argmax(rates == 1) + 1] if (rates == 1).any() else rates
        if not len(rates) or rates[-1] != 1 or not ((rates >= 0) & (rates <= 1)).all():
            raise OrsaflowError("A life table needs a q between 0 and 1 at every age, and must end with q = 1.")
        self._q, self._ages = rates, first_age + np.arange(len(rates))
        self._lx = RADIX * survivors(rates)

    def to_frame(self) -> pd.DataFrame:
        """By age: q, survivors, deaths, years lived at that age and from it on, and the life expectancy."""
        alive, deaths = self._lx[:-1], -np.diff(self._lx)
        lived = self._lx[1:] + deaths / 2
        columns = {"q": self._q, "lx": alive, "dx": deaths, "years_lived": lived, "years_left": tail_sums(lived)}
        return pd.DataFrame({"age": self._ages, **columns, "expectancy": tail_sums(lived) / alive})

    def expectancy(self, age: float) -> float:
        """The complete expectation of life."""
        times = np.r_[0, np.arange(np.floor(age) + 1, self._ages[-1] + 2) - age]
        return float(np.trapezoid(self._survival(age, times), times))

    def commutation(self, interest: float) -> pd.DataFrame:
        v = _discount(interest)
        living, dying = v**self._ages * self._lx[:-1], v ** (self._ages + 1) * -np.diff(self._lx)
        return pd.DataFrame(
            {
                "age": self._ages,
                "Dx": living,
                "Nx": tail_sums(living),
                "Cx": dying,
                "Mx": tail_sums(dying),
                "Rx": tail_sums(tail_sums(dying)),
            }
        )

    def annuity(
        self,
        age: float,
        interest: float,
        *,
        timing: Literal["arrears", "advance"] = "arrears",
        payments_per_year: int = 1,
        term: int | None = None,
        deferment: int = 0,
    ) -> float:
        """The value of 1 a year, which starts after `deferment` years and lasts `term` years, or for life."""
        if timing not in ("arrears", "advance") or payments_per_year < 1 or min(term or 0, deferment) < 0:
            raise OrsaflowError("An annuity is in arrears or in advance, with no negative term or deferment.")
        periods = np.arange((len(self._q) if term is None else term) * payments_per_year)
        times = deferment + (periods + (timing == "arrears")) / payments_per_year
        return float((_discount(interest) ** times * self._survival(age, times)).sum() / payments_per_year)

    def _survival(self, age: float, times: Floats) -> Floats:
        if not self._ages[0] <= age < self._ages[-1] + 1:
            raise OrsaflowError(f"The table covers ages {self._ages[0]} to {self._ages[-1]}, not {age:g}.")
        ages = np.r_[self._ages, self._ages[-1] + 1]
        return np.asarray(np.interp(age + times, ages, self._lx) / np.interp(age, ages, self._lx))


def _discount(interest: float) -> float:
    if not -0.1 <= interest <= 0.3:
        raise OrsaflowError(f"An interest rate of {interest:.0%} is not likely. Rates are decimals: 0.02 is 2%.")
    return 1 / (1 + interest)
