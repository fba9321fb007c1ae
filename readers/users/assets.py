"""The assets."""

from datetime import date

import numpy as np
import pandas as pd

from orsaflow.errors import name_lines, warn
from orsaflow.readers.cells.headings import Wanted, known_as
from orsaflow.readers.cells.remarks import is_total
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable
from orsaflow.readers.cells.words import BLANKS, meanings, plain
from orsaflow.readers.users.states import is_member, true_kind
from orsaflow.schemas.inputs import ASSET_KINDS, ASSETS
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

WANTED = Wanted.of(
    ASSETS,
    ("asset_id", "kind", "market_value"),
    known_as(
        asset_id="n° actif, code actif",
        kind="nature, classe d'actif, classe d'actifs, type d'actif, asset class, asset type",
        market_value="valeur de marché, valeur de réalisation, valeur boursière",
        nominal="valeur nominale, nominal value, face value",
        coupon_rate="taux de coupon, taux facial, coupon",
        maturity_date="date d'échéance, date de maturité, échéance",
        credit_step="échelon de crédit, échelon de qualité de crédit, credit quality step, CQS, notation, rating",
        modified_duration="duration modifiée, sensibilité",
        issuer="émetteur, groupe émetteur, issuer name, issuer group, contrepartie, counterparty",
        currency="devise, monnaie, code devise, ccy",
    ),
)
_KINDS = meanings(
    government_bond="government bonds, obligation d'État, obligations d'État, obligation souveraine, OAT",
    corporate_bond="corporate bonds, obligation d'entreprise, obligations d'entreprise, obligations d'entreprises",
    covered_bond="covered bonds, obligation sécurisée, obligations sécurisées, obligation foncière",
    other_government_bond="other government bonds, obligation d'État hors EEE, obligations d'État hors EEE",
    equity_type_1="type 1 equity, action type 1, actions type 1, action de type 1, actions de type 1",
    equity_type_2="type 2 equity, action type 2, actions type 2, action de type 2, actions de type 2",
    property="real estate, immobilier",
    cash="trésorerie, liquidités, disponibilités",
)
_CURRENCY_NAMES = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP"}
# The long-term scales of S&P, Fitch and Moody's. A sign or a notch does not change the step.
_RATINGS = {
    f"{rating}{notch}": float(step)
    for step, ratings in enumerate(("aaa", "aa", "a", "bbb baa", "bb ba", "b", "ccc caa cc ca c"))
    for rating in ratings.split()
    for notch in ("", "1", "2", "3")
} | dict.fromkeys(("nr", "unrated", "not_rated", "non_note", "non_notee"), np.nan)


def read_assets(source: Source, options: FileOptions, valuation: date | None) -> pd.DataFrame:
    """With no valuation date, nothing has matured."""
    table, year = UserTable(source, options, WANTED), (valuation or date.today()).year
    numbers = (own for own in ASSETS.values[:-1] if own.kind in ("number", "integer"))
    assets = pd.DataFrame(
        {
            "asset_id": table.text("asset_id"),
            "kind": table.choice("kind", _KINDS, f"Write one of {', '.join(ASSET_KINDS)}"),
            "maturity_date": table.date("maturity_date", (year - 10, year + 89)),
            "issuer": _one_spelling(_filled(table.text("issuer"))),
            "currency": _filled(table.text("currency")).str.upper().replace(_CURRENCY_NAMES),
        }
        | {own.name: table.number(own, words=_RATINGS if own.name == "credit_step" else None) for own in numbers}
    )
    bond, dated = assets["kind"].str.endswith("_bond"), assets["maturity_date"].notna()
    table.pass_over(totals := _subtotals(assets))
    table.reject_repeats(assets[["asset_id"]].mask(totals), "Remove the copies, or give each holding its own id")
    table.reject(
        bond & ~dated & assets["modified_duration"].isna(),
        "maturity_date",
        "a bond needs its maturity or its duration",
        "Fill in maturity_date or modified_duration",
    )
    table.reject(
        bond & (assets["maturity_date"] <= pd.Timestamp(valuation or date.min)),
        "maturity_date",
        "the bond has matured by the valuation date",
        "Correct the date, or list the amount as cash",
    )
    table.reject(
        bond & (assets["market_value"] > 4 * assets["nominal"]),
        "nominal",
        "the market value is over four times the nominal",
        "Give the nominal of the whole holding, not of one bond",
    )
    table.reject(
        ~assets["currency"].fillna("EUR").str.fullmatch("[A-Z]{3}"),
        "currency",
        "it is not a currency's code",
        "Write its three letters, as in EUR or USD",
    )
    assets = table.finish(assets)
    if not assets["market_value"].sum() > 0:
        raise source.refusal("the assets are worth nothing", "Give their market values", column="market_value")
    assets["kind"] = _true_kinds(source.name, assets)
    _warn_of_doubts(table, assets, valuation)
    return ASSETS.conform(assets)


def _filled(texts: "pd.Series[str]") -> "pd.Series[str]":
    return texts.mask(texts.str.casefold().isin(BLANKS))


def name_key(issuer: str) -> str:
    """Case, accents and punctuation do not make two names."""
    return plain(issuer).replace("_", "")


def _one_spelling(issuers: "pd.Series[str]") -> "pd.Series[str]":
    names = issuers.fillna("").map(name_key)
    return issuers.groupby(names).transform("first").mask(names == "")


def _true_kinds(file: str, assets: pd.DataFrame) -> "pd.Series[str]":
    """Only a Member State's debt in its own currency is free of spread risk."""
    listed = assets[assets["kind"] == "government_bond"].fillna({"asset_id": "", "issuer": "", "currency": ""})
    kinds = assets["kind"].copy()
    if listed.empty:
        return kinds
    kinds[listed.index] = list(map(true_kind, listed["asset_id"], listed["issuer"], listed["currency"]))
    for kind, bonds in listed.groupby(kinds[listed.index]):
        if kind != "government_bond":
            message = say(
                "not-a-member-state",
                "{file}, {lines}: {value:money} listed as government_bond is not a Member State's debt in its own"
                " currency. It counts as {kind}, and bears spread and concentration risk. Correct its kind.",
                file=file,
                lines=name_lines(bonds["line"].tolist()),
                value=bonds["market_value"].sum(),
                kind=kind,
            )
            warn(message)
        elif len(unknown := bonds[(bonds["issuer"] != "") & ~bonds["issuer"].map(is_member)]):
            message = say(
                "unknown-state",
                "{file}, {lines}: the issuer is not recognised as a Member State, yet {value:money} listed as"
                " government_bond bears no spread risk. If it is not one, write other_government_bond or"
                " corporate_bond.",
                file=file,
                lines=name_lines(unknown["line"].tolist()),
                value=unknown["market_value"].sum(),
            )
            warn(message)
    return kinds


def _subtotals(assets: pd.DataFrame) -> "pd.Series[bool]":
    """A row named Total may be an oil company's shares. It is a total only if the other rows add up to it."""
    named = assets["asset_id"].map(is_total).astype(bool)
    held = assets["market_value"].mask(named, 0)
    sums = (
        held.sum(),
        held.groupby(assets["kind"]).transform("sum"),
        held.groupby(named.shift(fill_value=False).cumsum()).transform("sum"),
    )
    adds_up = np.any([np.isclose(assets["market_value"], total, rtol=1e-4) for total in sums], axis=0)
    return named & pd.Series(adds_up, named.index, bool)


def _warn_of_doubts(table: UserTable, assets: pd.DataFrame, valuation: date | None) -> None:
    bond, dated = assets["kind"].str.endswith("_bond"), assets["maturity_date"].notna()
    doubts = {
        say("bond-no-maturity", "the bond has no maturity, and is taken as a zero-coupon of its duration"): bond
        & ~dated,
        say("bond-no-nominal", "the bond has no nominal, and is taken to have no spread"): bond
        & dated
        & assets["nominal"].isna(),
        say("bond-no-coupon", "the bond has no coupon_rate, and is taken as a zero-coupon"): bond
        & dated
        & assets["coupon_rate"].isna(),
        say("bond-unrated", "the bond has no credit_step, and is taken as unrated"): (
            bond & (assets["kind"] != "government_bond") & assets["credit_step"].isna()
        ),
        say("bond-price-given", "the market value is under 2% of the nominal; it is the holding's, not a price"): (
            bond & assets["market_value"].between(0, 0.02 * assets["nominal"], "neither")
        ),
    }
    if valuation:
        years_left = (assets["maturity_date"] - pd.Timestamp(valuation)).dt.days / 365
        doubts[say("bond-duration-long", "the duration is longer than the time to maturity")] = (
            assets["modified_duration"] > 1.05 * years_left + 0.1
        )
    for doubt, rows in doubts.items():
        table.warn_of(assets, rows, doubt)
    table.warn_if_tiny("coupon_rate", assets["coupon_rate"], 0.001)
