"""What a study's balance sheet is warned of, and what is refused."""

from datetime import date

import pytest

from orsaflow.errors import OrsaflowError
from orsaflow.plans.curves import read_curves
from orsaflow.readers.users.states import true_kind
from orsaflow.schemas.study.curve import Curve
from support import SECTIONS, shared_source, write_study
from support.plain import run_plainly

ASSETS = '[assets]\nfile = "assets.csv"\n'
SHARES = "asset_id,kind,market_value\n1,equity_type_1,100000\n2,cash,900000\n"
SAVINGS = '[other_business.savings]\nfile = "savings.csv"\n'
UNREAL = {"no-symmetric-adjustment", "no-expenses", "no-tax"}


def run(folder, sections, **files):
    files = {"assets_csv": SHARES, "savings_csv": "date,amount\n2025-12-31,1020\n"} | files
    return run_plainly(write_study(folder, sections, **files), folder)


def first_page(run):
    return set(run["warnings"].query("page == 'first'")["id"])


def test_unreal_defaults_are_on_the_first_page_until_the_study_writes_them(tmp_path):
    silent = run(tmp_path, SECTIONS + ASSETS)
    assert first_page(silent) >= UNREAL | {"large-unnamed-holding"}
    assert "add 62,050 to the concentration charge" in " ".join(silent["warnings"]["message"])  # 73% of 100 − 15
    assert {"default", "concentration", "currency"} <= set(silent["modules_not_computed"]["module"])
    chosen = f"{SECTIONS}annual_expense = 0\n{ASSETS}[solvency]\ntax_rate = 0\nsymmetric_adjustment = 0\n"
    assert not first_page(run(tmp_path, chosen)) & UNREAL


def test_issuers_and_currencies_as_people_write_them(tmp_path):
    assets = """asset_id;nature;valeur de marché;émetteur;devise;notation;sensibilité
1;obligation d'État;800;République française;€;AA;5
2;obligation d'État;100;Brésil;brl;BB;4
3;obligation d'entreprise;50;Société Générale;EUR;A;2
4;obligation d'entreprise;50;SOCIETE GENERALE;;A;2
"""
    done = run(tmp_path, f"[curve]\nflat = 0.02\n{ASSETS}", assets_csv=assets)
    capital = done["capital"].query("rules == '2016'").set_index("item")["value"]
    assert capital[["scr_spread", "scr_currency"]].tolist() == pytest.approx([10 + 2.8, 25])
    charged = done["concentrations"].set_index("issuer")["charge"].to_dict()
    assert charged == pytest.approx({"Brésil": 0.27 * 85, "Société Générale": 0.21 * 70})
    assert "not-a-member-state" in set(done["warnings"]["id"])


@pytest.mark.parametrize(
    ("asset_id", "issuer", "currency", "kind"),
    [
        ("1", "", "", "government_bond"),
        ("1", "Republic of Austria", "EUR", "government_bond"),
        ("1", "Kingdom of Sweden", "SEK", "government_bond"),
        ("1", "Commonwealth of Australia", "", "other_government_bond"),
        ("1", "US Treasury", "USD", "other_government_bond"),
        ("1", "", "JPY", "other_government_bond"),
        ("US912828U816", "", "", "other_government_bond"),
        ("1", "Italy", "USD", "corporate_bond"),
        ("1", "Mexico", "EUR", "corporate_bond"),
    ],
)
def test_whose_debt_a_government_bond_is(asset_id, issuer, currency, kind):
    assert true_kind(asset_id, issuer, currency) == kind


@pytest.mark.parametrize(
    ("sections", "files", "cause"),
    [
        (f"{SAVINGS}discretionary_benefits = 1001\n", {}, "more than the outgo is worth, 1,000"),
        (f"{SAVINGS}charges = {{ lapse = 1, lapse_mass = 1 }}\n", {}, "count twice"),
        (f"{SAVINGS}absorbed = {{ spread = 1 }}\n", {}, "more than the future bonuses"),
        (f"{SAVINGS}charges = {{ lapses = 1 }}\n", {}, "lapses"),
        (SAVINGS, {"savings_csv": "date,amount\n2025-12-31,abc\n"}, "savings.csv.*line 2"),
        ("[solvency]\ntax_rate = 0.2\ndeferred_tax_liability = -5\n", {}, "needs profits"),
        ("[solvency.reinsurance]\nlongevity_swap = { share = 1, fee = 0, collateral = 1 }\n", {}, "credit_step"),
        (ASSETS, {"assets_csv": "asset_id,kind,market_value,currency\n1,cash,1,dollars\n"}, "currency's code"),
    ],
)
def test_refusals(tmp_path, sections, files, cause):
    with pytest.raises(OrsaflowError, match=cause):
        run(tmp_path, SECTIONS + sections, **files)


def test_economic_own_funds_bear_other_business(tmp_path):
    nested = "[economic_capital]\nprimary = 200\nsecondary = 100\nequity = { volatility = 0.2, premium = 0.04 }\n"
    done = run(tmp_path, f"[curve]\nflat = 0.02\n{ASSETS}{SAVINGS}[solvency]\nreceivables = 50\n{nested}")
    assert done["economic_capital"].set_index("item")["value"]["own_funds"] == pytest.approx(1e6 - 1000 + 50)
    assert "other-business-no-charges" in first_page(done)


def test_the_floor_of_the_mcr_was_lower_before_october_2022(tmp_path):
    study = write_study(tmp_path, f"[curve]\nflat = 0.02\n{ASSETS}", assets_csv=SHARES)
    capital = run_plainly(study, tmp_path, {"valuation_date": date(2021, 12, 31)})["capital"]
    assert capital.query("item == 'mcr_floor'").set_index("rules")["value"].to_dict() == {"2016": 3.7e6, "2027": 4e6}


@pytest.mark.parametrize(("country", "currency", "ufr"), [("France", "EUR", 0.033), ("Switzerland", "CHF", 0.023)])
@pytest.mark.filterwarnings("ignore:The 2027 interest shocks")
def test_eiopa_s_file_gives_the_ufr_and_the_currency(country, currency, ufr):
    source = shared_source("data/eiopa/EIOPA_RFR_20241231_Term_Structures.xlsx")
    curves = read_curves(Curve(file=source.name, currency=country), source, date(2024, 12, 31))
    assert (curves.currency, curves.after_shocks.ufr) == (currency, ufr)
