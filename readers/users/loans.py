"""The book of borrowers' cover."""

from datetime import date

import pandas as pd

from orsaflow.errors import warn
from orsaflow.readers.cells.headings import PERSON_HEADINGS, Wanted, known_as
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import SEX_REMEDY, SEXES, meanings
from orsaflow.schemas.inputs import LOANS
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

WANTED = Wanted.of(
    LOANS,
    ("policy_id", "sex", "birth_date", "start_date", "principal", "term_months", "loan_rate", "premium_rate"),
    PERSON_HEADINGS
    | known_as(
        policy_id="n° prêt, loan id",
        start_date="date de début, date de début du prêt, date d'effet, date de déblocage",
        principal="capital initial, capital emprunté, montant du prêt, montant emprunté, loan amount",
        term_months="durée en mois, durée du prêt en mois, durée initiale en mois, nombre de mensualités",
        loan_rate="taux du prêt, taux d'intérêt, taux nominal, interest rate",
        premium_rate="taux de prime, taux de cotisation, taux de prime décès, taux d'assurance",
        cover="quotité, quotité décès, quotité assurée",
        premium_basis="assiette, assiette de prime, assiette de cotisation",
        premium_type="type de prime, type de tarif",
        pure_premium_rate="taux de prime pure",
        disability_cover="quotité incapacité, quotité ITT",
        disability_premium_rate="taux de prime incapacité, taux de prime ITT",
        incapacity_date="date d'arrêt, date d'arrêt de travail, date de début d'incapacité, disabled since",
    ),
)
_BASES = meanings(
    initial="CI, capital initial, initial capital, initial principal",
    outstanding="CRD, capital restant dû, outstanding capital, outstanding principal",
)
_TYPES = meanings(level="nivelé, nivelée, âge à l'adhésion", attained_age="âge atteint")
# A book whose largest rate is under these has probably had it divided by 100 twice.
_LEAST = {"loan_rate": 0.001, "premium_rate": 0.0002, "cover": 0.02, "disability_cover": 0.02}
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
            "incapacity_date": table.date("incapacity_date", (year - 89, year + 10)),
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
    for impossible, cause, remedy in (
        (loans["incapacity_date"] > today, "the incapacity starts after the valuation date", "Leave the cell blank"),
        (loans["incapacity_date"] < loans["start_date"], "the incapacity starts before the loan", "Check both dates"),
        (
            loans["incapacity_date"].notna() & ~(loans["disability_cover"] > 0),
            "there is an incapacity and no disability cover",
            "Give disability_cover, or leave the cell blank",
        ),
    ):
        table.reject(impossible, "incapacity_date", cause, remedy)
    principal = loans["principal"].sum()
    loans = table.finish(loans)
    if len(loans) < len(table.lines) and principal:
        share = 1 - loans["principal"].sum() / principal
        warn(
            say(
                "set-aside-loans",
                "{file}: the rows set aside hold {share:.1%} of the principal that can be read.",
                file=source.name,
                share=share,
            )
        )
    _warn_of_doubts(table, loans, today)
    return LOANS.conform(loans.fillna(_DEFAULTS))


def _warn_of_doubts(table: UserTable, loans: pd.DataFrame, today: pd.Timestamp) -> None:
    start = loans["start_date"].dt
    months = (today.year - start.year) * 12 + today.month - start.month
    repaid = months - ((start.day > today.day) & (not today.is_month_end)) >= loans["term_months"]
    doubts = {
        say("loan-repaid", "the loan is repaid by the valuation date, and its cover is worth nothing"): repaid,
        say("borrower-under-16", "the borrower was under 16 when the loan started"): (
            loans["start_date"] - loans["birth_date"] < pd.Timedelta(days=16 * 365)
        ),
        say("premium-rate-high", "a premium rate is over 4% a year; if 0.05 means 0.05%, write 0.05%"): (
            (loans[["premium_rate", "disability_premium_rate", "pure_premium_rate"]] > 0.04).any(axis=1)
        ),
    }
    for column in ("cover", "premium_basis", "premium_type"):
        if column in table:
            doubts[
                say("blank-default", "{column} is blank, and taken as {value}", column=column, value=_DEFAULTS[column])
            ] = loans[column].isna()
    for doubt, rows in doubts.items():
        table.warn_of(loans, rows, doubt)
    for column, least in _LEAST.items():
        table.warn_if_tiny(column, loans[column], least)
    if loans["term_months"].max() <= 35 and loans["principal"].median() > 50_000:
        warn(
            say(
                "terms-in-years",
                "Alarm: in {file}, no term_months is over 35. Check that they are months and not years.",
                file=table.source.name,
            ),
            first_page=True,
        )
    table.warn_of_initials(loans["sex"])
