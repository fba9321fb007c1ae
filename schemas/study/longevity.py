"""The study's `[longevity]`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from orsaflow.schemas.study.fields import MOST_SCENARIOS, Distinct, Number, Section, Whole

Component = Literal["trend", "chance", "level", "basis"]


def _decimal_sd(sd: float) -> float:
    if sd > 0.5:
        raise ValueError(f"{sd:g} would be an error of {sd:.0%}. It is a decimal: write {sd / 100:g} for {sd:g}%")
    return sd


Sd = Annotated[Number, Field(ge=0, allow_inf_nan=False), AfterValidator(_decimal_sd)]


class MovingDrift(Section):
    """The national trend: yearly standard deviations in the log of mortality. The defaults are those of six countries, 1950-2019."""  # noqa: E501

    noise: Annotated[Sd, Field(le=0.2)] = 0.021
    """Of a year's passing rise or fall, such as a hard winter."""
    level: Annotated[Sd, Field(le=0.1)] = 0.006
    """Of a lasting step in the level."""
    drift: Annotated[Sd, Field(le=0.02)] = 0.0024
    """Of a lasting step in the yearly improvement."""


class Longevity(Section):
    """The whole longevity risk of `[annuities]`, and the verdict on the 20%. It runs by default where `[forecast]` has scenarios."""  # noqa: E501

    scenarios: Annotated[Whole, Field(ge=200, le=MOST_SCENARIOS)] = 20_000
    """For each of the two horizons."""
    components: Annotated[list[Component], Field(min_length=1), Distinct] = ["trend", "chance", "level", "basis"]
    """Without all four, the verdict is never that 20% is more than enough."""
    moving_drift: MovingDrift = MovingDrift()
    level_sd: Sd | None = None
    """The lasting error in the table's level. By default measured from `[experience]`, or else 0.05. Unless measured, it is marked as assumed."""  # noqa: E501
    basis_sd: Sd = 0.015
    """A year's lasting step between the book and the nation; twice this over the run-off. Marked as assumed."""

    @model_validator(mode="after")
    def _used(self) -> Self:
        if self.level_sd is not None and "level" not in self.components:
            raise ValueError('level_sd would not be used. Add "level" to components, or remove it')
        return self
