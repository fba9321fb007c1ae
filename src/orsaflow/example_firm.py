"""What makes the example's generated books a firm's: calendars, claims, issuers, a swap in force and savings."""

from datetime import date

import numpy as np
import pandas as pd


def with_calendars_and_persons(annuities: pd.DataFrame, valuation: date, seed: int = 1) -> pd.DataFrame:
    """Those in payment fall due at a month's end within their period, and forty people hold two of them."""
    random, book = np.random.default_rng(seed), annuities.copy()
    in_payment = book["start_date"].isna()
    months = random.integers(0, 12 // book["payments_per_year"].to_numpy()) + 1
    due = (np.datetime64(valuation, "M") + months + 1).astype("datetime64[D]") - 1
    book["next_payment_date"] = pd.Series(due).where(in_payment)
    book["person_id"] = book["policy_id"].str.replace("SYN", "SYP")
    single = book.index[in_payment & (book["reversion_rate"] == 0)]
    for column in ("person_id", "sex", "birth_date"):
        book.loc[single[-40:], column] = book.loc[single[:40], column].to_numpy()
    return book


def with_open_claims(loans: pd.DataFrame, valuation: date, seed: int = 1) -> pd.DataFrame:
    """One covered borrower in a hundred is in incapacity."""
    random = np.random.default_rng(seed)
    since = pd.Series(np.datetime64(valuation) - random.integers(1, 700, len(loans)).astype("timedelta64[D]"))
    unable = (loans["disability_cover"] > 0) & (since > loans["start_date"]) & (random.random(len(loans)) < 0.012)
    return loans.assign(incapacity_date=since.where(unable))


def with_issuers(assets: pd.DataFrame) -> pd.DataFrame:
    """Companies are numbered. One of them is over its threshold, and a few holdings are in other currencies."""
    held = assets.assign(issuer=[f"Company {number}" for number in range(1, len(assets) + 1)], currency="EUR")

    def rows(kind: str) -> "pd.Index[int]":
        return assets.index[assets["kind"] == kind]

    states, bonds, buildings = rows("government_bond"), rows("corporate_bond"), rows("property")
    held.loc[states, "issuer"] = np.resize(["France", "Germany", "France", "Belgium"], len(states))
    held.loc[states[-1], ["kind", "issuer", "currency"]] = ["other_government_bond", "Canada", "CAD"]
    held.loc[bonds[:4], "kind"], held.loc[bonds[:4], "credit_step"] = "covered_bond", 0
    held.loc[bonds[4:10], "issuer"] = "Company 1"
    held.loc[rows("equity_type_1")[:2], "currency"] = "USD"
    held.loc[buildings, "issuer"] = [f"Building {number}" for number in range(1, len(buildings) + 1)]
    held.loc[rows("cash"), "issuer"], held.loc[rows("cash"), "credit_step"] = "Bank 1", 2
    return held


def synthetic_fixed_leg(valuation: date) -> pd.DataFrame:
    """Struck some years ago: close to a fifth of the annuities' expected payments, plus a fee."""
    every_five_years = [1880, 1880, 1805, 1605, 1290, 980, 700, 450, 260, 128, 52, 17, 4]  # thousands
    years = np.arange(5 * len(every_five_years) - 4)
    amounts = 1000 * np.interp(years, years[::5], every_five_years)
    return pd.DataFrame({"date": [date(valuation.year + 1 + year, 6, 30) for year in years], "amount": amounts.round()})


def synthetic_savings(valuation: date) -> pd.DataFrame:
    years = np.arange(25)
    amounts = np.round(2.4e6 * 0.9**years, -2)
    return pd.DataFrame({"date": [date(valuation.year + 1 + year, 6, 30) for year in years], "amount": amounts})
