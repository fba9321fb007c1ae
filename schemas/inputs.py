"""The frames that the readers give."""

from dataclasses import replace

from orsaflow.schemas.columns import AGE, BIRTH_YEAR, MATURITY, POLICY_ID, SEX, SPOT_RATE, YEAR, Q
from orsaflow.schemas.declaration import Column, Table

_LINE = Column("line", "integer", "Line", "Where the row stands in its file; added by the reader")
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
        Column("open_ended", "flag", "Open", "Whether the age stands for all later ones too, as in 110+"),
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
        _LINE,
    ),
    personal=True,
)

_LIFE_SEX = replace(SEX, kind="category", meaning="total if the file has no such column")
_SPELL = (
    _LIFE_SEX,
    Column("policy", "integer", "Policy", "One number for the spells of one `policy_id`", low=0),
    Column(
        "outcome", "category", "Outcome", "From `status`: death, lapse or other", values=("death", "lapse", "other")
    ),
    Column("amount", "number", "Amount", "Sum insured or annuity", "currency", low=0).or_empty("if not given"),
)
LIVES_BY_DATES = Table(
    "lives_by_dates",
    "One row for each spell, from the start of its entry day to the end of its exit day.",
    (_LINE,),
    (
        *_SPELL,
        Column("birth_date", "date", "Birth date", "Of the life"),
        Column("entry_date", "date", "Entry", "First day of the spell"),
        Column("exit_date", "date", "Exit", "Its last day").or_empty("if the life is still there"),
        Column("start_date", "date", "Start", "Where seniority counts from").or_empty("for the policy's first entry"),
    ),
    personal=True,
)
LIVES_BY_AGES = Table(
    "lives_by_ages",
    "One row for each spell (entry, exit].",
    (_LINE,),
    (
        *_SPELL,
        Column("entry_age", "number", "Entry", "Exact age at entry", "years", low=0, high=150),
        Column("exit_age", "number", "Exit", "Exact age at exit", "years", low=0, high=150),
    ),
    personal=True,
)
COUNTS = Table(
    "counts",
    "Deaths and exposure, already added up.",
    (_LINE,),
    (
        _LIFE_SEX,
        AGE,
        YEAR.or_empty("if not given"),
        Column("deaths", "number", "Deaths", "Deaths observed", "lives", low=0),
        Column("exposure", "number", "Exposure", "Central exposure", "years", low=0),
    ),
)
