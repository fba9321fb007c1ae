"""The annuity book."""

from datetime import date

import pandas as pd

from orsaflow.errors import name_lines, warn
from orsaflow.readers.cells.headings import PERSON_HEADINGS, Wanted, known_as
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import SEX_REMEDY, SEXES, meanings
from orsaflow.schemas.inputs import ANNUITIES
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

WANTED = Wanted.of(
    ANNUITIES,
    ("policy_id", "sex", "birth_date", "annual_amount"),
    PERSON_HEADINGS
    | known_as(
        annual_amount="arrérage annuel, arrérages annuels, rente annuelle, montant annuel, montant annuel de la rente",
        payments_per_year="périodicité, fractionnement, fréquence, frequency, payment frequency",
        timing="terme, payment timing",
        indexation="taux d'indexation, revalorisation, taux de revalorisation, indexation rate, escalation",
        start_date="date de début",
        end_date="date de fin",
        reversion_rate="taux de réversion",
        spouse_sex="sexe du conjoint, sexe du réversataire, spouse gender",
        spouse_birth_date="date de naissance du conjoint, date de naissance du réversataire, spouse date of birth",
        next_payment_date="prochaine échéance, date de prochaine échéance, date de la prochaine échéance, "
        "date du prochain paiement, date du prochain arrérage, next payment, next due date",
        person_id="n° assuré, n° personne, n° rentier, identifiant assuré, person number",
    ),
)
_FREQUENCIES = {
    word: payments
    for payments, words in {
        1: "annuel annuelle annual annually yearly",
        2: "semestriel semestrielle half_yearly semi_annual semiannual",
        4: "trimestriel trimestrielle quarterly",
        12: "mensuel mensuelle monthly",
    }.items()
    for word in words.split()
}
_TIMINGS = meanings(
    arrears="in arrears, échu, terme échu, à terme échu",
    advance="in advance, avance, d'avance, à échoir, terme à échoir",
)
_DEFAULTS = {"payments_per_year": 1, "timing": "arrears", "indexation": 0.0, "reversion_rate": 0.0}


def read_annuities(source: Source, options: FileOptions, valuation: date) -> pd.DataFrame:
    table = UserTable(source, options, WANTED)
    year = valuation.year
    born = (year - 110, year)  # over a century, so that a child and a centenarian are not confused in silence
    policies = pd.DataFrame(
        {
            "policy_id": table.text("policy_id"),
            "sex": table.choice("sex", SEXES, SEX_REMEDY),
            "birth_date": table.date("birth_date", born),
            "annual_amount": table.number(ANNUITIES["annual_amount"]),
            "payments_per_year": table.number(ANNUITIES["payments_per_year"], words=_FREQUENCIES),
            "timing": table.choice("timing", _TIMINGS, "Write arrears or advance"),
            "indexation": table.number(ANNUITIES["indexation"]),
            "start_date": table.date("start_date", (year - 55, year + 44)),
            "end_date": table.date("end_date", (year - 20, year + 79)),
            "reversion_rate": table.number(ANNUITIES["reversion_rate"]),
            "spouse_sex": table.choice("spouse_sex", SEXES, SEX_REMEDY),
            "spouse_birth_date": table.date("spouse_birth_date", born),
            "next_payment_date": table.date("next_payment_date", (year - 20, year + 79)),
            "person_id": table.text("person_id"),
        }
    )
    _reject_impossible(table, policies, pd.Timestamp(valuation))
    amounts = policies["annual_amount"].sum()
    policies = table.finish(policies)
    if len(policies) < len(table.lines) and amounts:
        share = 1 - policies["annual_amount"].sum() / amounts
        warn(
            say(
                "set-aside-annuities",
                "{file}: the rows set aside hold {share:.1%} of the annual amounts that can be read.",
                file=source.name,
                share=share,
            )
        )
    _warn_of_doubts(table, policies, pd.Timestamp(valuation))
    return ANNUITIES.conform(policies.fillna(_DEFAULTS))


def _reject_impossible(table: UserTable, policies: pd.DataFrame, valuation: pd.Timestamp) -> None:
    table.reject_repeats(policies[["policy_id"]], "Remove the copies, or give each annuity its own id")
    for column in ("birth_date", "spouse_birth_date"):
        table.reject(policies[column] > valuation, column, "the birth is after the valuation date", "Correct the date")
    swapped = "Check the two dates; day and month may be swapped"
    table.reject(policies["end_date"] < policies["start_date"], "end_date", "it ends before it starts", swapped)
    table.reject(policies["start_date"] < policies["birth_date"], "start_date", "it starts before the birth", swapped)
    table.reject(policies["end_date"] < policies["birth_date"], "end_date", "it ends before the birth", swapped)
    if "person_id" in table:
        persons = policies.groupby("person_id")
        for column in ("sex", "birth_date"):
            table.reject(
                persons[column].transform("nunique") > 1,
                "person_id",
                f"these rows have the same person_id and not the same {column}",
                "Correct it, or give each person their own id",
            )
    for column in ("spouse_sex", "spouse_birth_date"):
        table.reject(
            (policies["reversion_rate"] > 0) & policies[column].isna(),
            column,
            "a reversion needs the spouse's sex and birth date",
            "Fill it in, or set reversion_rate to 0",
        )


def _warn_of_doubts(table: UserTable, policies: pd.DataFrame, valuation: pd.Timestamp) -> None:
    doubts = {
        say("annuity-ended", "the annuity has ended by the valuation date, and is worth nothing"): (
            (policies["end_date"] <= valuation) & ~_last_arrears_to_come(policies, valuation)
        ),
        say("frequency-months", "payments_per_year is 3 or 6; it counts payments, not the months between them"): (
            policies["payments_per_year"].isin([3, 6])
        ),
        say("amount-nil", "annual_amount is 0"): policies["annual_amount"] == 0,
        say("spouse-without-reversion", "there is a spouse but no reversion_rate, so no reversion is valued"): (
            policies["spouse_birth_date"].notna() & policies["reversion_rate"].isna()
        ),
    }
    for column in ("payments_per_year", "timing"):
        if column in table:
            doubts[
                say("blank-default", "{column} is blank, and taken as {value}", column=column, value=_DEFAULTS[column])
            ] = policies[column].isna()
    for doubt, rows in doubts.items():
        table.warn_of(policies, rows, doubt)
    _warn_of_next_payments(table.source.name, policies, valuation)
    table.warn_if_tiny("indexation", policies["indexation"], 0.0005)
    table.warn_if_tiny("reversion_rate", policies["reversion_rate"], 0.02)
    table.warn_of_initials(policies["sex"])


def _last_arrears_to_come(policies: pd.DataFrame, valuation: pd.Timestamp) -> "pd.Series[bool]":
    """A period that closes on the valuation date, and is paid on the first of the month."""
    tomorrow = valuation + pd.Timedelta(days=1)
    due = (policies["end_date"] == valuation) & (policies["next_payment_date"] == tomorrow)
    return due & (policies["timing"] != "advance") & (tomorrow.day == 1)


def _warn_of_next_payments(file: str, policies: pd.DataFrame, valuation: pd.Timestamp) -> None:
    next_payment, start = policies["next_payment_date"], policies["start_date"]

    def lines(rows: "pd.Series[bool]") -> str:
        return name_lines(policies["line"][rows].tolist())

    if (past := (next_payment < valuation) & ~(policies["end_date"] <= valuation)).any():
        message = say(
            "next-payment-past",
            "{file}, {lines}: next_payment_date is before the valuation date. It sets the calendar, and instalments "
            "due by then are taken as paid. If they are still owed, the best estimate is too low.",
            file=file,
            lines=lines(past),
        )
        warn(message)
    # A week's grace for months of unequal length.
    period = 366 / policies["payments_per_year"].fillna(1) + 7
    if (far := (next_payment - start.where(start > valuation, valuation)).dt.days > period).any():
        message = say(
            "next-payment-far",
            "{file}, {lines}: next_payment_date is more than one period away, and nothing is paid before it. If those "
            "annuities are in payment, the best estimate is too low: check that date and payments_per_year.",
            file=file,
            lines=lines(far),
        )
        warn(message, first_page=True)
