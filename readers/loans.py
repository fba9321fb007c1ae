"""The book of borrowers' cover."""

from datetime import date

import pandas as pd

from orsaflow.errors import warn
from orsaflow.readers.headings import PERSON_HEADINGS, Wanted
from orsaflow.readers.source import Source
from orsaflow.readers.user_table import UserTable
from orsaflow.readers.words import SEX_REMEDY, SEXES
from orsaflow.schemas.inputs import LOANS
from orsaflow.schemas.study_fields import FileOptions

_REQUIRED = ("policy_id", "sex", "birth_date", "start_date", "principal", "term_months", "loan_rate", "premium_rate")
WANTED = Wanted(
    _REQUIRED,
    tuple(column.name for column in LOANS.columns if column.name not in (*_REQUIRED, "line")),
    PERSON_HEADINGS,
)
_BASES = {
    **dict.fromkeys(("initial", "ci", "capital_initial"), "initial"),
    **dict.fromkeys(("outstanding", "crd", "capital_restant_du"), "outstanding"),
}
_TYPES = {
    **dict.fromkeys(("level", "nivelee", "age_a_l_adhesion"), "level"),
    **dict.fromkeys(("attained_age", "age_atteint"), "attained_age"),
}
_DEFAULTS = {
    "cover": 1.0,
    "premium_basis": "initial",
    "premium_type": "level",
    "disability_cover": 0.0,
    "disability_premium_rate": 0.0,
}


def read_loans(source: Source, options: FileOptions, valuation: date) -> pd.DataFrame:
    table = UserTable(source, options, WANTED)
    year, today = valuation.year, pd.Timestamp(valuation)
    loans = pd.DataFrame(
        {
            "policy_id": table.text("policy_id"),
            "sex": table.choice("sex", SEXES, SEX_REMEDY),
            "birth_date": table.date("birth_date", (year - 99, year)),
            "start_date": table.date("start_date", (year - 89, year + 10)),
            "premium_basis": table.choice("premium_basis", _BASES, "Write initial or outstanding"),
            "premium_type": table.choice("premium_type", _TYPES, "Write level or attained_age"),
        }
        | {own.name: table.number(own) for own in LOANS.values[:-1] if own.kind in ("number", "integer")}
    )
    table.reject_repeats(loans[["policy_id"]], "Remove the copies, or give each borrower's cover its own id")
    table.reject(
        loans["start_date"] > today,
        "start_date",
        "the loan starts after the valuation date",
        "Correct the date, or leave future loans to orsa.new_business",
    )
    table.reject(loans["start_date"] < loans["birth_date"], "start_date", "it starts before the birth", "Correct it")
    table.reject(
        (loans["disability_premium_rate"] > 0) & ~(loans["disability_cover"] > 0),
        "disability_cover",
        "there is a disability premium and no disability cover",
        "Give the share of the instalment that is covered",
    )
    principal = loans["principal"].sum()
    loans = table.finish(loans)
    if len(loans) < len(table.lines) and principal:
        share = 1 - loans["principal"].sum() / principal
        warn(f"{source.name}: the rows set aside hold {share:.1%} of the principal that can be read.")
    months = (year - loans["start_date"].dt.year) * 12 + valuation.month - loans["start_date"].dt.month
    repaid = months - ((loans["start_date"].dt.day > valuation.day) & (not today.is_month_end)) >= loans["term_months"]
    table.warn_of(loans, repaid, "the loan is repaid by the valuation date, and its cover is worth nothing")
    for column in ("cover", "premium_basis", "premium_type"):
        if column in table:
            table.warn_of(loans, loans[column].isna(), f"{column} is blank, and taken as {_DEFAULTS[column]}")
    return LOANS.conform(loans.fillna(_DEFAULTS))
