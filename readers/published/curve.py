"""The risk-free curve: EIOPA's term structures, or a user's own spot rates."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from orsaflow.errors import some, warn
from orsaflow.readers.cells.block import Floats
from orsaflow.readers.cells.notes import note
from orsaflow.readers.cells.numbers import parse_number
from orsaflow.readers.cells.sheets import sheets_of
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import Unreadable, as_text, column_letter, plain
from orsaflow.readers.cells.workbook import Cell, Rows, Workbook
from orsaflow.readers.published.own_curve import read_own_curve
from orsaflow.readers.published.publications import EIOPA_CODE, Publication, recognise
from orsaflow.schemas.inputs import SPOT_RATES
from orsaflow.schemas.study.curve import Curve
from orsaflow.sentences import say

_SHEETS = {False: "RFR_spot_no_VA", True: "RFR_spot_with_VA"}
# EIOPA heads its columns by country, save the euro's. An ISO currency code starts with its country's.
_CURRENCIES = (
    "AUD", "BGN", "BRL", "CAD", "CHF", "CLP", "CNY", "COP", "CZK", "DKK", "GBP", "HKD", "HRK", "HUF", "INR", "ISK",
    "JPY", "KRW", "MXN", "MYR", "NOK", "NZD", "PLN", "RON", "RUB", "SEK", "SGD", "THB", "TRY", "TWD", "USD", "ZAR",
)  # fmt: skip
_UNEDITED = "Give EIOPA's Term_Structures workbook as it was published"
LONGEST = 150
_SHOCKED = re.compile(r"shock|choc")
_DATE = re.compile(r"(?<!\d)(20\d\d)-?([01]\d)-?([0-3]\d)(?!\d)")


class Published(NamedTuple):
    """What EIOPA's file says of a curve beside its rates."""

    currency: str | None = None
    ufr: float | None = None
    last_liquid_point: int | None = None


def read_curve(source: Source, section: Curve, valuation: date | None) -> pd.DataFrame:
    return read_curve_in_full(source, section, valuation)[0]


def read_curve_in_full(source: Source, section: Curve, valuation: date | None) -> tuple[pd.DataFrame, Published]:
    source.limit("a curve")
    publication = recognise(source, section)
    if publication is Publication.EIOPA_CURVES:
        rates, published = _eiopa(source, _eiopa_rows(source, section), section, valuation)
    elif publication:
        raise publication.refusal(source, "EIOPA's Term_Structures workbook, or a table of maturity and spot_rate")
    else:
        rates, published = read_own_curve(source, section), Published()
    if not np.array_equal(rates["maturity"], np.arange(1, len(rates) + 1)) or rates.empty:
        raise source.refusal(
            "the maturities are not 1, 2, 3... years", "Give a rate for each whole year", column="maturity"
        )
    if len(rates) < LONGEST:
        warn(
            say(
                "curve-short",
                "{file} stops at {years} years. Its last forward rate is held beyond.",
                file=source.name,
                years=len(rates),
            )
        )
    return SPOT_RATES.conform(rates), published


def _eiopa_rows(source: Source, section: Curve) -> Rows:
    """Of the workbook's sheet, or of one sheet that was saved alone."""
    sheets = Workbook(source).sheets if source.is_workbook else []
    names = section.sheet or ("" if len(sheets) > 1 else " ".join((*sheets, source.name)))
    if _SHOCKED.search(names.casefold()):
        raise source.refusal("it is one of EIOPA's shocked curves", "Give the curve before any shock")
    if set(_SHEETS.values()) & set([section.sheet] if section.sheet else sheets):
        sheet = _SHEETS[section.volatility_adjustment]
        if section.sheet not in (None, sheet):
            raise source.refusal("volatility_adjustment chooses EIOPA's sheet, and this is the other", "Remove sheet")
        return Workbook(source).rows(sheet)
    rows = [row for _, row in sheets_of(source, section)[0].rows]
    width = max(map(len, rows))
    return [[_figure_or_text(cell) for cell in (*row, *[""] * (width - len(row)))] for row in rows]


def _figure_or_text(cell: Cell) -> Cell:
    """No figure of EIOPA's reaches a thousand, so a comma is a decimal mark."""
    try:
        return parse_number(cell, {"," if "," in str(cell) else "."}, percent_allowed=True)
    except Unreadable:
        return cell


def _eiopa(source: Source, rows: Rows, section: Curve, valuation: date | None) -> tuple[pd.DataFrame, Published]:
    at = next(
        (i for i, row in enumerate(rows[:20]) if i and any(EIOPA_CODE.match(as_text(cell)) for cell in row)), None
    )
    if at is None:
        raise source.refusal("no row names the curves, as EUR_31_12_2025_SWP does", _UNEDITED)
    codes = {column: code for column, cell in enumerate(rows[at]) if (code := EIOPA_CODE.match(as_text(cell)))}
    columns: dict[str, int] = {}
    currencies = {}
    for column, code in codes.items():
        country = code[1].replace("UK", "GB")
        currency = next((name for name in ("EUR", *_CURRENCIES) if name[:2] == country), code[1])
        currencies[column] = {"LI": "CHF"}.get(currency, currency if len(currency) == 3 else "EUR")
        columns |= dict.fromkeys(map(plain, (code[1], currency, rows[at - 1][column])), column)
    if plain(section.currency) not in columns:
        offered = [name for name in ("EUR", *_CURRENCIES) if plain(name) in columns]
        raise source.refusal(
            f"it has no curve for {section.currency}", f"Set currency to a country or to {some(offered, 40)}"
        )
    column = columns[plain(section.currency)]
    try:
        _check_date(source, _date_of(source, codes[column]), section, valuation)
    except ValueError:
        raise source.refusal(f"{codes[column][0]} holds no date", _UNEDITED, [at + 1]) from None
    note(f"{source.name}: column {column_letter(column)} ({as_text(rows[at][column])[:60]}) is read as spot rates")

    labels = (own for row in rows[at : at + 10] for own, cell in enumerate(row) if cell in ("LLP", "UFR"))
    maturity = next(labels, min(codes) - 1)
    found = {line: row for line, row in enumerate(rows[at:], at + 1) if isinstance(row[maturity], float)}
    if wrong := [
        line for line, row in found.items() if not (isinstance(rate := row[column], float) and -0.2 < rate < 1)
    ]:
        raise source.refusal("the cell is not a spot rate", _UNEDITED, wrong, section.currency)
    stated = {plain(row[maturity]): value for row in rows[at:] if isinstance(value := row[column], float)}
    ufr, liquid = stated.get("ufr"), stated.get("llp")
    rates = pd.DataFrame([(row[maturity], row[column]) for row in found.values()], columns=["maturity", "spot_rate"])
    if not source.is_workbook or not set(_SHEETS.values()) & set(Workbook(source).sheets):
        adjusted = any(plain(row[maturity]) == "va" and any(row[own] != "" for own in codes) for row in rows[at:])
        _check_lone_sheet(source, section, adjusted, rates["spot_rate"].to_numpy(), ufr)
    return (
        rates,
        Published(currencies[column], round(ufr / 100, 10) if ufr else None, int(liquid) if liquid else None),
    )


def _check_lone_sheet(source: Source, section: Curve, adjusted: bool, rates: Floats, ufr: float | None) -> None:
    """Out of its workbook, only its cells tell which of the six sheets it was."""
    if adjusted != section.volatility_adjustment:
        cause = f"it is EIOPA's curve {'with the' if adjusted else 'with no'} volatility adjustment"
        remedy = f"Set volatility_adjustment = {str(adjusted).lower()}, or give EIOPA's whole workbook"
        raise source.refusal(cause, remedy)
    if ufr and len(rates) == LONGEST:
        forward = ((1 + rates[149]) ** 150 / (1 + rates[99]) ** 100) ** (1 / 50) - 1
        if abs(forward - ufr / 100) > 0.001:
            warn(
                say(
                    "curve-off-ufr",
                    "Alarm: in {file}, the forward rate from 100 to 150 years is {forward:.2%}, and the UFR is "
                    "{ufr:.2%}. It may be a shocked curve: give EIOPA's whole workbook.",
                    file=source.name,
                    forward=forward,
                    ufr=ufr / 100,
                ),
                first_page=True,
            )


def _date_of(source: Source, code: re.Match[str]) -> date | None:
    """Some months' codes have none. The workbook's first sheet has it then, or else the file's name."""
    if code[4]:
        return date(*(int(code[part]) for part in (4, 3, 2)))
    book = Workbook(source) if source.is_workbook else None
    menu = book.rows("Main_Menu")[:30] if book and "Main_Menu" in book.sheets else []
    texts = [*(as_text(cell) for row in menu for cell in row), source.name]
    stated = next(filter(None, map(_DATE.search, texts)), None)
    return date(int(stated[1]), int(stated[2]), int(stated[3])) if stated else None


def _check_date(source: Source, published: date | None, section: Curve, valuation: date | None) -> None:
    expected = section.date or valuation
    if published is None:
        if valuation:
            file = source.name
            warn(
                say("curve-undated", "{file} has no date, so nothing confirms that it is the right month's.", file=file)
            )
        return
    if expected and published != expected:
        raise source.refusal(
            f"it is the curve of {published}, not of {expected}",
            f"Give that date's file, or set curve.date = {published} to use this one on purpose",
        )
    if valuation and published != valuation:
        warn(
            say(
                "curve-other-date",
                "The curve is that of {published}, and the valuation date is {valuation}.",
                published=published,
                valuation=valuation,
            )
        )
