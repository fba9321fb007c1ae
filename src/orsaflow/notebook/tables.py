"""Life tables: the French ones by name, a file's, or one from rates of your own."""

import os
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from orsaflow.actuarial.tables import life_table as plain
from orsaflow.actuarial.tables.closure import close_table
from orsaflow.actuarial.tables.table import MortalityTable, scale
from orsaflow.errors import OrsaflowError
from orsaflow.notebook.arguments import Count, Year, checked, curve_of, numbers
from orsaflow.notebook.display import Figure, as_html
from orsaflow.notebook.files import read_table
from orsaflow.reports.charts.axes import ages
from orsaflow.reports.charts.plot import Axis, Chart, Panel
from orsaflow.schemas.study.fields import Closure


class LifeTable(plain.LifeTable):
    """From q at consecutive ages, up to the q = 1 that ends the table. Deaths are uniform within each age."""

    name = "life table"

    @checked
    def __init__(self, q: Any, first_age: Count = 0) -> None:
        if (rates := numbers(q, "q")).ndim != 1:
            raise OrsaflowError("q must be a list of rates, one for each age.")
        super().__init__(rates, first_age)

    @classmethod
    def _named(cls, table: plain.LifeTable, name: str) -> Self:
        rows = table.to_frame()
        named = cls(rows["q"], rows["age"].iloc[0])
        named.name = name
        return named

    def __repr__(self) -> str:
        return f"<LifeTable: {self.name}, ages {self._ages[0]} to {self._ages[-1]}>"

    def _repr_html_(self) -> str:
        return as_html(self.summary())

    def summary(self) -> "pd.Series[Any]":
        """Its ages, and life expectancies at the first of them, at 65 and at 85."""
        first, last = int(self._ages[0]), int(self._ages[-1])
        shown = [age for age in dict.fromkeys((first, 65, 85)) if first <= age <= last]
        expectancies = {f"life expectancy at {age}": self.expectancy(age) for age in shown}
        return pd.Series({"table": self.name, "ages": f"{first} to {last}", **expectancies})

    def plot(self) -> Figure:
        rows = self.to_frame()
        rates = Panel(ages(), Axis("Probability of dying", "percent", log=True))
        rates.line(rows["age"], rows["q"].where(rows["q"] > 0))
        alive = Panel(ages(), Axis("Survivors", low=0))
        alive.line(rows["age"], rows["lx"])
        return Figure(Chart([rates, alive]), self.name)

    @checked
    def expectancy(self, age: float) -> float:
        """The complete expectation of life."""
        return super().expectancy(age)

    @checked
    def commutation(self, interest: float) -> pd.DataFrame:
        return super().commutation(interest)

    @checked
    def annuity(
        self,
        age: Any,
        interest: Any,
        *,
        timing: Literal["arrears", "advance"] = "arrears",
        payments_per_year: Annotated[int, Field(ge=1, le=365)] = 1,
        term: Annotated[int, Field(ge=0, le=200)] | None = None,
        deferment: Count = 0,
        shock: Annotated[float, Field(ge=-1, le=1)] = 0,
    ) -> Any:
        """The value of 1 a year, which starts after `deferment` years and lasts `term` years, or for life.

        Several ages give a series. `interest` is a flat rate or a curve. `shock` cuts every q: 0.2 is Solvency II's.
        """
        table, curve = plain.LifeTable(scale(self._q, 1 - shock), int(self._ages[0])), curve_of(interest)
        periods = np.arange((len(self._q) if term is None else term) * payments_per_year)
        times = deferment + (periods + (timing == "arrears")) / payments_per_year
        wanted = numbers(age, "age")
        discount = curve.discount(times) / payments_per_year
        values = [float(discount @ table._survival(each, times)) for each in wanted.ravel()]
        return pd.Series(values, pd.Index(np.ravel(age), name="age"), name="annuity") if wanted.ndim else values[0]


@checked
def life_table(
    name: str | os.PathLike[str],
    *,
    sex: Literal["male", "female", "total"] | None = None,
    birth_year: Year | None = None,
    year: Year | None = None,
    closure: Closure | None = None,
    options: dict[str, Any] | None = None,
) -> LifeTable:
    """TGH05, TGF05, TH00-02, TF00-02, or a file. A generational table needs `birth_year`.

    `year` picks one of a file's yearly tables. `options` are a study's file options, such as `sheet` and `columns`.
    """
    label, rates = read_table(name, sex, year, options or {})
    table = MortalityTable.from_frame(rates, label)
    table = close_table(table, closure) if closure else table
    if table.axis and birth_year is None:
        raise OrsaflowError(f"{label} has a table for each generation, over {table.reach}. Give birth_year.")
    known = np.flatnonzero(~np.isnan([table.ahead(birth_year or 0, age)[0, 0] for age in range(len(table.q))]))
    if not len(known):
        raise OrsaflowError(f"{label} has no rate for those born in {birth_year}. It has {table.reach}.")
    q: ArrayLike = table.ahead(birth_year or 0, known[0])[:, 0]
    if np.isnan(q).any():
        raise OrsaflowError(f'{label} does not end with q = 1 for these lives. Name a closure, such as "kannisto".')
    return LifeTable._named(plain.LifeTable(q, known[0]), f"{label}, born in {birth_year}" if table.axis else label)
