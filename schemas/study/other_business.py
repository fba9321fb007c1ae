"""The study's `[other_business]`."""

from typing import Literal, Self

from pydantic import model_validator

from orsaflow.schemas.study.book import Amount
from orsaflow.schemas.study.fields import File, FileOptions, Flag, Number

LifeRisk = Literal[
    "mortality",
    "longevity",
    "disability",
    "expense",
    "revision",
    "lapse",
    "lapse_up",
    "lapse_down",
    "lapse_mass",
    "catastrophe",
]
MarketRisk = Literal["interest_up", "interest_down", "equity_type_1", "equity_type_2", "property", "spread", "currency"]


class OtherBusiness(FileOptions):
    """Life liabilities valued in another system, such as savings, net of their own reinsurance."""

    file: File
    """A table of `date` and `amount`: benefits and expenses less premiums, future bonuses included."""
    charges: dict[LifeRisk | MarketRisk, Amount] = {}
    """By risk, with future bonuses fixed. A market one is what the liabilities lose beyond these cash flows."""
    discretionary_benefits: Amount = 0
    """The part of the best estimate that is future bonuses."""
    absorbed: dict[LifeRisk | MarketRisk, Number] = {}
    """By risk, what the value of future bonuses falls by in its shock; negative if it rises."""
    with_profits: Flag | None = None
    """Whether it counts as with-profit business in the MCR. By default, if it has discretionary benefits."""
    capital_at_risk: Amount = 0
    """For the MCR: what death or disability would cost beyond the best estimate."""
    unit_linked: Amount = 0
    """The value of units, for the MCR. Leave them out of both the cash flows and the assets."""
    unit_linked_expenses: Amount = 0
    """Those of the last 12 months, for operational risk."""

    @model_validator(mode="after")
    def _bonuses_agree(self) -> Self:
        if self.discretionary_benefits and self.with_profits is False:
            raise ValueError("it has discretionary benefits, so it shares profits. Remove with_profits")
        if over := [risk for risk, amount in self.absorbed.items() if amount > self.discretionary_benefits]:
            raise ValueError(f"absorbed.{over[0]} is more than the future bonuses. Give discretionary_benefits")
        lapses = {risk for risk in (*self.charges, *self.absorbed) if risk.startswith("lapse")}
        if "lapse" in lapses and len(lapses) > 1:
            raise ValueError("lapse risk would count twice. Give either lapse, or its three shocks")
        return self
