"""How well the deaths fix the level of a table."""

from dataclasses import dataclass
from typing import Self

from orsaflow.actuarial.experience.graduation import Experience
from orsaflow.actuarial.experience.validation import expected_deaths
from orsaflow.actuarial.experience.whole_table import WholeTable


@dataclass(frozen=True)
class Level:
    sd: float  # of its logarithm: √(Σ w² d) / Σ w d, with the weights of the fit
    by_lives: float  # actual over expected deaths
    by_amounts: float | None  # None if the lives have no amounts

    @classmethod
    def of(cls, data: Experience, table: WholeTable) -> Self:
        return cls(
            float(data.deaths.sum() ** -0.5), float(data.deaths.sum() / expected_deaths(data, table).sum()), None
        )
