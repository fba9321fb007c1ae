"""The study's sections on where simulations run."""

from orsaflow.schemas.study_fields import Section


class Compute(Section):
    """Compute."""
