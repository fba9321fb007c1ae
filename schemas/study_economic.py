"""The study's sections on economic capital."""

from orsaflow.schemas.study_fields import Section


class EconomicCapital(Section):
    """EconomicCapital."""
