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
        Column("next_payment_date", "date", "Next payment", "A day on which an instalment falls due").or_empty(
            "to count from `start_date`"
        ),
        Column("person_id", "text", "Person", "The same for all the annuities of one annuitant").or_empty(
            "for a person with one annuity"
        ),
        _LINE,
    ),
    personal=True,
)


def _rate(name: str, label: str, meaning: str, high: float) -> Column:
    return Column(name, "number", label, meaning, "decimal", low=0, high=high)


LOANS = Table(
    "loans",
    "One row for each insured borrower.",
    (POLICY_ID,),
    (
        replace(SEX, meaning="Of the borrower", values=_PERSON),
        Column("birth_date", "date", "Birth date", "Of the borrower"),
        Column("start_date", "date", "Start", "A month before the first instalment"),
        Column("principal", "number", "Principal", "The amount lent", "currency", low=0),
        Column("term_months", "integer", "Term", "Number of monthly instalments", low=1, high=600),
        _rate("loan_rate", "Loan rate", "Yearly; a twelfth of it each month", 0.3),
        _rate("premium_rate", "Premium rate", "Yearly, for the death cover, as now charged", 0.1),
        _rate("cover", "Cover", "Share of the debt paid on death; 1 if blank", 1),
        Column(
            "premium_basis",
            "text",
            "Premium basis",
            "The capital that premium rates apply to: initial (if blank) or outstanding",
            values=("initial", "outstanding"),
        ),
        Column(
            "premium_type",
            "text",
            "Premium type",
            "level (if blank), or attained_age to follow the study's `premium_scale`",
            values=("level", "attained_age"),
        ),
        _rate("pure_premium_rate", "Pure premium rate", "As `premium_rate`, for the reserve", 0.1).or_empty(
            "for the study's share"
        ),
        _rate("disability_cover", "Disability cover", "Share of the instalment paid in incapacity; 0 if blank", 1),
        _rate("disability_premium_rate", "Disability premium rate", "As `premium_rate`; 0 if blank", 0.1),
        Column("incapacity_date", "date", "In incapacity since", "Start of an incapacity that still goes on").or_empty(
            "for a borrower at work"
        ),
        _LINE,
    ),
    personal=True,
)

_BY_SEX = replace(SEX, meaning="total if the file has no such column")
INCIDENCE = Table(
    "incidence",
    "How often incapacity starts. A rate holds from its age up to the next one given.",
    (_BY_SEX, AGE),
    (_rate("incidence_rate", "Incidence", "Yearly probability, for a borrower at work", 1), _LINE),
)
RECOVERY = Table(
    "recovery",
    "How often incapacity stops. A rate holds from its age and its month up to the next ones given.",
    (
        _BY_SEX,
        replace(AGE, meaning="At the start of the incapacity; 0 if the file has no such column"),
        Column("month", "integer", "Month", "Months of incapacity so far, from 1", low=1, high=1200),
    ),
    (_rate("recovery_rate", "Recovery", "Probability that it stops within the next month", 1), _LINE),
)

DATED_AMOUNTS = Table(
    "dated_amounts",
    "One row for each date on which the insurer pays.",
    (Column("date", "date", "Date", "When the amount falls due"),),
    (Column("amount", "number", "Amount", "The whole amount due on that date", "currency"), _LINE),
)

ASSET_KINDS = {
    "government_bond": "Government bonds",
    "other_government_bond": "Bonds of other states",
    "corporate_bond": "Corporate bonds",
    "covered_bond": "Covered bonds",
    "equity_type_1": "Listed shares",
    "equity_type_2": "Other shares",
    "property": "Property",
    "cash": "Cash",
}
ASSET_KIND = Column("kind", "text", "Kind", ", ".join(ASSET_KINDS), values=tuple(ASSET_KINDS))
MARKET_VALUE = Column("market_value", "number", "Market value", "With any accrued interest", "currency", low=0)
ASSETS = Table(
    "assets",
    "One row for each holding. A bond needs its maturity or its duration.",
    (Column("asset_id", "text", "Asset", "The insurer's identifier, kept as text"),),
    (
        ASSET_KIND,
        MARKET_VALUE,
        Column("nominal", "number", "Nominal", "Repaid at maturity", "currency", low=0).or_empty("for no spread"),
        _rate("coupon_rate", "Coupon", "Paid on each anniversary of the maturity", 0.3).or_empty("for none"),
        Column("maturity_date", "date", "Maturity", "Of a bond").or_empty("for a zero-coupon of the given duration"),
        Column("credit_step", "integer", "Credit step", "0 for AAA to 6", low=0, high=6).or_empty("if unrated"),
        Column("modified_duration", "number", "Duration", "For spread risk", "years", low=0, high=100).or_empty(
            "to compute it"
        ),
        Column("issuer", "text", "Issuer", "Its group; a building's name; the bank that holds cash").or_empty(
            "for a diversified holding"
        ),
        Column("currency", "text", "Currency", "A code such as USD; amounts stay in the study's own").or_empty(
            "for the study's"
        ),
        _LINE,
    ),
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
