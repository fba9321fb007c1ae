"""The study's `[estimation_risk]`."""

from typing import Annotated

from pydantic import Field

from orsaflow.schemas.study_experience import MethodName
from orsaflow.schemas.study_fields import Distinct, Section, Whole


class EstimationRisk(Section):
    """How far chance in the deaths of `[experience]` could move the best estimate."""

    methods: Annotated[list[MethodName], Field(min_length=1), Distinct] | None = None
    """Among `experience.methods`. By default `brass` and `bongaarts` if they are there, and the methods chosen."""
    samples: Annotated[Whole, Field(ge=100, le=100_000)] = 1000
    """Tables resampled and refitted, for each method and sex."""
