"""The study's `[shock]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from orsaflow.schemas.study.fields import (
    MOST_SCENARIOS,
    Age,
    Distinct,
    Rate,
    Rising,
    Section,
    Sex,
    Whole,
    Years,
)


class Shock(Section):
    """The Towers Perrin calibration."""

    years: Years | None = None
    """First and last year of the history. By default, the last 30 years of data up to the valuation date."""
    mean: list[Rate] | None = None
    """Mean factor of each band, for both sexes, instead of an estimate."""
    sd: list[Annotated[Rate, Field(ge=0)]] | None = None
    """Standard deviation of each band's factor; goes with `mean`."""
    bands: Annotated[list[Age], Field(min_length=1), Rising] = [0, 50, 60, 70, 80, 90]
    """Lowest age of each band."""
    step: Annotated[Whole, Field(ge=1, le=10)] = 1
    """Years between the rates compared: 5 gives annualised five-year changes."""
    sexes: Annotated[list[Sex], Field(min_length=1), Distinct] = ["male", "female"]
    """Whose factors and grids to give. The factors of `"total"` serve both sexes."""
    ages: Annotated[list[Age], Distinct] = [30, 40, 50, 60, 70, 80]
    """Ages of the grids. By default, those of this list that the basis covers."""
    terms: Annotated[list[Annotated[Whole, Field(ge=1, le=150)]], Distinct] = [5, 10, 15, 20]
    """Terms of the grids, in years. The whole life is always added."""
    draws: Literal["per-year", "per-scenario"] = "per-year"
    """A new draw each year, or one held for the whole scenario as in the original study."""
    scenarios: Annotated[Whole, Field(ge=200, le=MOST_SCENARIOS)] = 5000
    """Number of Monte-Carlo scenarios."""

    @model_validator(mode="after")
    def _factors(self) -> Self:
        if self.mean is None and self.sd is None:
            return self
        if self.years or self.step != 1:
            raise ValueError("it both gives factors and says how to estimate them. Keep years and step, or mean and sd")
        if {len(self.mean or ()), len(self.sd or ())} != {len(self.bands)}:
            raise ValueError(f"there are {len(self.bands)} bands. Give both mean and sd, with a value for each band")
        return self
