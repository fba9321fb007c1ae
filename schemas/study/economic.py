"""The study's section on economic capital."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from orsaflow.schemas.study.fields import MOST_SCENARIOS, File, FileOptions, Flag, Number, Rate, Section, Whole

FEWEST_PATHS, MOST_PATHS = 10, 50_000


def _decimal_up_to(most: float) -> AfterValidator:
    def check(volatility: float) -> float:
        if volatility > most:
            raise ValueError(
                f"{volatility:g} would be {volatility:.0%} a year, and the most is {most:.0%}. "
                f"Volatilities are decimals: write {volatility / 100:g} for {volatility:g}%"
            )
        return volatility

    return AfterValidator(check)


Volatility = Annotated[Number, Field(ge=0), _decimal_up_to(0.8)]
Correlation = Annotated[Number, Field(ge=-0.99, le=0.99)]


class Equity(Section):
    """One index for shares of both types, dividends reinvested."""

    volatility: Volatility = 0.2
    """Of the log return over a year."""
    premium: Rate = 0.04
    """Expected return over cash in the first year, compounded continuously."""


class Property(Section):
    """One index for property, rents reinvested."""

    volatility: Volatility = 0.12
    """Of the log return over a year. The defaults lose about 25% in one year out of 200."""
    premium: Rate = 0.02
    """Expected return over cash in the first year, compounded continuously."""


class Rates(Section):
    """Hull-White's model, fitted to `[curve]`."""

    volatility: Annotated[Number, Field(ge=0), _decimal_up_to(0.05)] = 0.008
    """Of the short rate: 0.008 is 80 basis points a year."""
    mean_reversion: Annotated[Number, Field(ge=0, le=2)] = 0.05
    """Yearly speed."""
    term_premium: Rate = 0
    """How far under its forward the short rate is expected to be in a year."""


class ImpliedVariance(Section):
    """The CIR model of shares' implied variance. It is used unless `implied_volatility` is `"constant"`."""

    volatility_today: Annotated[Volatility, Field(gt=0)] | None = None
    """The implied volatility today. By default, `equity.volatility`."""
    long_term_volatility: Annotated[Volatility, Field(gt=0)] | None = None
    """The root of the variance to which it returns. By default, today's."""
    mean_reversion: Annotated[Number, Field(ge=0.01, le=10)] = 1.0
    """Yearly speed."""
    volatility_of_variance: Annotated[Number, Field(ge=0.01, le=2)] = 0.2
    """Σ in dV = a (V∞ − V) dt + Σ √V dW."""


class Correlations(Section):
    """Between the year's surprises. Property and implied variance meet the other risks through shares alone."""

    equity_rates: Correlation = 0
    """Positive if rates fall when shares do."""
    equity_property: Correlation = 0.75
    """By default, the standard formula's."""
    equity_variance: Correlation = -0.8
    """Negative if implied volatility rises when shares fall."""
    mortality_equity: Correlation = 0
    """In the first year. Negative if shares fall in a year of many deaths."""
    mortality_rates: Correlation = 0
    """In the first year. Negative if rates fall in a year of many deaths."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        a, b, c = self.equity_rates, self.mortality_equity, self.mortality_rates
        if 1 + 2 * a * b * c - a**2 - b**2 - c**2 < 1e-6:
            raise ValueError(
                "no three risks can have these equity_rates, mortality_equity and mortality_rates. "
                "Bring one nearer to 0"
            )
        return self


class SecondaryTable(FileOptions):
    """The firm's own market-consistent scenarios, instead of generated ones."""

    file: File
    """A row for each `scenario` and `year`, with `equity` and zero-coupon prices `zc_1`, `zc_2`..."""


class EconomicCapital(Section):
    """Own funds in a year by nested simulations, and the capital that keeps ruin under 0.5%. It needs `[assets]`."""

    primary: Annotated[Whole, Field(ge=200, le=MOST_SCENARIOS)] = 10_000
    """Real-world scenarios of the first year."""
    secondary: Annotated[Whole, Field(ge=FEWEST_PATHS, le=MOST_PATHS)] = 1000
    """Market-consistent paths on which each is valued: an even number. With `secondary_table`, all of the file's."""
    accelerated: Flag = False
    """Ranks the scenarios by least-squares Monte Carlo, and values only the worst in full."""
    implied_volatility: Literal["constant", "crystallised", "damped"] = "constant"
    """Whether shares' implied volatility moves in the first year, and then stays there or returns."""
    mortality: Literal["none", "longevity", "central", "scenarios"] | None = None
    """`"longevity"`: the first year of the whole longevity risk. Or a first year from the model, then its `"central"` forecast or its `"scenarios"`. By default `"longevity"` for annuities with `[longevity]` or `[forecast]`, else `"central"` with `[forecast]`, else `"none"`."""  # noqa: E501
    equity: Equity = Equity()
    property: Property = Property()
    rates: Rates = Rates()
    implied_variance: ImpliedVariance = ImpliedVariance()
    correlations: Correlations = Correlations()
    secondary_table: SecondaryTable | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.secondary % 2 and not self.secondary_table:
            raise ValueError(
                f"secondary paths come in antithetic pairs. Take {self.secondary + 1}, not {self.secondary}"
            )
        if self.implied_volatility == "constant" and self.implied_variance != ImpliedVariance():
            raise ValueError('implied_variance would not be used. Set implied_volatility to "crystallised" or "damped"')
        if self.implied_volatility != "constant" and not (
            self.implied_variance.volatility_today or self.equity.volatility
        ):
            raise ValueError("an implied volatility of 0 cannot move. Give implied_variance.volatility_today")
        return self
