"""Columns that several frames share."""

from orsaflow.schemas.declaration import Column

SEX = Column("sex", "text", "Sex", "male, female, or total for both", values=("male", "female", "total"))
AGE = Column("age", "integer", "Age", "Age in whole years", "years", low=0, high=150)
YEAR = Column("year", "integer", "Year", "Calendar year")
BIRTH_YEAR = Column("birth_year", "integer", "Birth year", "Year of birth")
POLICY_ID = Column("policy_id", "text", "Policy", "The insurer's identifier, kept as text")
Q = Column("q", "number", "q", "Probability of dying within the year", "decimal", low=0, high=1)
MATURITY = Column("maturity", "integer", "Maturity", "Time to payment", "years", low=1)
SPOT_RATE = Column(
    "spot_rate", "number", "Spot rate", "Zero-coupon rate, compounded yearly", "decimal", low=-0.2, high=1
)
BEST_ESTIMATE = Column(
    "best_estimate",
    "number",
    "Best estimate",
    "Present value of the expected benefits and expenses, less premiums",
    "currency",
)
SCR_LONGEVITY = Column(
    "scr_longevity",
    "number",
    "Longevity SCR",
    "Rise in the best estimate when every q falls by 20%",
    "currency",
)
EQUIVALENT_SHOCK = Column(
    "equivalent_shock",
    "number",
    "Equivalent flat shock",
    "The flat cut in q that costs the same capital",
    "decimal",
).or_empty("where no cut does")
MODEL = Column("model", "text", "Model", "The mortality model")
RULES = Column("rules", "text", "Rules", "2016, or 2027 for those from 30 January 2027", values=("2016", "2027"))
BASIS = Column("basis", "text", "Basis", "study for the study's own, or a name under `[table_impact]`")
REINSURANCE = Column("reinsurance", "text", "Reinsurance", "gross or net of it", values=("gross", "net"))
RESERVE = Column("reserve", "number", "Statutory reserve", "At the technical rate", "currency").or_empty(
    "unless the study asks for it"
)


def amount(name: str, label: str, meaning: str) -> Column:
    return Column(name, "number", label, meaning, "currency")


def number(name: str, label: str, meaning: str) -> Column:
    return Column(name, "number", label, meaning)


def share(name: str, label: str, meaning: str) -> Column:
    return Column(name, "number", label, meaning, "decimal")
