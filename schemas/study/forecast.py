"""The study's `[forecast]`."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from orsaflow.schemas.study.fields import (
    MOST_SCENARIOS,
    Age,
    Ages,
    Closure,
    Distinct,
    Rate,
    Section,
    Sex,
    Whole,
    Years,
)

ModelName = Literal["lee-carter", "lee-carter-svd", "lee-carter-logit", "cbd", "apc", "renshaw-haberman", "m7", "plat"]


class Forecast(Section):
    """Stochastic mortality models, fitted to `[population]`."""

    sexes: Annotated[list[Sex], Field(min_length=1), Distinct] | None = None
    """By default, men and women if the population has them. `"total"` serves both sexes."""
    ages: Ages | None = None
    """First and last age fitted. By default, those of 50 to 99 that the data have."""
    years: Years | None = None
    """First and last year fitted. By default, the last 40 years of data up to the valuation date."""
    clip_cohorts: Annotated[Whole, Field(ge=0, le=20)] = 0
    """How many of the oldest and of the youngest cohorts get no weight."""
    models: Annotated[list[ModelName], Field(min_length=1), Distinct] = ["lee-carter"]
    """The first gives the basis and the views. The others show model risk."""
    closure: Closure = "kannisto"
    """How the table goes on above the fitted ages."""
    jump_off: Literal["fitted", "observed"] = "fitted"
    """Whether the forecast starts from the last year's fitted rates or from its crude ones, noise included."""
    scenarios: Annotated[Whole, Field(ge=0, le=MOST_SCENARIOS)] = 5000
    """For the run-off and one-year views of the annuities: 200 or more, or 0 to skip them."""
    cohort_arima: tuple[Annotated[Whole, Field(ge=0, le=4)], Literal[0, 1], Literal[0]] = (1, 1, 0)
    """Order (p, d, 0) of the cohort index's ARIMA, which always has a constant."""
    bootstrap: Literal["none", "semi-parametric", "residual"] = "none"
    """Adds the parameters' uncertainty to the run-off view, and stores their standard errors."""
    bootstrap_samples: Annotated[Whole, Field(ge=20, le=10_000)] = 200
    """Refits in the bootstrap."""
    backtest_years: Annotated[Whole, Field(ge=0, le=50)] = 10
    """How many earlier years serve as origins of the back-test."""
    horizon: Annotated[Whole, Field(ge=1, le=150)] = 50
    """Years of projection stored in `fitted_rates`. A valuation always projects as far as it needs."""
    reference_age: Age | None = None
    """Age of the life in the stored cohort table and annuity values. By default 65, or the nearest fitted age."""
    annuity_term: Annotated[Whole, Field(ge=1, le=100)] = 15
    """Term, or deferment, of the stored temporary and deferred annuities."""
    interest_rates: Annotated[list[Rate], Field(min_length=1), Distinct] = [0, 0.01, 0.02, 0.03, 0.04, 0.05]
    """Flat rates of the stored annuity values and commutation columns."""

    @field_validator("scenarios")
    @classmethod
    def _enough(cls, scenarios: int) -> int:
        if 0 < scenarios < 200:
            raise ValueError(f"{scenarios} scenarios cannot show a one-in-200 event. Take 200 or more, or 0")
        return scenarios
