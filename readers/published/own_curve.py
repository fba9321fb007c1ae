"""A table of spot rates in any layout: the column is chosen by all of its header, and held against discount factors."""

import re
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from orsaflow.errors import name_lines, some, suggest, warn
from orsaflow.readers.cells.block import Block, Floats, without_axis
from orsaflow.readers.cells.grid import Grid
from orsaflow.readers.cells.header import Axis, Heading, letters_of
from orsaflow.readers.cells.headings import Wanted
from orsaflow.readers.cells.layout import Layout, Numbered
from orsaflow.readers.cells.notes import note
from orsaflow.readers.cells.sheets import sheets_of
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.units import as_decimals, places_of, unit_in_words
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import as_text, plain
from orsaflow.readers.cells.workbook import Cell
from orsaflow.schemas.inputs import SPOT_RATES
from orsaflow.schemas.study.curve import Curve
from orsaflow.schemas.study.fields import LARGEST_RATE
from orsaflow.sentences import say

_KEYS = ("maturity", "spot_rate")
_TENOR = re.compile(
    r"(\d{1,4}(?:[.,]\d+)?)\s*(?:(y|yrs?|years?|a|ans?|jahre?)|(m|mo|months?|mois|monate?))?", re.IGNORECASE
)
_MATURITY = re.compile(
    r"^(t|years?|annees?|months?|mois)$|(^|_)(maturit[a-z]*|echeances?|tenors?|term|laufzeit|duree)(_|$)"
)
_MONTHS = re.compile(r"(^|_)(months?|mois|monate?n?|mesi|meses)(_|$)")
_SPOT = re.compile(r"(^|_)(spot|zero|zc|rfr|sans_risque|risk_free|au_comptant)")
_NOT_SPOT = re.compile(r"forward|fwd|a_terme|(^|_)(par|shock(ed)?|choc|choque|stress(ed)?|up|down|hausse|baisse)(_|$)")
_PRICE = re.compile(r"discount|actualisation|deflat|price|prix|(^|_)df(_|$)")
_CONTINUOUS = re.compile(r"continu")
_OTHERWISE_COMPOUNDED = re.compile(r"semi_?annual|semestriel|(monthly|quarterly)_(compound|rate)|taux_mensuel")


@lru_cache(maxsize=4096)
def _length(cell: Cell) -> float | None:
    tenor = _TENOR.fullmatch(as_text(cell)[:40])
    return float(tenor[1].replace(",", ".")) if tenor else None


def _heads_maturities(text: str) -> bool:
    return bool(_MATURITY.search(plain(text)))


_MATURITIES = Axis("maturity", _heads_maturities, _length)


def read_own_curve(source: Source, section: Curve) -> pd.DataFrame:
    if section.volatility_adjustment:
        raise source.refusal("only EIOPA's workbook has a volatility adjustment", "Remove volatility_adjustment")
    block = _block(source, section)
    maturity, spot = _maturity_column(block), _spot_column(block, section.currency)
    block.check_rows()
    years = _years(block, maturity)
    places = places_of(block, spot, "spot_rate", 1)
    rates = as_decimals(block, spot, places)
    continuous = _is_continuous(block, spot, years, rates)
    note(
        f"{block.place}: maturity is column {maturity}; column {spot} is read as spot rates{unit_in_words(places)}, "
        + ("compounded continuously" if continuous else "compounded yearly")
    )
    between = (years % 1 > 0) | (years == 0)
    if lines := [line for (line, _), own in zip(block.rows, years, strict=True) if own % 1 > 0]:
        warn(
            say(
                "curve-between-years",
                "{file}, {lines}: only the rates at whole years are read, and the curve is interpolated between them.",
                file=source.name,
                lines=name_lines(lines),
            )
        )
    long: Numbered = [
        (line, [row[maturity.at] if np.isnan(term) else float(term), float(rate) if abs(rate) <= 1 else row[spot.at]])
        for (line, row), term, rate, left_out in zip(block.rows, years, rates, between, strict=True)
        if not left_out
    ]
    frame = _checked(source, section, long)
    return frame.assign(spot_rate=np.expm1(frame["spot_rate"])) if continuous else frame


def _checked(source: Source, section: Curve, long: Numbered) -> pd.DataFrame:
    layout = Layout(Wanted(_KEYS), Grid.of_rows(source, long, 2), {"maturity": 0, "spot_rate": 1}, list(_KEYS), None)
    table = UserTable(source, section.model_copy(update={"invalid_rows": "refuse"}), layout=layout)
    rates = pd.DataFrame({column.name: table.number(column) for column in SPOT_RATES.columns})
    table.reject(
        rates["spot_rate"] > LARGEST_RATE,
        "spot_rate",
        "the rate is over 30%",
        "Rates are decimals: write 0.005 for 0.5%",
    )
    table.reject_repeats(rates[["maturity"]], "Keep one curve, with one rate for each")
    if (largest := rates["spot_rate"].max()) > 0.15:
        warn(
            say(
                "spot-rate-high",
                "Alarm: in {file}, a spot rate is {rate:.0%}. Rates are decimals: write 0.002 for 0.2%.",
                file=source.name,
                rate=largest,
            ),
            first_page=True,
        )
    table.warn_if_tiny("spot_rate", rates["spot_rate"], 0.0006)
    return table.finish(rates).sort_values("maturity")


def _block(source: Source, section: Curve) -> Block:
    for name in section.columns.keys() - set(_KEYS):
        raise source.refusal(f"the study maps a column {name}, which this kind of file has not", suggest(name, _KEYS))
    sheets = sheets_of(source, section)
    blocks = [block for sheet in sheets if (block := Block.find(source, section, sheet, _MATURITIES))]
    if not blocks:
        raise without_axis(source, sheets, _MATURITIES)
    blocks = [block for block in blocks if any(_SPOT.search(_words(own)) for own in block.headings)] or blocks
    if len(blocks) > 1:
        names = [block.sheet.name for block in blocks]
        raise source.refusal(f"the sheets {some(names)} could each be the table", f'Choose one: sheet = "{names[0]}"')
    blocks[0].warn_of_other_sheets(sheets)
    return blocks[0]


def _words(heading: Heading) -> str:
    return plain(" ".join(heading.texts))


def _maturity_column(block: Block) -> Heading:
    if "maturity" in block.options.columns:
        return block.named("maturity")[0]
    headed = [
        own
        for own in block.headings
        if any(_heads_maturities(text) for text in own.texts if text not in own.spread)
        and not _SPOT.search(plain(own.texts[0]))
        and any(_length(cell) is not None for cell in block.cells(own.at))
    ]
    headed = [own for own in headed if plain(own.texts[0]) == "maturity"] or headed
    if not headed or not all(
        np.allclose(_years(block, own), _years(block, headed[0]), equal_nan=True) for own in headed
    ):
        candidates = headed or [block.headings[block.axis]]
        remedy = f'If it is, write columns = {{ maturity = "{letters_of(candidates[:1])}" }}'
        raise block.refusal(
            f"no one heading says which column is the maturity, and it may be {some(candidates)}", remedy, "maturity"
        )
    return headed[0]


def _years(block: Block, maturity: Heading) -> Floats:
    """A cell's own unit, as in 6M, wins over its heading's."""
    in_months = bool(_MONTHS.search(_words(maturity)))
    tenors = [_TENOR.fullmatch(as_text(cell)[:40]) for cell in block.cells(maturity.at)]
    lengths = np.array([_length(cell) for cell in block.cells(maturity.at)], dtype=float)
    years = lengths / [12 if own and (own[3] or (in_months and not own[2])) else 1 for own in tenors]
    known = years[years > 0]
    if len(known) > 1 and not in_months and ((known % 12 == 0).all() or 150 < known.max() < 1900):
        raise block.refusal("the maturities look like months", 'If they are, head them "maturity (months)"', "maturity")
    return np.asarray(np.where(np.abs(years - years.round()) < 1e-6, years.round(), years))


def _spot_column(block: Block, currency: str) -> Heading:
    maturity = _maturity_column(block)
    others = [own for own in block.headings if own.at != maturity.at and (own.texts or block.has_figures(own.at))]
    if "spot_rate" in block.options.columns:
        named = block.named("spot_rate")
        spots = [own for own in named if _is_spot(own)] or named
    else:
        spots = [own for own in others if _is_spot(own)]
        spots = [own for own in spots if tuple(map(plain, own.texts)) == ("spot_rate",)] or spots
    if len(spots) > 1:
        spots = [own for own in spots if plain(currency) in _words(own).split("_")] or spots
    if len(spots) == 1:
        if unused := [own.letter for own in others if own != spots[0] and "spot_rate" not in block.options.columns]:
            block.warn_of_unused(unused)
        return spots[0]
    if not (candidates := spots or [own for own in others if block.has_figures(own.at)]):
        raise block.refusal("it has no column of rates", "Give a spot rate beside each maturity", "spot_rate")
    cause = "several columns could each be the spot rates" if spots else "no heading says that it holds spot rates"
    likely = [own for own in candidates if not (_NOT_SPOT.search(_words(own)) or _PRICE.search(_words(own)))]
    remedy = f'Name the column of zero-coupon rates, as in columns = {{ spot_rate = "{letters_of(likely[:1])}" }}'
    raise block.refusal(f"{cause}: {some(candidates, 12)}", remedy if likely else "Give zero-coupon rates", "spot_rate")


def _is_spot(heading: Heading) -> bool:
    words = _words(heading)
    return bool(_SPOT.search(words)) and not (_NOT_SPOT.search(words) or _PRICE.search(words))


def _is_continuous(block: Block, spot: Heading, years: Floats, rates: Floats) -> bool:
    """By the discount factors beside the rates, if they tell; or else by the header and the titles."""
    words = plain(" ".join((*spot.texts, *block.titles)))
    if _OTHERWISE_COMPOUNDED.search(words):
        raise block.refusal("its rates are not compounded yearly", "Give yearly rates", "spot_rate")
    continuous = bool(_CONTINUOUS.search(words))
    prices = [own for own in block.headings if _PRICE.search(_words(replace(own, texts=own.texts[:1]))) and own != spot]
    if len(prices) == 1 and "spot_rate" not in block.options.columns:
        with np.errstate(all="ignore"):
            forces = -np.log(block.figures(prices[0].at)) / years
            gaps = [np.abs(forces - own) for own in (np.log1p(rates), rates)]
        if (known := np.isfinite(gaps[0] + gaps[1]) & (block.figures(prices[0].at) < 2)).any():
            yearly_gap, continuous_gap = (float(np.median(gap[known])) for gap in gaps)
            if min(yearly_gap, continuous_gap) > 5e-4:
                remedy = f'If the rates are right, write columns = {{ spot_rate = "{letters_of([spot])}" }}'
                raise block.refusal(f"the figures of {spot} and of {prices[0]} are not of one curve", remedy)
            if abs(yearly_gap - continuous_gap) > 3 * min(yearly_gap, continuous_gap) + 2e-5:
                continuous = continuous_gap < yearly_gap
    if continuous:
        english = say(
            "curve-continuous",
            "{file}: its rates are compounded continuously, and are turned into yearly ones.",
            file=block.source.name,
        )
        warn(english)
    return continuous
