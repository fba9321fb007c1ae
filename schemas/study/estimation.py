"""The study's `[estimation_risk]`."""

from typing import Annotated

from pydantic import Field

from orsaflow.schemas.study.experience import Experience, MethodName
from orsaflow.schemas.study.fields import Distinct, Section, Whole


class EstimationRisk(Section):
    """How far chance in the deaths of `[experience]` could move the best estimate."""

    methods: Annotated[list[MethodName], Field(min_length=1), Distinct] | None = None
    """Among `experience.methods`. By default `brass` and `bongaarts` if they are there, and the methods chosen."""
    samples: Annotated[Whole, Field(ge=100, le=100_000)] = 1000
    """Tables resampled and refitted, for each method and sex."""

    def check(self, experience: Experience | None, has_book: bool) -> None:
        if not (experience and experience.methods and has_book):
            raise ValueError(
                "[estimation_risk] needs a graduation and a book. Add [experience], with [annuities] or [loans]"
            )
        if extra := [method for method in self.methods or () if method not in experience.methods]:
            raise ValueError(
                f"estimation_risk.methods has {extra[0]}, which is not fitted. Add it to experience.methods"
            )
