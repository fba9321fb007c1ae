"""The study's section on the ORSA."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from orsaflow.schemas.study.book import Amount, Share, listed
from orsaflow.schemas.study.fields import File, FileOptions, Flag, Number, Rate, Section, Whole

CENTRAL, CALIBRATED = "central", "calibrated"
REQUIREMENTS = ("scr", "mcr")
AssetKind = Literal[
    "government_bond",
    "corporate_bond",
    "equity_type_1",
    "equity_type_2",
    "property",
    "cash",
    "other_government_bond",
    "covered_bond",
]
ByYear = Annotated[list[Amount], Field(min_length=1, max_length=30), BeforeValidator(listed)]
Ratio = Annotated[Number, Field(gt=0, le=10)]


class Stress(Section):
    """A scenario of your own. Several keys make a combination, and every change lasts."""

    longevity: Share | Literal["calibrated"] = 0.0
    """A cut in q, in every book. `"calibrated"` is the equivalent shock of the firm's own one-year longevity risk."""
    trend: Annotated[Number, Field(ge=-0.1, le=0.1)] = 0
    """A further yearly fall in q, in every book."""
    pandemic: Annotated[Number, Field(ge=0, le=0.1)] = 0
    """The share of all insured who die at once."""
    mass_lapse: Share = 0
    """The share of all borrowers who leave at once."""
    rates: Annotated[Number, Field(ge=-0.1, le=0.1)] = 0
    """A move of the liquid rates: -0.01 is a fall of one point. The UFR stays."""
    spread: Annotated[Rate, Field(ge=0)] = 0
    """A rise in the spread of corporate bonds."""
    equity: Share = 0
    """A fall in shares, which also lowers the symmetric adjustment."""
    property: Share = 0
    """A fall in property."""
    sovereign_spread: Annotated[Rate, Field(ge=0)] = 0
    """A rise in the spread of government bonds."""
    expenses: Share = 0
    """A rise in every expense and in overheads."""
    inflation: Annotated[Number, Field(ge=-0.05, le=0.1)] = 0
    """A change in the yearly growth of expenses by policy and of overheads."""
    disability: Share = 0
    """A rise in the incidence of borrowers' incapacity."""
    reinsurer_default: Share = 0
    """The reinsurers fail: the treaties end, and this share of what they owe beyond their collateral is lost."""
    after_years: Annotated[Whole, Field(ge=0, le=30)] = 0
    """The stress strikes just after this anniversary of the valuation date; with 0, just after that date."""


ASSET_SHOCKS = ("spread", "sovereign_spread", "equity", "property")
_NEEDS = {"mass_lapse": "loans", "disability": "loans"} | dict.fromkeys(ASSET_SHOCKS, "assets")
# Round figures that stand in until the firm has its own.
DEFAULT_STRESSES = {
    "longevity_trend": Stress(trend=0.01),
    "calibrated_shock": Stress(longevity="calibrated"),
    "pandemic": Stress(pandemic=0.003),
    "rates_up": Stress(rates=0.01),
    "rates_down": Stress(rates=-0.01),
    "equity_fall": Stress(equity=0.3),
    "sovereign_spreads": Stress(sovereign_spread=0.01),
    "mass_lapse": Stress(mass_lapse=0.4),
    "disability": Stress(disability=0.25),
    "expenses_and_inflation": Stress(expenses=0.1, inflation=0.02),
    "reinsurer_default": Stress(reinsurer_default=0.5),
    "financial_crisis": Stress(rates=-0.01, spread=0.015, equity=0.3, property=0.15),
    "long_lives_low_rates": Stress(trend=0.01, rates=-0.01),
    "climate_transition": Stress(after_years=2, spread=0.01, equity=0.25, property=0.1, inflation=0.01),
    "climate_physical": Stress(
        after_years=4, pandemic=0.001, spread=0.005, sovereign_spread=0.005, equity=0.15, property=0.25, expenses=0.05
    ),
}


def sections_needed(stress: Stress) -> list[str]:
    needed = [section for key, section in _NEEDS.items() if getattr(stress, key)]
    return needed + ["annuities"] * (stress.longevity == CALIBRATED)


class AnnuityPoints(FileOptions):
    """New annuities, in the mix of a few model points."""

    file: File
    """The columns of `[annuities]`, with dates as if each were written on the valuation date."""
    volume: ByYear
    """Single premiums: an amount, or a list by year whose last goes on."""
    acquisition_cost: Share = 0
    """As a share of those premiums."""


class LoanPoints(FileOptions):
    """New loans, in the mix of a few model points."""

    file: File
    """The columns of `[loans]`. Each loan starts afresh, at the borrower's age on its `start_date`."""
    volume: ByYear
    """Principal lent: an amount, or a list by year whose last goes on."""
    acquisition_cost: Share = 0
    """As a share of that principal, on top of the commission."""


class NewBusiness(Section):
    """Policies written at each year's end, on the expenses, tables and treaties of today's books."""

    annuities: Annotated[Number, Field(ge=0, le=2)] = 0
    """With no model points: a share of today's annuities."""
    loans: Annotated[Number, Field(ge=0, le=2)] = 0
    """With no model points: a share of today's loans."""
    annuity_margin: Rate = 0.05
    """An annuity's single premium is its best estimate plus this share of it."""
    annuity_points: AnnuityPoints | None = None
    loan_points: LoanPoints | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        for share, points in (("annuities", "annuity_points"), ("loans", "loan_points")):
            if getattr(self, share) and getattr(self, points):
                raise ValueError(f"{share} and {points} both give the same new business. Keep {points} alone")
        return self


class Action(Section):
    """What management does on any date of the plan when the solvency ratio is under a threshold."""

    below: Ratio | str
    """A ratio, such as 1.3, or the name of a threshold in `appetite`, or `"scr"`."""
    suspend_dividend: Flag = False
    """Whether to pay no dividend, in each year that the ratio is under it."""
    sell_shares: Share = 0
    """The share of the shares to sell, once. The proceeds buy the rest of today's mix."""
    raise_capital: Amount = 0
    """New tier 1 capital, once."""
    raise_debt: Amount = 0
    """New tier 2 subordinated debt, once."""
    debt_rate: Annotated[Rate, Field(ge=0)] | None = None
    """The yearly interest on that debt."""

    @model_validator(mode="after")
    def _acts(self) -> Self:
        if not (self.suspend_dividend or self.sell_shares or self.raise_capital or self.raise_debt):
            raise ValueError("it does nothing. Give suspend_dividend, sell_shares, raise_capital or raise_debt")
        if bool(self.raise_debt) != (self.debt_rate is not None):
            raise ValueError("raise_debt and debt_rate go together. Give both, or neither")
        return self


class Orsa(Section):
    """The business plan, and its stresses."""

    years: Annotated[Whole, Field(ge=1, le=30)] = 5
    """The length of the plan."""
    strategy: Literal["hold", "constant-mix"] = "hold"
    """Bonds age, pay and are reinvested; or the assets go back to today's mix and maturities each year."""
    reinvestment_maturity: Annotated[Number, Field(ge=1, le=60)] | None = None
    """In years, of the bonds that `hold` buys. By default the mean maturity of today's."""
    excess_returns: dict[AssetKind, Rate] = {}
    """Yearly, over the forward rate, by kind: `{ equity_type_1 = 0.04 }`. For bonds it replaces their spread."""
    overheads: ByYear = [0]
    """Costs that the best estimate leaves out: an amount, or a list by year whose last goes on."""
    dividends: Annotated[list[Amount], Field(min_length=1), BeforeValidator(listed)] = [0]
    """An amount, or a list by year whose last goes on. Paid only as far as the lowest threshold allows."""
    payout: Share = 0
    """A share of each year's gain after tax, paid on top."""
    appetite: dict[str, Ratio] = {"appetite": 1.5, "tolerance": 1.2}
    """Thresholds of the solvency ratio, by name; the defaults are placeholders. The SCR and the MCR are tested too."""
    default_stresses: Flag = True
    """Whether to run the built-in stresses that concern the study, beside your own."""
    reverse_stress: Flag = True
    """Whether to look for the shocks to longevity, rates, shares and spreads that take the ratio to 100%."""
    new_business: NewBusiness = NewBusiness()
    stresses: dict[str, Stress] = {}
    actions: dict[str, Action] = {}

    @model_validator(mode="after")
    def _free_names(self) -> Self:
        if CENTRAL in self.stresses:
            raise ValueError(f"{CENTRAL} is the scenario with no stress. Give yours another name")
        if taken := set(self.appetite) & set(REQUIREMENTS):
            raise ValueError(f"the threshold {min(taken)} is always tested. Give yours another name")
        return self

    @model_validator(mode="after")
    def _has_effect(self) -> Self:
        if self.reinvestment_maturity and self.strategy != "hold":
            raise ValueError('reinvestment_maturity would have no effect. Remove it, or set strategy = "hold"')
        for name, stress in self.stresses.items():
            if stress.after_years > self.years:
                raise ValueError(f"the stress {name} strikes after the plan ends. Lower its after_years, or add years")
        for name, action in self.actions.items():
            if isinstance(action.below, str) and action.below not in self.thresholds:
                known = ", ".join(self.thresholds)
                raise ValueError(f"the action {name} names no threshold. Give a ratio, or one of {known}")
        return self

    @property
    def thresholds(self) -> dict[str, float]:
        """Of the solvency ratio."""
        return {**self.appetite, "scr": 1.0}

    def needs(self) -> Iterator[tuple[str, str]]:
        """Keys that would be ignored without another section."""
        for name, stress in self.stresses.items():
            yield from ((f"orsa.stresses.{name}", section) for section in sections_needed(stress))
        for book, points in (("annuities", "annuity_points"), ("loans", "loan_points")):
            yield from ((f"orsa.new_business.{key}", book) for key in (book, points) if getattr(self.new_business, key))
        yield from ((f"orsa.actions.{name}", "assets") for name in self.actions)
        if any(self.overheads):
            yield "orsa.overheads", "assets"
