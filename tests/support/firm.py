"""A small firm whose files can be aged and stressed by plain arithmetic, apart from the engine."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from orsaflow.errors import keep_journal
from orsaflow.flows.calculation import calculate
from orsaflow.flows.valuation import complete_bases, value_books
from orsaflow.plans.check import check_study
from orsaflow.runtime.step import directly
from orsaflow.schemas.results.catalogue import results
from support import official, write_study

RATES = {1: 0.02, 2: 0.021, 5: 0.024, 10: 0.027, 20: 0.029}
STUDY = f"""name = "Small firm"
[basis]
male = "TH00-02"
female = "TF00-02"
[curve]
rates = {{ {", ".join(f"{maturity} = {rate}" for maturity, rate in RATES.items())} }}
ufr = 0.033
[annuities]
file = "annuities.csv"
expense_loading = 0.02
[loans]
file = "loans.csv"
lapse = 0.04
commission = 0.1
[assets]
file = "assets.csv"
[solvency]
tax_rate = 0.25
future_profits = 1e7
deferred_tax_liability = 2e6
symmetric_adjustment = 0.02
subordinated.tier_2 = 8e6
reinsurance.annuity_quota_share = {{ share = 0.3, loading = 0.04, paid = true, credit_step = 3 }}
reinsurance.loan_quota_share = {{ share = 0.5, commission = 0.1, credit_step = 2 }}
"""
# Born on 31 December, so that a year of the plan is a year of age.
ANNUITIES = pd.DataFrame(
    {
        "policy_id": [1, 2, 3],
        "sex": ["male", "female", "male"],
        "birth_date": ["1957-12-31", "1950-12-31", "1942-12-31"],
        "annual_amount": [2e6, 1.5e6, 1e6],
        "payments_per_year": [12, 4, 1],
        "indexation": [0.0, 0.01, 0.0],
        "start_date": "2019-12-31",
    }
)
LOANS = pd.DataFrame(
    {
        "policy_id": [1, 2],
        "sex": ["male", "female"],
        "birth_date": ["1974-12-31", "1989-12-31"],
        "start_date": ["2020-12-31", "2023-06-30"],
        "principal": [3e7, 2e7],
        "term_months": [180, 240],
        "loan_rate": 0.02,
        "premium_rate": [0.004, 0.003],
    }
)
ASSETS = pd.DataFrame(
    [
        ("government_bond", 9e6, 8.9e6, 0.03, 2025, 0, "France", "EUR"),
        ("government_bond", 2.325e7, 2.3e7, 0.03, 2036, 1, "Belgium", "EUR"),
        ("corporate_bond", 1.2e7, 1.2e7, 0.04, 2031, 3, "Mills", "EUR"),
        ("corporate_bond", 6e6, 6.9e6, 0.0, 2029, 2, "Docks", "USD"),
        ("equity_type_1", 7e6, None, None, None, None, "Mills", "EUR"),
        ("property", 8e6, None, None, None, None, "Tower", "EUR"),
        ("cash", 3e6, None, None, None, 2, "Bank", "EUR"),
    ],
    columns=["kind", "market_value", "nominal", "coupon_rate", "maturity", "credit_step", "issuer", "currency"],
)


def write_firm(folder, sections="", annuities=ANNUITIES, loans=LOANS, assets=ASSETS, **files):
    folder.mkdir(exist_ok=True)
    assets = assets.assign(asset_id=range(len(assets)), credit_step=assets["credit_step"].astype("Int64"))
    assets["maturity_date"] = [f"{year:.0f}-12-31" if pd.notna(year) else None for year in assets["maturity"]]
    frames = {
        "annuities": annuities,
        "loans": loans,
        "assets": assets.drop(columns=["maturity", "spread"], errors="ignore"),
    }
    frames = {f"{name}_csv": frame.to_csv(index=False) for name, frame in frames.items()}
    return write_study(folder, STUDY + sections, **frames, **files)


def tables_of(study, overrides=None):
    """Every result table, with no workspace."""
    with keep_journal(), directly():
        checked = check_study(study, overrides)
        return results(*(part for stage in calculate(checked.inputs, checked.plans) for part in stage.tables))


def insurer_of(study, overrides=None):
    """Quicker, for a study of which only the balance sheet is wanted."""
    with keep_journal(), directly():
        checked = check_study(study, overrides)
        plan, inputs = checked.plans.valuation, checked.inputs
        books = value_books(plan, inputs, complete_bases(plan.bases.values(), inputs, None, None), plan.own)
        return plan.firm.insurer(*books, inputs.assets, inputs.market)


def capital_of(tables, rules="2016"):
    return tables["capital"].set_index(["rules", "item"])["value"][rules]


def discount_of(tables):
    return np.r_[1, tables["curve"]["discount_factor"]]


def price(bond, spread, discount, year):
    times = np.arange(1, int(bond["maturity"]) - year + 1)
    flows = bond["nominal"] * (bond["coupon_rate"] + (times == len(times)))
    return float(flows @ (discount[times] ** (-1 / times) + spread) ** -times)


def with_spreads(assets, discount):
    def spread(bond):
        return brentq(lambda s: price(bond, s, discount, 2024) - bond["market_value"], -0.1, 0.2, xtol=1e-14)

    return assets.assign(spread=[spread(row) if row["nominal"] > 0 else 0 for row in assets.to_dict("records")])


def repriced(assets, discount, year=2024):
    rows = assets.to_dict("records")
    values = [price(row, row["spread"], discount, year) if row["nominal"] > 0 else row["market_value"] for row in rows]
    return assets.assign(market_value=values)


def scaled(assets, factor):
    return assets.assign(market_value=assets["market_value"] * factor, nominal=assets["nominal"] * factor)


def aged_assets(discount, outgoes, maturity):
    """A ledger of the holdings, through years that each end by paying one of `outgoes`."""
    held = today = with_spreads(ASSETS, discount)
    lasting = today[today["maturity"] > 2025]
    coupon = np.average(lasting["coupon_rate"], weights=lasting["market_value"])
    issues = today.assign(coupon_rate=today["coupon_rate"].mask(today["maturity"] == 2025, coupon))
    for years, outgo in enumerate(outgoes, 1):
        year, forward = 2024 + years, discount[years:] / discount[years]
        cash = (held["nominal"] * (held["coupon_rate"] + (held["maturity"] == year))).sum() - outgo
        held = held[held["maturity"] != year]
        held = repriced(
            held.assign(market_value=held["market_value"] * discount[years - 1] / discount[years]), forward, year
        )
        if cash < 0:
            held = scaled(held, 1 + cash / held["market_value"].sum())
        else:
            new = repriced(issues.assign(maturity=issues["maturity"] * 0 + year + maturity), forward, year)
            wanted = cash * today["market_value"] / today["market_value"].sum()
            held = pd.concat([held, scaled(new, wanted / new["market_value"])], ignore_index=True)
    return held


def aged_books(years):
    """Each row stands for its expected survivors."""

    def alive(book):
        tables = {"male": official("TH00-02"), "female": official("TF00-02")}
        born = book["birth_date"].str[:4].astype(int)
        rates = (
            tables[sex].ahead(np.array([year]), np.array([2024 - year]))
            for sex, year in zip(book["sex"], born, strict=True)
        )
        return np.array([(1 - q[:years]).prod() for q in rates])

    amounts = ANNUITIES["annual_amount"] * alive(ANNUITIES) * (1 + ANNUITIES["indexation"]) ** years
    principal = LOANS["principal"] * alive(LOANS) * 0.96**years
    return {"annuities": ANNUITIES.assign(annual_amount=amounts), "loans": LOANS.assign(principal=principal)}


def later_firm(folder, tables, years, outgoes, sections="", maturity=8):
    """The study of an anniversary, had all gone as expected, and the keys that it changes."""
    discount = discount_of(tables)
    later = np.r_[discount, discount[-1] * (discount[-1] / discount[-2]) ** np.arange(1, 31)][years : years + 151]
    curve = pd.DataFrame(
        {"maturity": range(1, 151), "spot_rate": (later[1:] / later[0]) ** (-1 / np.arange(1, 151)) - 1}
    )
    assets = aged_assets(discount, outgoes, maturity)
    study = write_firm(folder, sections, **aged_books(years), assets=assets, curve_csv=curve.to_csv(index=False))
    premiums = tables["cash_flows"]["premiums"]
    return study, {
        "valuation_date": f"{2024 + years}-12-31",
        "curve": {"file": "curve.csv", "ufr": 0.033},
        "solvency.earned_premiums": [premiums[years - 1], premiums[max(years - 2, 0)]],
    }


def outgoes_of(tables, years):
    """What each year of the central plan pays out, valued at its end: the books' part is what their value loses."""
    owed, discount = tables["capital_run_off"].query("rules == '2016'")["best_estimate"].to_numpy(), discount_of(tables)
    paid = tables["orsa"].query("scenario == 'central'")[["tax", "dividend"]].sum(axis=1).to_numpy()
    return [owed[t - 1] * discount[t - 1] / discount[t] - owed[t] + paid[t] for t in range(1, years + 1)]
