"""Amounts with their dates: a swap's fixed leg, or cash flows from another system."""

from datetime import date

import pandas as pd

from orsaflow.errors import name_lines, warn
from orsaflow.readers.cells.headings import Wanted, known_as
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.schemas.inputs import DATED_AMOUNTS
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

FARTHEST = 150  # years
WANTED = Wanted(
    ("date", "amount"),
    (),
    known_as(
        date="payment date, due date, échéance, date d'échéance, date de paiement, date de règlement",
        amount="montant, flux, cash flow, fixed leg, jambe fixe",
    ),
)


def read_dated_amounts(source: Source, options: FileOptions, valuation: date) -> pd.DataFrame:
    """Those due after the valuation date. A missing row would lower a liability, so none can be set aside."""
    table = UserTable(source, options.model_copy(update={"invalid_rows": "refuse"}), WANTED)
    amounts = pd.DataFrame(
        {
            "date": table.date("date", (valuation.year - 20, valuation.year + 79)),
            "amount": table.number(DATED_AMOUNTS["amount"]),
        }
    )
    table.reject_repeats(amounts[["date"]], "Add up each date's amounts on one row")
    too_far = amounts["date"].dt.year >= valuation.year + FARTHEST
    table.reject(too_far, "date", f"it is {FARTHEST} years away or more", "Correct it, or remove the row")
    amounts = table.finish(amounts)
    settled = amounts["date"] <= pd.Timestamp(valuation)
    if settled.all():
        raise source.refusal("no date is after the valuation date", "Give the amounts still to come", column="date")
    if settled.any():
        warn(
            say(
                "amounts-settled",
                "{file}, {lines}: amounts due by the valuation date, {total:money} in all, are taken as settled.",
                file=source.name,
                lines=name_lines(amounts["line"][settled].tolist()),
                total=amounts["amount"][settled].sum(),
            )
        )
    return DATED_AMOUNTS.conform(amounts[~settled].reset_index(drop=True))


def read_fixed_leg(source: Source, options: FileOptions, valuation: date) -> pd.DataFrame:
    amounts = read_dated_amounts(source, options, valuation)
    if received := amounts["line"][amounts["amount"] < 0].tolist():
        raise source.refusal("the amount is negative", "Give what the insurer pays, as positive", received, "amount")
    return amounts
