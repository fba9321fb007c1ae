"""The calibrated shock on one model life: 1 a year in advance, for every term."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cohorts import Cohorts, ended, years_known
from orsaflow.actuarial.longevity.equivalent import equivalent_shock
from orsaflow.actuarial.longevity.factors import normality_p
from orsaflow.actuarial.longevity.towers import Towers
from orsaflow.actuarial.solvency.rules import LONGEVITY_SHOCK
from orsaflow.actuarial.tables.table import RADIX, MortalityTable, scale, survivors
from orsaflow.errors import OrsaflowError


@dataclass(frozen=True)
class ModelLife:
    cohort: Cohorts
    q: Floats  # [j, 1], as far as the table goes
    whole_life: bool  # the table ends, rather than falls silent

    @classmethod
    def on(cls, table: MortalityTable, sex: str, age: int, valuation_year: int, terms: Sequence[int] = ()) -> Self:
        cohort, _ = Cohorts.of([sex], [valuation_year - age], [age])
        q = cohort.rates({sex: table})
        known = years_known(q)[0]
        if known < max(terms, default=1):
            raise OrsaflowError(
                f"{table.name} has no rate at age {age + int(known)} for a life born in {valuation_year - age}"
            )
        return cls(cohort, ended(q) if np.isinf(known) else q[: int(known)], bool(np.isinf(known)))


class Projection:
    """A model life in every scenario: `alive[j, scenario]` is its survival to j years from now."""

    def __init__(self, life: ModelLife, towers: Towers) -> None:
        self.life = life
        self.unshocked = survivors(life.q)[:, 0]
        self.alive = np.empty((len(life.q) + 1, towers.scenarios))
        surfaces = towers.simulate(life.cohort, life.q)
        for chunk in surfaces.chunks:
            self.alive[:, chunk.scenarios] = survivors(surfaces.draw(chunk)[:, 0])

    def shocks(self, terms: Sequence[int]) -> pd.DataFrame:
        """The mean fall in the probability of dying within each term.

        A term that reaches the table's end has no row: everyone dies within it, shock or not.
        """
        within = [term for term in terms if term < len(self.unshocked) and 0 < self.unshocked[term] < 1]
        shock = 1 - (1 - self.alive[within]) / (1 - self.unshocked[within, None])
        mean = montecarlo.mean(shock)
        return pd.DataFrame(
            {
                "term": np.array(within, dtype=np.int64),
                "shock": mean.value,
                "shock_se": mean.se,
                "shock_sd": shock.std(axis=1, ddof=1),
                "normality_p": np.array([normality_p(row) for row in shock]),
            }
        )

    def capital_by_term(self, curve: Curve) -> pd.DataFrame:
        """Standard against calibrated capital for 1, 2... payments, to the end of the table."""
        discount = curve.discount(np.arange(len(self.life.q)))[:, None]

        def annuities(alive: Floats) -> Floats:
            values = alive[:-1] * discount
            return np.cumsum(values, axis=0, out=values)

        def value_after(cuts: Floats) -> Floats:
            return annuities(survivors(scale(self.life.q, 1 - cuts)))

        best_estimate, standard = value_after(np.array([0, LONGEVITY_SHOCK])).T
        by_term = [montecarlo.quantile_less_median(values) for values in annuities(self.alive)]
        calibrated = montecarlo.Estimate(*np.transpose(by_term))
        equivalent = equivalent_shock(value_after, calibrated)
        return pd.DataFrame(
            {
                "term": np.arange(1, len(discount) + 1),
                "best_estimate": best_estimate,
                "scr_standard": standard - best_estimate,
                "scr_calibrated": calibrated.value,
                "scr_calibrated_se": calibrated.se,
                "equivalent_shock": equivalent.value,
                "equivalent_shock_se": equivalent.se,
            }
        )

    def lives_saved(self) -> pd.DataFrame:
        """Extra survivors at each later age, on average, out of 100,000 alive today."""
        mean = montecarlo.mean(self.alive[1:])
        return pd.DataFrame(
            {
                "attained_age": self.life.cohort.age[0] + np.arange(1, len(self.alive)),
                "survivors": RADIX * self.unshocked[1:],
                "lives_saved": RADIX * (mean.value - self.unshocked[1:]),
                "lives_saved_se": RADIX * mean.se,
            }
        )


def at_terms(by_term: pd.DataFrame, terms: Sequence[int], whole_life: bool) -> pd.DataFrame:
    """The rows of `capital_by_term` for some terms, then the whole life, whose term is empty."""
    wanted: list[int | None] = [*terms, None] if whole_life else [*terms]
    rows = [min(term or len(by_term), len(by_term)) - 1 for term in wanted]
    return by_term.iloc[rows].assign(term=pd.array(wanted, dtype="Int64"))


def crossing_term(by_term: pd.DataFrame) -> tuple[float, float]:
    """The term at which the calibrated capital first overtakes the standard one, and its standard error.

    NaN if it never does. It is 1 if the calibrated capital is the larger from the first payment at risk.
    """
    excess = (by_term["scr_calibrated"] - by_term["scr_standard"]).to_numpy()
    above = np.flatnonzero(excess > 0)
    if not len(above):
        return np.nan, np.nan
    after = above[0]  # never the first row: a single payment in advance bears no risk
    slope = excess[after] - excess[after - 1]
    share = -excess[after - 1] / slope
    se = by_term["scr_calibrated_se"].to_numpy()
    return float(after + share), float((se[after - 1] * (1 - share) + se[after] * share) / slope)
