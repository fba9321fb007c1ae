"""A reference table, read by age and calendar year."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.tables.improvement import AGES, Trend
from orsaflow.actuarial.tables.table import MortalityTable


@dataclass(frozen=True)
class Reference:
    """One table, or a blend of the q of several. A generational one is read at birth year = year − age."""

    parts: tuple[tuple[MortalityTable, float], ...]

    @classmethod
    def blend(cls, male: MortalityTable, female: MortalityTable, male_share: float) -> Self:
        return cls(((male, male_share), (female, 1 - male_share)))

    @property
    def name(self) -> str:
        if len(self.parts) == 1:
            return self.parts[0][0].name
        return " and ".join(f"{share:.0%} {table.name}" for table, share in self.parts)

    @property
    def by_year(self) -> bool:
        return any(table.axis for table, _ in self.parts)

    def q(self, age: Ints, year: Ints) -> Floats:
        """A generation or year that the table lacks takes the nearest that it has. NaN at an age that it lacks."""
        blended = np.zeros(np.broadcast(age, year).shape)
        for (table, share), filled in zip(self.parts, self._filled, strict=True):
            blended += share * filled[age, _column(table, age, year).clip(0, filled.shape[1] - 1)]
        return np.where(blended > 1 - 1e-12, 1, blended)

    def trend(self, years: Ints) -> Trend | None:
        return Trend.of_rates(self.name, self.q(AGES[:, None], years), int(years[0])) if self.by_year else None

    def borrowed(self, age: Ints, year: Ints) -> Flags:
        """Where `q` has to take another generation's or year's rate."""
        outside = np.zeros(len(age), bool)
        for table, _ in self.parts:
            column = _column(table, age, year)
            nearest = column.clip(0, table.q.shape[1] - 1)
            outside |= (column != nearest) | np.isnan(table.q[age, nearest])
        return outside

    @cached_property
    def _filled(self) -> list[Floats]:
        return [table.filled() for table, _ in self.parts]


def _column(table: MortalityTable, age: Ints, year: Ints) -> Ints:
    if table.axis is None:
        return np.zeros(np.broadcast(age, year).shape, np.int64)
    return year - age * (table.axis == "birth_year") - table.first_column
