"""The study's `[curve]`."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from orsaflow.schemas.study.fields import (
    Day,
    File,
    FileOptions,
    Flag,
    Number,
    Rate,
)


def _decimal_move(move: float) -> float:
    if abs(move) > 0.1:
        raise ValueError(f"it would move rates by {100 * move:g} points. Write -0.005 for a fall of half a point")
    return move


Move = Annotated[Number, AfterValidator(_decimal_move)]
Maturity = Annotated[int, Field(ge=1, le=100)]


class Curve(FileOptions):
    """The risk-free curve: `file`, `flat`, or `rates` or `swaps` for Smith-Wilson."""

    file: File | None = None
    """EIOPA's `Term_Structures` workbook, or a table of `maturity` and `spot_rate`."""
    currency: str = "EUR"
    """A currency code, or a country as EIOPA names it."""
    volatility_adjustment: Flag = False
    """Whether to read EIOPA's curve with the volatility adjustment."""
    date: Day | None = None
    """The date of EIOPA's file, to use on purpose a curve that is not the valuation date's."""
    flat: Rate | None = None
    """One rate for every maturity."""
    rates: dict[Maturity, Rate] = {}
    """Zero-coupon rates by maturity, up to the last liquid one: `{ 1 = 0.022, 2 = 0.021 }`."""
    swaps: dict[Maturity, Rate] = {}
    """Par swap rates with yearly coupons, after the credit risk adjustment."""
    shift: Move = 0
    """A what-if: moves the liquid rates as an ORSA stress does, and bonds with them. -0.01 is a fall of one point."""
    ufr: Rate | None = None
    """The ultimate forward rate. By default that of EIOPA's file, or else the euro's in the valuation year."""
    alpha: Annotated[Number, Field(gt=0, le=2)] | None = None
    """Smith-Wilson's speed of convergence. By default the least, from 0.05, that converges within a basis point."""
    extrapolation_2027: Flag = False
    """Whether the 2027 rules extrapolate the curve their own way. Otherwise both sets use it as given."""
    first_smoothing_point: Maturity | None = None
    """Where that extrapolation starts, which the 2027 interest shocks always use. By default the euro's."""
    llfr: Rate | None = None
    """Its last liquid forward rate, compounded continuously. By default the curve's for the year up to that point."""
    extrapolation_alpha: Annotated[Number, Field(gt=0, le=2)] | None = None
    """Its speed of convergence, for an approved phase-in or another currency."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum((self.file is not None, self.flat is not None, bool(self.rates), bool(self.swaps))) != 1:
            raise ValueError("it needs exactly one source. Give either file or flat, or rates or swaps")
        if self.file is None and self.volatility_adjustment:
            raise ValueError("only EIOPA's file has a volatility adjustment. Add it to your rates, or give that file")
        if self.alpha is not None and not (self.rates or self.swaps):
            raise ValueError("alpha would have no effect. Remove it, or ask for the extrapolation that uses it")
        return self
