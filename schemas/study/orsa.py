"""The study's section on the ORSA."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from orsaflow.schemas.study.book import Amount, Share, listed
from orsaflow.schemas.study.fields import Flag, Number, Rate, Section, Whole

CENTRAL, CALIBRATED = "central", "calibrated"
REQUIREMENTS = ("scr", "mcr")
AssetKind = Literal["government_bond", "corporate_bond", "equity_type_1", "equity_type_2", "property", "cash"]


class Stress(Section):
    """A scenario of your own. It strikes just after the valuation date; several keys make a combination."""

    longevity: Share | Literal["calibrated"] = 0.0
    """A lasting cut in annuitants' q. `"calibrated"` is the equivalent shock of the study's leading view."""
    trend: Annotated[Number, Field(ge=-0.1, le=0.1)] = 0
    """A further yearly fall in annuitants' q."""
    pandemic: Annotated[Number, Field(ge=0, le=0.1)] = 0
    """The share of all insured who die at once."""
    mass_lapse: Share = 0
    """The share of all borrowers who leave at once."""
    rates: Annotated[Number, Field(ge=-0.1, le=0.1)] = 0
    """A parallel move of the curve: -0.01 is a fall of one point."""
    spread: Annotated[Rate, Field(ge=0)] = 0
    """A rise in the spread of corporate bonds."""
    equity: Share = 0
    """A fall in shares."""
    property: Share = 0
    """A fall in property."""


_NEEDS = {"longevity": "annuities", "trend": "annuities", "mass_lapse": "loans"}
_NEEDS |= dict.fromkeys(("spread", "equity", "property"), "assets")
DEFAULT_STRESSES = {
    "longevity_trend": Stress(trend=0.01),
    "calibrated_shock": Stress(longevity="calibrated"),
    "pandemic": Stress(pandemic=0.003),
    "rates_up": Stress(rates=0.01),
    "rates_down": Stress(rates=-0.01),
    "equity_fall": Stress(equity=0.3),
    "mass_lapse": Stress(mass_lapse=0.4),
    "financial_crisis": Stress(rates=-0.01, spread=0.015, equity=0.3, property=0.15),
    "long_lives_low_rates": Stress(trend=0.01, rates=-0.01),
}


def sections_needed(stress: Stress) -> list[str]:
    return [section for key, section in _NEEDS.items() if getattr(stress, key)]


class NewBusiness(Section):
    """Policies written at each year's end, like those of today's books."""

    annuities: Annotated[Number, Field(ge=0, le=2)] = 0
    """As a share of today's annuities."""
    loans: Annotated[Number, Field(ge=0, le=2)] = 0
    """As a share of today's loans."""
    annuity_margin: Rate = 0.05
    """An annuity's single premium is its best estimate plus this share of it."""


class Orsa(Section):
    """The business plan, and its stresses."""

    years: Annotated[Whole, Field(ge=1, le=30)] = 5
    """The length of the plan."""
    excess_returns: dict[AssetKind, Rate] = {}
    """Yearly, over the forward rate, by kind of asset: `{ equity_type_1 = 0.04 }`."""
    dividends: Annotated[list[Amount], Field(min_length=1), BeforeValidator(listed)] = [0]
    """An amount, or a list by year whose last goes on. Paid only as far as own funds cover the SCR."""
    payout: Share = 0
    """A share of each year's gain in own funds after tax, paid on top."""
    appetite: dict[str, Annotated[Number, Field(gt=0, le=10)]] = {"appetite": 1.5, "tolerance": 1.2}
    """Thresholds of the solvency ratio, by name. The SCR and the MCR are always tested too."""
    default_stresses: Flag = True
    """Whether to run the built-in stresses that concern the study, beside your own."""
    reverse_stress: Flag = True
    """Whether to look for the longevity shock that takes the ratio to 100%."""
    new_business: NewBusiness = NewBusiness()
    stresses: dict[str, Stress] = {}

    @model_validator(mode="after")
    def _free_names(self) -> Self:
        if CENTRAL in self.stresses:
            raise ValueError(f"{CENTRAL} is the scenario with no stress. Give yours another name")
        if taken := set(self.appetite) & set(REQUIREMENTS):
            raise ValueError(f"the threshold {min(taken)} is always tested. Give yours another name")
        return self

    def needs(self) -> Iterator[tuple[str, str]]:
        """Keys that would be ignored without another section."""
        for name, stress in self.stresses.items():
            yield from ((f"orsa.stresses.{name}", section) for section in sections_needed(stress))
        for book in ("annuities", "loans"):
            if getattr(self.new_business, book):
                yield f"orsa.new_business.{book}", book
