"""The study's section on the report."""

from orsaflow.schemas.study_fields import Flag, Section


class Report(Section):
    """The report and its workbook."""

    policy_rows: Flag = False
    """Whether the workbook has the tables with a row for each policy. The report never does."""
