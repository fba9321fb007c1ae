"""From graduated ages to a whole table: young ages, old ages, and a margin of prudence."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.experience.graduation import Graduation, NotFitted
from orsaflow.actuarial.experience.reference import Reference
from orsaflow.actuarial.tables.closure import LAST_AGE, LINE_AGES, OLD, close
from orsaflow.actuarial.tables.improvement import Trend
from orsaflow.actuarial.tables.life_table import LifeTable
from orsaflow.actuarial.tables.table import OLDEST, MortalityTable, force, probability
from orsaflow.errors import OrsaflowError

MOST_SWING = 8
RISING_TO = 105


@dataclass(frozen=True)
class WholeTable:
    """`q[age, year]` from age 0 to the end; one column if the table has no years."""

    q: Floats
    first_year: int | None

    @classmethod
    def of(cls, graduation: Graduation, reference: Reference, years: Ints, closure: str) -> Self:
        """A period table follows the reference of the first of `years` at young ages."""
        years = years if graduation.by_year else years[:1]
        every_age = np.arange(LAST_AGE + 1)[:, None]
        template = force(reference.q(every_age, years))
        known = np.flatnonzero(~np.isnan(template).any(axis=1))
        first, last = graduation.ages or (int(known[0]), int(known[-1]))
        ages = every_age[first : last + 1]
        m = force(np.broadcast_to(graduation.law(ages, years), (len(ages), len(years))))
        if last < OLD and np.isfinite(template[last]).all() and (template[last] > 0).all():
            # A line through young ages says nothing of the old ones, so take the reference's shape there too.
            m = np.concatenate([m, template[last + 1 : known[-1] + 1] * m[-1] / template[last]])
        if not np.isinf(m).any(axis=0).all():
            try:
                m = close(m, first, closure)
            except OrsaflowError as cause:
                raise NotFitted(f"it cannot be closed: {cause}") from None
        q = probability(np.concatenate([_young(m, template, first), m]))
        q[np.logical_or.accumulate(q == 1)] = 1
        return cls(q[: int((q == 1).all(axis=1).argmax()) + 1], int(years[0]) if graduation.by_year else None)

    def at(self, age: Ints, year: Ints) -> Floats:
        column = 0 if self.first_year is None else np.clip(year - self.first_year, 0, self.q.shape[1] - 1)
        return np.asarray(self.q[np.minimum(age, len(self.q) - 1), column])

    def improved(self, trend: Trend, base_year: float, years: Ints) -> Self:
        q = self.at(np.arange(len(self.q))[:, None], years)
        q = np.broadcast_to(q, (len(self.q), len(years)))
        return type(self)(trend.applied(q, years, base_year, self.first_year is not None), int(years[0]))

    def with_margin(self, margin: float, added: bool, ages: tuple[int, int]) -> Self:
        """A signed margin, on q or in proportion to it. The q of 1 that ends the table stays."""
        q = self.q.copy()
        graduated_q = q[ages[0] : ages[1] + 1]
        graduated_q[:] = np.where(
            graduated_q == 1, 1, np.clip(graduated_q + margin * (1 if added else graduated_q), 0, 1)
        )
        return replace(self, q=q)

    def blended(self, reference: Reference, weight: float, year: float) -> Self:
        """`weight` on this force of mortality, the rest on the reference's, which a period table reads in `year`."""
        years = np.array([round(year)]) if self.first_year is None else self.first_year + np.arange(self.q.shape[1])
        m, other = force(self.q), force(reference.q(np.arange(len(self.q))[:, None], years))
        return replace(self, q=probability(np.where(np.isfinite(other), weight * m + (1 - weight) * other, m)))

    def falls_at(self) -> int | None:
        """The first old age whose rate is under the one before; past 105, under that at 105."""
        ages = np.arange(OLD + 1, len(self.q))
        falls = (self.q[ages] < self.q[np.minimum(ages - 1, RISING_TO)] * (1 - 1e-9)).any(axis=1)
        return int(ages[falls][0]) if falls.any() else None

    def strays_from(self, reference: Reference, year: int) -> str | None:
        """Why the table's adult rates cannot be believed, if their ratio to the reference swings wildly with age."""
        ages = np.arange(25, 96)
        with np.errstate(all="ignore"):
            ratio = force(self.at(ages, np.array(year))) / force(reference.q(ages, np.array(year)))
        ratio = ratio[np.isfinite(ratio)]
        if len(ratio) and ratio.max() > MOST_SWING * ratio.min():
            return f"Its rates run from {ratio.min():.2g} to {ratio.max():.2g} times the reference's at ages 25 to 95."
        return None

    def as_table(self, name: str) -> MortalityTable:
        grid = np.full((OLDEST + 1, self.q.shape[1]), np.nan)
        grid[: len(self.q)] = self.q
        return MortalityTable(name, grid, None if self.first_year is None else "year", self.first_year or 0)

    def expectancy(self, age: int, year: int) -> float:
        """Of a life that spends `year` at `age`."""
        later = np.arange(max(len(self.q) - age, 1))
        return LifeTable(self.at(age + later, year + later), age).expectancy(age)


def _young(m: Floats, template: Floats, first: int) -> Floats:
    """The reference's shape, joined at the first graduated age; failing that, the table's own slope."""
    shape = template[: first + 1]
    if np.isfinite(shape).all() and (shape[-1] > 0).all():
        return np.asarray(shape[:-1] * m[0] / shape[-1])
    span = min(LINE_AGES, len(m) - 1) - 1
    with np.errstate(all="ignore"):
        slope = np.nan_to_num(np.log(m[span] / m[0]) / span, posinf=0).clip(0)
    return np.asarray(m[0] * np.exp(np.multiply.outer(np.arange(-first, 0), slope)))
