"""The study's sections on scheduled runs."""

from orsaflow.schemas.study_fields import Section


class Schedule(Section):
    """Schedule."""


class Notify(Section):
    """Notify."""


class Credentials(Section):
    """Credentials."""
