"""The business plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import pandas as pd

from orsaflow.actuarial.liabilities.portfolio import Portfolio
from orsaflow.actuarial.liabilities.reinsurance import AnnuityTreaty
from orsaflow.actuarial.orsa.markets import Liquid


@dataclass(frozen=True)
class Action:
    """Fires when the solvency ratio is under `below`. Only the dividend's suspension fires more than once."""

    below: float
    suspend_dividend: bool = False
    sell_shares: float = 0
    raise_capital: float = 0
    raise_debt: float = 0
    debt_rate: float = 0


@dataclass(frozen=True)
class Product:
    """New policies of one book, written at each year's end."""

    points: Sequence[Portfolio]  # by year, the last going on: the model points on that generation's mortality
    volumes: Sequence[float]  # likewise: single premiums or principal lent
    in_copies: bool = False  # the volume counts copies of the model points instead
    acquisition_cost: float = 0
    margin: float = 0
    treaties: Sequence[AnnuityTreaty] = ()


@dataclass(frozen=True)
class Plan:
    valuation_date: date
    years: int
    excess_returns: Mapping[str, float] = field(default_factory=dict)
    dividends: Sequence[float] = (0,)
    payout: float = 0
    dividend_floor: float = 1  # the ratio under which no dividend takes the firm
    overheads: Sequence[float] = (0,)
    constant_mix: bool = False
    reinvestment_maturity: float | None = None  # None for the mean of today's bonds
    products: Sequence[Product] = ()
    actions: Sequence[Action] = ()
    liquid: Liquid | None = None  # None if the curve moves in parallel

    def anniversary(self, years: int) -> date:
        return (pd.Timestamp(self.valuation_date) + pd.DateOffset(years=years)).date()

    def unmanaged(self) -> Self:
        """With no dividend and no action, either of which would blur a reverse stress test."""
        return replace(self, dividends=(0,), payout=0, dividend_floor=1, actions=())


def of_year(year: int, by_year: Sequence[float]) -> float:
    """From year 1. The last amount goes on."""
    return by_year[min(year, len(by_year)) - 1]
