import numpy as np
import pandas as pd
import pytest

from orsaflow.errors import InputError
from orsaflow.readers.users.assets import read_assets
from orsaflow.readers.users.disability import read_incidence, read_recovery
from orsaflow.readers.users.loans import read_loans
from orsaflow.schemas.inputs import ASSETS, LOANS
from orsaflow.schemas.study.fields import FileOptions
from support import YEAR_END, source, workbook

LOAN = {
    "policy_id": "007",
    "sex": "female",
    "birth_date": "1980-03-14",
    "start_date": "2020-01-25",
    "principal": "150000.5",
    "term_months": "240",
    "loan_rate": "0.011",
    "premium_rate": "0.0036",
}
BOND = {
    "asset_id": "B",
    "kind": "corporate_bond",
    "market_value": "980",
    "nominal": "1000",
    "coupon_rate": "0.02",
    "maturity_date": "2030-05-25",
    "credit_step": "3",
}


def text_of(*rows):
    return pd.DataFrame(rows).to_csv(index=False)


def loans(text, **options):
    return LOANS.validate(read_loans(source(text), FileOptions(**options), YEAR_END)).drop(columns="line")


def assets(text, **options):
    return ASSETS.validate(read_assets(source(text), FileOptions(**options), YEAR_END)).drop(columns="line")


def test_a_loan_takes_its_defaults_with_no_warning(journal):
    loan = loans(text_of(LOAN)).iloc[0]
    assert loan[["policy_id", "principal", "cover", "premium_basis", "premium_type", "disability_cover"]].tolist() == [
        *("007", 150000.5, 1, "initial", "level", 0)
    ]
    assert not journal.warnings


def test_a_french_export_of_loans():
    french = (
        "Prêts en cours\r\n\r\nN° de prêt;Sexe;Né(e) le;Date d'effet;Capital emprunté (€);Durée (mois);"
        "Taux du prêt (%);Taux de prime (‰);Quotité (%);Assiette;Type de tarif\r\n"
        "007;Mme;14/03/80;25/01/20;150 000,50;240;1,1;3,6;50;CRD;Âge atteint\r\nTotal;;;;150 000,50;;;;;;\r\n"
    )
    plain = text_of(LOAN | {"cover": 0.5, "premium_basis": "outstanding", "premium_type": "attained_age"})
    pd.testing.assert_frame_equal(loans(french.encode("cp1252")), loans(plain), check_exact=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"loan_rate": "1.1"}, "column loan_rate: '1.1' is over 0.3. Rates are decimals"),
        ({"premium_rate": "0.36"}, "column premium_rate: '0.36' is over 0.1. Rates are decimals"),
        ({"cover": "100"}, "column cover: '100' is over 1. Rates are decimals"),
        ({"term_months": "20.5"}, "not a whole number"),
        ({"start_date": "2025-01-01"}, "starts after the valuation date"),
        ({"start_date": "1970-01-01"}, "starts before the birth"),
        ({"disability_premium_rate": "0.001"}, "a disability premium and no disability cover"),
        ({"premium_basis": "constant"}, "Write initial or outstanding"),
        ({"policy_id": "1"}, "lines 2, 3, column policy_id"),
    ],
)
def test_a_faulty_loan_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        loans(text_of(LOAN | {"policy_id": "1"}, LOAN | change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"term_months": "20", "start_date": "2024-01-25"}, "months and not years"),
        ({"premium_rate": "0.09"}, "over 4% a year"),
        ({"loan_rate": "0.011%"}, "no loan_rate is over 0.011%"),
        ({"term_months": "59"}, "repaid by the valuation date"),
        ({"birth_date": "2010-01-01"}, "under 16"),
        ({"cover": ""}, "cover is blank"),
    ],
)
def test_a_doubtful_loan_is_a_warning(change, message, journal):
    loans(text_of(LOAN | change))
    assert [message in warning for warning in journal.warnings] == [True]


def test_loans_set_aside_are_weighed(journal):
    text = text_of(LOAN, LOAN | {"policy_id": "2", "sex": "?", "principal": 450001.5})
    assert loans(text, invalid_rows="set-aside")["policy_id"].tolist() == ["007"]
    assert "75.0% of the principal" in journal.warnings[-1]


def test_a_french_inventory_with_ratings():
    french = (
        "Code actif;Nature;Valeur de marché;Valeur nominale;Taux facial;Échéance;Notation\n"
        "B;Obligation d'entreprise;980 €;1 000 €;2 %;25/05/30;BBB-\nI;Immobilier;50;;;;\n"
    )
    plain = text_of(BOND, {"asset_id": "I", "kind": "property", "market_value": 50})
    pd.testing.assert_frame_equal(assets(french), assets(plain), check_exact=True)


def test_ratings_give_credit_steps_unless_the_file_has_those():
    steps = {"AAA": 0, "Aa2": 1, "A+": 2, "Baa3": 3, "BB-": 4, "B1": 5, "CCC": 6, "NR": np.nan}
    found = assets(text_of(*(BOND | {"asset_id": own, "credit_step": own} for own in steps)))["credit_step"]
    np.testing.assert_array_equal(found.astype(float), list(steps.values()))
    assert assets(text_of(BOND | {"rating": "AAA"}))["credit_step"].tolist() == [3]


def test_subtotals_are_not_counted_twice_and_a_company_named_total_is_kept(journal):
    text = (
        "asset_id,kind,market_value,modified_duration\n"
        "B1,corporate_bond,100,5\nB2,corporate_bond,50,2\nSous-total,corporate_bond,150,\n"
        "TOTAL SE,equity_type_1,30,\nE2,equity_type_1,45,\n"
        "C1,cash,7,\nC2,cash,1,\nSous-total,cash,8,\nTotal,,233,\n"
    )
    assert assets(text)["market_value"].tolist() == [100, 50, 30, 45, 7, 1]
    assert "lines 4, 9: passed over" in " ".join(journal.warnings)
    with pytest.raises(InputError, match="line 5, column market_value: the cell is blank"):
        assets(text.replace("equity_type_1,30", "equity_type_1,"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "actions"}, "Write one of government_bond"),
        ({"maturity_date": ""}, "needs its maturity or its duration"),
        ({"maturity_date": "2024-12-31"}, "has matured"),
        ({"nominal": "100"}, "nominal of the whole holding"),
        ({"coupon_rate": "2"}, "Rates are decimals"),
        ({"credit_step": "7"}, "is over 6"),
        ({"market_value": "0"}, "worth nothing"),
    ],
)
def test_a_faulty_holding_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        assets(text_of(BOND | change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"modified_duration": "9"}, "longer than the time to maturity"),
        ({"nominal": "1000000"}, "not a price"),
        ({"coupon_rate": "0.02%"}, "divided by 100 twice"),
        ({"credit_step": "NR"}, "taken as unrated"),
    ],
)
def test_a_doubtful_holding_is_a_warning(change, message, journal):
    assets(text_of(BOND | change))
    assert [message in warning for warning in journal.warnings] == [True]


def test_read_takes_last_years_assets_unless_it_is_given_a_date(command, tmp_path):
    (tmp_path / "a.csv").write_text(text_of(BOND | {"maturity_date": "2020-05-25"}))
    assert "B,corporate_bond,980.0" in command("read", tmp_path / "a.csv", "--as", "assets")[1]
    assert command("read", tmp_path / "a.csv", "--as", "assets", "--set", "valuation_date=2024-12-31")[0] == 1


def test_both_tables_of_incapacity_from_one_workbook():
    book = workbook(
        {
            "Entrée": [["Âge", "Sexe", "Taux d'entrée"], [18, "H", "1,5 %"]],
            "Sortie": [["Âge", "Sexe", "Mois", "p"], [18, "H", 1, 0.4], [18, "H", 4, 0.1]],
        }
    )
    options = FileOptions(columns={"recovery_rate": "p"})
    assert read_incidence(book, options).iloc[0].tolist() == ["male", 18, 0.015, 2]
    assert read_recovery(book, options)["recovery_rate"].tolist() == [0.4, 0.1]
    with pytest.raises(InputError, match="nearest known one is age"):
        read_incidence(book, FileOptions(columns={"agee": "Âge"}))


def test_faulty_tables_of_incapacity(journal):
    with pytest.raises(InputError, match="do not start at month 1"):
        read_recovery(source("month,recovery_rate\n2,0.4\n"), FileOptions())
    with pytest.raises(InputError, match="lines 2, 3"):
        read_incidence(source("age,incidence_rate\n18,0.01\n18,0.02\n"), FileOptions(invalid_rows="set-aside"))
    read_incidence(source("age,incidence_rate\n18,0.8\n"), FileOptions())
    assert "80% of borrowers" in journal.warnings[0]
