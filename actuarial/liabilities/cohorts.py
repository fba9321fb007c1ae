"""Lives that share their survival probabilities."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.tables.table import OLDEST, MortalityTable
from orsaflow.errors import OrsaflowError

Basis = Mapping[str, MortalityTable]


@dataclass(frozen=True)
class Gap:
    """Policies that a table cannot value, because of the insured or of the spouse."""

    policies: Ints
    spouse: bool
    sex: str
    age: int  # the first age at which the first of them has no rate
    at_once: bool  # the rate is missing at today's age, rather than in later years


@dataclass(frozen=True)
class Cohorts:
    """Lives of one sex, birth year and age last birthday.

    Every mortality surface of the engine is `q[j, cohort]`, with j counting years of age from the one
    under way on the valuation date, and with a last axis of scenarios where there are several.
    """

    sex: NDArray[np.str_]
    birth_year: Ints
    age: Ints

    @classmethod
    def of(cls, sex: ArrayLike, birth_year: ArrayLike, age: ArrayLike) -> tuple[Self, Ints]:
        """The distinct cohorts among some lives, and each life's cohort."""
        lives = pd.DataFrame({"sex": np.asarray(sex), "born": np.asarray(birth_year), "age": np.asarray(age)})
        groups = lives.groupby(["sex", "born", "age"])
        keys = groups.size().index.to_frame()
        cohorts = cls(keys["sex"].to_numpy(str), keys["born"].to_numpy(np.int64), keys["age"].to_numpy(np.int64))
        return cohorts, np.asarray(groups.ngroup(), dtype=np.int64)

    def rates(self, basis: Basis) -> Floats:
        """`q[j, cohort]` on a basis; NaN where its table is silent."""
        q = np.full((OLDEST + 1, len(self.age)), np.nan)
        for sex, table in basis.items():
            of_sex = self.sex == sex
            q[:, of_sex] = table.ahead(self.birth_year[of_sex], self.age[of_sex])
        return q

    def gaps(self, policy: Ints, cohort: Ints, known: Floats, spouse: Flags) -> list[Gap]:
        """Groups the lives whose rates stop, after `known` years, before their cover does."""
        uncovered = pd.DataFrame({"policy": policy, "spouse": spouse, "sex": self.sex[cohort], "at_once": known == 0})
        uncovered["age"] = self.age[cohort] + known
        return [
            Gap(np.unique(rows["policy"]), bool(spouse), str(sex), int(rows["age"].iloc[0]), bool(at_once))
            for (spouse, sex, at_once), rows in uncovered.groupby(["spouse", "sex", "at_once"])
        ]

    def whole_rates(self, basis: Basis, gaps: list[Gap]) -> Floats:
        for gap in gaps:
            raise OrsaflowError(f"The {gap.sex} table has no rate at age {gap.age}, which a payment needs.")
        return ended(self.rates(basis))


def years_known(q: Floats) -> Floats:
    """How many years of age each cohort's rates cover; infinite where they run to the table's end."""
    silent = np.isnan(q)
    return np.where(silent.any(axis=0), silent.argmax(axis=0), np.inf)


def ended(q: Floats) -> Floats:
    """Rates that end where the table falls silent, cut to the years that anyone lives.

    Only for lives whose payments are known to stop before that.
    """
    q = np.where(np.logical_or.accumulate(np.isnan(q)), 1.0, q)
    return q[: int((q == 1).argmax(axis=0).max()) + 1]
