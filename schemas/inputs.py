"""The frames that the readers give."""

from dataclasses import replace

from orsaflow.schemas.columns import AGE, BIRTH_YEAR, MATURITY, POLICY_ID, SEX, SPOT_RATE, YEAR, Q
from orsaflow.schemas.declaration import Column, Table

_PERSON = ("male", "female")

POPULATION = Table(
    "population",
    "National mortality by age group. A group runs from its age to the next one's.",
    (SEX, YEAR, AGE),
    (
        Column("deaths", "number", "Deaths", "Deaths in the year", "lives", low=0).or_empty("if unknown"),
        Column("exposure", "number", "Exposure", "Central exposure, or the weight of a rate", "years", low=0).or_empty(
            "if unknown"
        ),
        Column("rate", "number", "m", "Central death rate", "decimal", low=0).or_empty("if unknown"),
    ),
)

SPOT_RATES = Table("spot_rates", "The risk-free curve as given.", (MATURITY,), (SPOT_RATE,))

MORTALITY_TABLE = Table(
    "mortality_table",
    "A table by age, and by birth year or calendar year if it has a trend.",
    (AGE, BIRTH_YEAR.or_empty("unless generational"), YEAR.or_empty("unless by calendar year")),
    (Q,),
)

ANNUITIES = Table(
    "annuities",
    "One row for each annuity.",
    (POLICY_ID,),
    (
        replace(SEX, meaning="Of the annuitant", values=_PERSON),
        Column("birth_date", "date", "Birth date", "Of the annuitant"),
        Column(
            "annual_amount",
            "number",
            "Annual amount",
            "Paid in the first year after valuation",
            "currency",
            low=0,
        ),
        Column("payments_per_year", "integer", "Payments a year", "Equal instalments; 1 if blank", low=1, high=52),
        Column("timing", "text", "Timing", "arrears (if blank) or advance", values=("arrears", "advance")),
        Column("indexation", "number", "Indexation", "Yearly growth; 0 if blank", "decimal", low=-0.1, high=0.15),
        Column("start_date", "date", "Start", "Start of the first period paid").or_empty("if in payment"),
        Column("end_date", "date", "End", "End of the last period paid").or_empty("for life"),
        Column(
            "reversion_rate",
            "number",
            "Reversion",
            "Share that a spouse keeps; 0 if blank",
            "decimal",
            low=0,
            high=1,
        ),
        Column("spouse_sex", "text", "Spouse's sex", "male or female", values=_PERSON).or_empty("with no reversion"),
        Column("spouse_birth_date", "date", "Spouse's birth date", "Of the spouse").or_empty("with no reversion"),
        Column("line", "integer", "Line", "Where the row stands in its file; added by the reader"),
    ),
    personal=True,
)
