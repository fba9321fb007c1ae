"""The real-world first year."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.nested.markets import Markets
from orsaflow.actuarial.nested.mortality import MortalityModel
from orsaflow.actuarial.nested.whole_risk import WholeRiskYear


@dataclass(frozen=True)
class Primary:
    """Scenarios, with a field for each risk. A risk that is None stands still.

    Rates then follow the forward curve, shares and property earn what cash does, and implied volatility and
    mortality are as expected today.
    """

    count: int = 1
    interest: Floats | None = None  # Hull-White's state
    equity: Floats | None = None  # growth over that of cash
    property: Floats | None = None
    volatility: Floats | None = None  # implied, of shares
    mortality: Floats | None = None  # [scenario, index]: the surprise in the model's period indices

    def risks(self) -> dict[str, Floats]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {risk: own for risk, own in values.items() if isinstance(own, np.ndarray)}

    def take(self, rows: Ints) -> Self:
        return type(self)(len(rows), **{risk: own[rows] for risk, own in self.risks().items()})

    def only(self, risk: str) -> Self:
        return type(self)(self.count, **{risk: self.risks()[risk]})

    def moves_liabilities(self) -> bool:
        """Shares and property change the first bonus, but not what a unit of annuity is worth after it."""
        return bool(self.risks().keys() - {"equity", "property"})


QUIET = Primary()


def draw_primary(markets: Markets, mortality: MortalityModel | WholeRiskYear | None, seed: int, count: int) -> Primary:
    draws = montecarlo.chunks(seed, "primary markets", count)
    normals = np.concatenate([generator.standard_normal((size, 4)) for generator, size in draws]).T
    surprises = mortality.surprises(seed, count) if mortality else None
    noise = markets.correlations.correlate(
        normals, mortality.score(surprises) if mortality and surprises is not None else None
    )
    return Primary(
        count,
        interest=np.sqrt(markets.rates.variance(1)) * noise.rates - markets.rates.term_premium,
        equity=markets.equity.over_cash(noise.equity),
        property=markets.property.over_cash(noise.property),
        volatility=markets.implied.in_a_year(noise.variance) if markets.implied else None,
        mortality=surprises,
    )
