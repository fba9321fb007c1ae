"""The risk-free curve: EIOPA's term structures, or a user's own spot rates."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from orsaflow.errors import some, warn
from orsaflow.readers.cells.headings import Wanted, known_as
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import as_text, plain
from orsaflow.readers.cells.workbook import Rows, Workbook
from orsaflow.readers.published.publications import Publication, recognise
from orsaflow.schemas.inputs import SPOT_RATES
from orsaflow.schemas.study.curve import Curve

_SHEETS = {False: "RFR_spot_no_VA", True: "RFR_spot_with_VA"}
_CODE = re.compile(r"([A-Z]{2,3})_(\d{1,2})_(\d{1,2})_(\d{4})_")  # EUR_31_12_2025_SWP_LLP_20...
# EIOPA heads its columns by country, save the euro's. An ISO currency code starts with its country's.
_CURRENCIES = (
    "AUD", "BGN", "BRL", "CAD", "CHF", "CLP", "CNY", "COP", "CZK", "DKK", "GBP", "HKD", "HRK", "HUF", "INR", "ISK",
    "JPY", "KRW", "MXN", "MYR", "NOK", "NZD", "PLN", "RON", "RUB", "SEK", "SGD", "THB", "TRY", "TWD", "USD", "ZAR",
)  # fmt: skip
_UNEDITED = "Give EIOPA's Term_Structures workbook as it was published"
LONGEST = 150
_TENORS = {
    f"{years}{unit}": years for years in range(1, LONGEST + 1) for unit in ("y", "_an", "_ans", "_year", "_years")
}
WANTED = Wanted(
    ("maturity", "spot_rate"),
    aliases=known_as(maturity="maturité, échéance, tenor", spot_rate="taux spot, taux zéro-coupon, zero rate, spot"),
)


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
        sheet = _SHEETS[section.volatility_adjustment]
        if section.sheet not in (None, sheet):
            raise source.refusal("volatility_adjustment chooses EIOPA's sheet, and this is the other", "Remove sheet")
        rates, published = _eiopa(source, Workbook(source).rows(sheet), section, valuation)
    elif publication:
        raise publication.refusal(source, "EIOPA's Term_Structures workbook, or a table of maturity and spot_rate")
    else:
        rates, published = _own(source, section), Published()
    if not np.array_equal(rates["maturity"], np.arange(1, len(rates) + 1)) or rates.empty:
        raise source.refusal(
            "the maturities are not 1, 2, 3... years", "Give a rate for each whole year", column="maturity"
        )
    if len(rates) < LONGEST:
        warn(f"{source.name} stops at {len(rates)} years. Its last forward rate is held beyond.")
    return SPOT_RATES.conform(rates), published


def _own(source: Source, section: Curve) -> pd.DataFrame:
    if section.volatility_adjustment:
        raise source.refusal("only EIOPA's workbook has a volatility adjustment", "Remove volatility_adjustment")
    table = UserTable(source, section.model_copy(update={"invalid_rows": "refuse"}), WANTED)
    rates = pd.DataFrame(
        {
            column.name: table.number(column, words=_TENORS if column.name == "maturity" else None)
            for column in SPOT_RATES.columns
        }
    )
    table.reject(
        rates["spot_rate"] > 0.3,
        "spot_rate",
        "the rate is over 30%",
        "Rates are decimals: write 0.005 for 0.5%",
    )
    if (largest := rates["spot_rate"].max()) > 0.15:
        warn(f"Alarm: in {source.name}, a spot rate is {largest:.0%}. Rates are decimals: write 0.002 for 0.2%.")
    table.warn_if_tiny("spot_rate", rates["spot_rate"], 0.0006)
    return table.finish(rates).sort_values("maturity")


def _eiopa(source: Source, rows: Rows, section: Curve, valuation: date | None) -> tuple[pd.DataFrame, Published]:
    at = next((i for i, row in enumerate(rows[:20]) if i and any(_CODE.match(as_text(cell)) for cell in row)), None)
    if at is None:
        raise source.refusal("no row names the curves, as EUR_31_12_2025_SWP does", _UNEDITED)
    codes = {column: code for column, cell in enumerate(rows[at]) if (code := _CODE.match(as_text(cell)))}
    columns: dict[str, int] = {}
    currencies = {}
    for column, code in codes.items():
        country = code[1].replace("UK", "GB")
        currency = next((name for name in _CURRENCIES if name[:2] == country), code[1])
        currencies[column] = {"LI": "CHF"}.get(currency, currency if len(currency) == 3 else "EUR")
        columns |= dict.fromkeys(map(plain, (code[1], currency, rows[at - 1][column])), column)
    if plain(section.currency) not in columns:
        offered = [name for name in ("EUR", *_CURRENCIES) if plain(name) in columns]
        raise source.refusal(
            f"it has no curve for {section.currency}", f"Set currency to a country or to {some(offered, 40)}"
        )
    column = columns[plain(section.currency)]
    try:
        _check_date(source, date(*(int(codes[column][part]) for part in (4, 3, 2))), section, valuation)
    except ValueError:
        raise source.refusal(f"{codes[column][0]} holds no date", _UNEDITED, [at + 1]) from None

    maturity = min(codes) - 1
    found = {line: row for line, row in enumerate(rows[at:], at + 1) if isinstance(row[maturity], float)}
    if wrong := [
        line for line, row in found.items() if not (isinstance(rate := row[column], float) and -0.2 < rate < 1)
    ]:
        raise source.refusal("the cell is not a spot rate", _UNEDITED, wrong, section.currency)
    stated = {plain(row[maturity]): value for row in rows[at:] if isinstance(value := row[column], float)}
    ufr, liquid = stated.get("ufr"), stated.get("llp")
    return (
        pd.DataFrame([(row[maturity], row[column]) for row in found.values()], columns=["maturity", "spot_rate"]),
        Published(currencies[column], round(ufr / 100, 10) if ufr else None, int(liquid) if liquid else None),
    )


def _check_date(source: Source, published: date, section: Curve, valuation: date | None) -> None:
    expected = section.date or valuation
    if expected and published != expected:
        raise source.refusal(
            f"it is the curve of {published}, not of {expected}",
            f"Give that date's file, or set curve.date = {published} to use this one on purpose",
        )
    if valuation and published != valuation:
        warn(f"The curve is that of {published}, and the valuation date is {valuation}.")
