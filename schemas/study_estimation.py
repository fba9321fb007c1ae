"""The study's sections on estimation risk."""

from orsaflow.schemas.study_fields import Section


class EstimationRisk(Section):
    """EstimationRisk."""
