"""A fit carried into the future and closed at the oldest ages: a whole mortality table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.models.dynamics import Arima, Dynamics
from orsaflow.actuarial.models.fit import Fit
from orsaflow.actuarial.montecarlo import Z95
from orsaflow.actuarial.tables.closure import LAST_AGE, LINE_AGES, STRAY, close, first_age_set
from orsaflow.actuarial.tables.life_table import LifeTable
from orsaflow.actuarial.tables.table import OLDEST, MortalityTable, force, probability
from orsaflow.errors import ConvergenceError, OrsaflowError, warn
from orsaflow.sentences import say

HIGHEST_RATE = 0.99
TREND_BREAK = 0.01
ENOUGH_DEATHS = 100  # for a crude rate to be worth comparing with a closure


@dataclass(frozen=True)
class Forecast:
    fit: Fit
    arima: Arima
    closure: str
    from_observed: bool = False  # the future starts from the last crude rates, and not from the fitted ones

    @cached_property
    def dynamics(self) -> Dynamics:
        dynamics = self.dynamics_of(self.fit.parameters[None])
        if not dynamics.stable()[0]:
            raise ConvergenceError(
                f"The cohort ARIMA of {self.fit.label} is explosive. Raise clip_cohorts or change cohort_arima."
            )
        return dynamics

    def dynamics_of(self, parameters: Floats) -> Dynamics:
        """With other sets of parameters for the same data."""
        return Dynamics(
            self.fit.design, parameters, self.arima, self.start(self.fit, self.fit.cells.deaths[None, :, -1])
        )

    def start(self, fit: Fit, deaths: Floats) -> Floats | None:
        """The crude rates of `deaths[set, age]` in a fit's last year. A cell with no weight or no death has none."""
        if not self.from_observed:
            return None
        at_risk = fit.design.link.at_risk(deaths, fit.cells.exposure[:, -1])
        usable = fit.design.weighted[:, -1] & (deaths > 0) & (deaths < at_risk)
        return np.asarray(np.divide(deaths, at_risk, out=np.full(deaths.shape, np.nan), where=usable))

    @property
    def first_age(self) -> int:
        return int(self.fit.cells.ages[0])

    @property
    def last_year(self) -> int:
        """The last that was fitted."""
        return int(self.fit.cells.years[-1])

    def rates(self, horizon: int) -> pd.DataFrame:
        """Fitted and central rates before any closure, with the 95% interval of the projected ones."""
        design = self.fit.design
        years = np.arange(design.years[0], self.last_year + horizon + 1)
        rate = self.dynamics.rates(years)[0]
        margin = np.where(years > self.last_year, Z95 * self.dynamics.predictor_sd(years), np.nan)
        fitted, observed = np.zeros(rate.shape, bool), np.full(rate.shape, np.nan)
        fitted[:, design.years - years[0]] = design.weighted
        cells = self.fit.cells
        at_risk = np.where(cells.exposure > 0, design.link.at_risk(cells.deaths, cells.exposure), np.nan)
        observed[:, design.years - years[0]] = cells.deaths / at_risk
        age, year = np.meshgrid(design.ages, years, indexing="ij")
        grids = {
            "age": age,
            "year": year,
            "rate": rate,
            "kind": np.where(year > self.last_year, "projected", np.where(fitted, "fitted", "filled")),
            "observed": observed,
            "low": design.link.rate(design.link.predictor(rate) - margin),
            "high": design.link.rate(design.link.predictor(rate) + margin),
        }
        return pd.DataFrame({name: grid.ravel() for name, grid in grids.items()}).assign(measure=design.link.measure)

    def indices(self, horizon: int) -> pd.DataFrame:
        """The projected period indices with their 95% intervals, in the form of `Fit.parameter_frame`."""
        ahead = np.arange(1, horizon + 1)
        central = self.dynamics.indices(horizon)[0, :, -horizon:]
        sd = self.dynamics.steps[0].std(axis=1, ddof=1)
        margin = Z95 * sd[:, None] * np.sqrt(self.dynamics.index_variance(ahead))
        return pd.DataFrame(
            {
                "term": np.repeat(self.fit.model.indices, horizon),
                "position": np.tile(self.last_year + ahead, len(sd)),
                "value": central.ravel(),
                "low": (central - margin).ravel(),
                "high": (central + margin).ravel(),
            }
        )

    def closed(self, rates: Floats, simulated: bool = False) -> Floats:
        """From `rates[set, age, year]` to the force of mortality `m[age, year, set]`, up to the table's end."""
        m = self.fit.design.link.force(rates).transpose(1, 2, 0)
        if simulated and self.closure == "kannisto" and (m[-LINE_AGES:] >= 1).any():
            # These are the scenarios of highest mortality, at the far end from the capital.
            warn(
                say(
                    "rates-capped",
                    "In some scenarios of {fit}, central rates reach 1, and are capped for the closure.",
                    fit=self.fit.label,
                )
            )
            m = np.minimum(m, HIGHEST_RATE)
        try:
            return close(np.ascontiguousarray(m), self.first_age, self.closure)
        except OrsaflowError as cause:
            raise OrsaflowError(f"{self.fit.label}: {cause}. Change the ages or the closure.") from None

    def q(self, years: Ints) -> Floats:
        """The central, closed `q[age, year]`."""
        if years.min() < self.fit.cells.years[0]:
            raise OrsaflowError(f"{self.fit.label} starts in {self.fit.cells.years[0]}, after {years.min()}.")
        return probability(self.closed(self.dynamics.rates(years))[:, :, 0])

    def table(self, first_year: int) -> MortalityTable:
        """From a year on, for long enough to see out a life of the first age."""
        q = self.q(table_years(first_year, self.first_age))
        grid = np.full((OLDEST + 1, q.shape[1]), np.nan)
        grid[self.first_age : self.first_age + len(q)] = q
        return MortalityTable(f"the {self.fit.model.name} forecast", grid, "year", first_year)

    def period_table(self, year: int) -> LifeTable:
        return LifeTable(self.q(np.array([year]))[:, 0], self.first_age)

    def cohort_table(self, birth_year: int, from_age: int = 0) -> LifeTable:
        """Along the diagonal: a life aged x at the end of a year spends the next at age x."""
        age = max(from_age, self.first_age, int(self.fit.cells.years[0]) - birth_year - 1)
        return LifeTable(self.table(birth_year + age + 1).ahead(birth_year, age)[:, 0], age)

    def warn_if_trend_breaks(self) -> None:
        """A close fit can still project wildly, when large terms offset each other only in the past."""
        years = np.array([self.fit.cells.years[0], self.last_year, self.last_year + 30])
        with np.errstate(all="ignore"):
            past, future = (-np.diff(np.log(self.dynamics.rates(years)[0])) / np.diff(years)).T
        if not (gap := np.abs(future - past).mean()) <= TREND_BREAK:
            warn(
                say(
                    "forecast-breaks",
                    "The forecast of {fit} breaks with the past: over 30 years, its yearly improvement "
                    "differs from the fitted years' by {gap:.1f} points at the average age. Look at it before"
                    " use.",
                    fit=self.fit.label,
                    gap=100 * gap,
                )
            )

    def warn_if_closure_strays(self, population: pd.DataFrame) -> None:
        """Sets the closure's rates beside those observed in the last fitted year, where there are enough deaths."""
        m = force(self.q(np.array([self.last_year]))[:-1, 0])
        ages = range(first_age_set(self.closure, int(self.fit.cells.ages[-1])), self.first_age + len(m))
        data = population[population["year"] == self.last_year].set_index("age").sort_index()
        data = data[~data["open_ended"]].reindex(ages) if "open_ended" in data else data.reindex(ages)
        data = data[(data["deaths"] >= ENOUGH_DEATHS) & (data["exposure"] > 0)]
        closed, observed = m[data.index.to_numpy() - self.first_age], (data["deaths"] / data["exposure"]).to_numpy()
        beyond_chance = np.abs(closed / observed - 1) - 2 / np.sqrt(data["deaths"].to_numpy())
        if (beyond_chance > STRAY).any():
            at = int(beyond_chance.argmax())
            warn(
                say(
                    "closure-strays",
                    "The {method} closure of {fit} strays from the data: at age {age} in {year} it gives a "
                    "central rate of {rate:.3f}, against {observed:.3f} observed.",
                    method=self.closure,
                    fit=self.fit.label,
                    age=data.index[at],
                    year=self.last_year,
                    rate=closed[at],
                    observed=observed[at],
                )
            )


def table_years(first_year: int, first_age: int) -> Ints:
    return first_year + np.arange(LAST_AGE + 2 - first_age)
