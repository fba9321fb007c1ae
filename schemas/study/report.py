"""The study's section on the report."""

from typing import Literal

from orsaflow.schemas.study.fields import Flag, Section


class Report(Section):
    """The report and its workbook."""

    language: Literal["en", "fr"] = "en"
    """English or French, with its numbers and dates. The warehouse and the terminal stay in English."""
    policy_rows: Flag = False
    """Whether the workbook has the tables with a row for each policy. The report never does."""
