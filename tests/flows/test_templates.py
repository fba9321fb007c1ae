"""The supervisor's templates add up as their own rules say, for a firm that has a little of everything."""

import pytest

from orsaflow.example import synthetic_annuities, synthetic_assets, synthetic_loans
from orsaflow.example_firm import synthetic_savings, with_issuers
from support import SECTIONS, YEAR_END, write_study
from support.plain import run_plainly

FIRM = f"""{SECTIONS}annual_expense = 40
revisable_share = 0.1
profit_sharing = {{ share = 0.9, technical_rate = 0.005 }}
[loans]
file = "loans.csv"
basis = {{ male = "TH00-02", female = "TF00-02" }}
lapse = 0.04
disability = {{ incidence = "incidence.csv", recovery = "recovery.csv" }}
[other_business.savings]
file = "savings.csv"
discretionary_benefits = 2e6
charges = {{ lapse_mass = 5e5, disability = 1e4, property = 2e4 }}
absorbed = {{ lapse_mass = 1e5, spread = 1e5, interest_down = 5e4 }}
unit_linked = 1e6
[other_business."funeral plans"]
file = "savings.csv"
charges = {{ mortality = 1e5 }}
[assets]
file = "assets.csv"
[solvency]
receivables = 1e5
other_liabilities = 2e5
tax_rate = 0.25
deferred_tax_liability = -1e5
future_profits = 4e6
foreseeable_dividends = 3e5
subordinated = {{ tier_1 = 2e6, tier_2 = 2e6, tier_3 = 1e5 }}
[solvency.reinsurance]
annuity_quota_share = {{ share = 0.2, loading = 0.04, paid = true, credit_step = 2, reinsurer = "Re" }}
beyond_duration = {{ years = 20, loading = 0.1, credit_step = 2, reinsurer = "RE", collateral = 1e5 }}
loan_quota_share = {{ share = 0.5, commission = 0.1, credit_step = 3, reinsurer = "bank-1" }}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    frames = {
        "book_csv": synthetic_annuities(40, YEAR_END),
        "loans_csv": synthetic_loans(40, YEAR_END),
        "assets_csv": with_issuers(synthetic_assets(55e6, YEAR_END)),
        "savings_csv": synthetic_savings(YEAR_END),
    }
    files = {name: frame.to_csv(index=False) for name, frame in frames.items()}
    files |= {"incidence_csv": "age,incidence_rate\n18,0.01\n", "recovery_csv": "month,recovery_rate\n1,0.2\n"}
    folder = tmp_path_factory.mktemp("firm")
    return run_plainly(write_study(folder, FIRM, **files), folder, report=True)


@pytest.fixture(params=["2016", "2027"])
def rules(request):
    return request.param


def template(run, rules, code):
    cells = run["qrt_cells"].query("rules == @rules and template == @code")
    return cells.pivot(index="row_code", columns="column_code", values="value")


def capital(run, rules, table="capital"):
    return run[table].query("rules == @rules").set_index("item")["value"]


def test_the_balance_sheet_adds_up_to_the_own_funds(run, rules):
    sheet, funds = template(run, rules, "S.02.01")["C0010"], template(run, rules, "S.23.01")
    for total, parts in {
        "R0070": "R0080 R0110 R0120 R0140 R0150",
        "R0500": "R0040 R0070 R0220 R0320 R0330 R0360 R0410",
        "R0900": "R0630 R0640 R0670 R0680 R0690 R0780 R0830 R0850 R0880",
    }.items():
        assert sheet[parts.split()].sum() == pytest.approx(sheet[total])
    assert sheet["R0500"] - sheet["R0900"] == pytest.approx(funds["C0060"]["R0700"])
    assert sheet["R1000"] + sheet["R0870"] - 3e5 == pytest.approx(capital(run, rules)["own_funds"])
    assert funds.loc[["R0130", "R0140", "R0160"]].sum()[:5].tolist() == pytest.approx(funds.loc["R0290"][:5].tolist())
    assert funds["C0010"]["R0540"] / funds["C0010"]["R0580"] == pytest.approx(funds["C0010"]["R0620"])
    assert funds["C0010"]["R0540"] < funds["C0010"]["R0500"]


@pytest.mark.parametrize(("code", "module", "total"), [("S.26.01", "R0010", "R0800"), ("S.26.03", "R0030", "R0900")])
def test_each_charge_is_the_fall_in_its_assets_less_liabilities(run, rules, code, module, total):
    cells = template(run, rules, code)
    rows, modules = cells.dropna(), template(run, rules, "S.25.01")
    assert len(rows) >= 8
    for charge, after, summary in (("C0060", "C0050", "C0030"), ("C0080", "C0070", "C0040")):
        loss = (rows["C0020"] - rows["C0030"] - rows["C0040"] + rows[after]).clip(lower=0)
        assert loss.tolist() == pytest.approx(rows[charge].tolist(), abs=1e-4)
        parts = cells[charge][cells.index.str.endswith("00")].drop(total)
        assert parts.sum() == pytest.approx(cells[charge][total]) == modules[summary][module]
        assert modules[summary][:"R0070"].sum() == pytest.approx(modules[summary]["R0100"])


def test_a_life_risk_shows_only_the_policies_that_bear_it(run):
    before, covers = template(run, "2016", "S.26.03")["C0030"], run["provisions"].set_index("cover")["gross"]
    assert before["R0600"] == pytest.approx(0.1 * covers["annuities"])
    assert before["R0300"] == pytest.approx(covers["other"] / 2)
    assert before["R0700"] == pytest.approx(covers["death"])


def test_the_tables_agree_with_other_business_paid_treaties_and_tax(run, rules):
    net, gross = capital(run, rules), capital(run, rules, "capital_gross")
    assert run["provisions"]["net"].sum() + net["expected_default"] == pytest.approx(net["best_estimate"])
    assert run["cash_flows"]["other_business"].sum() == pytest.approx(2 * synthetic_savings(YEAR_END)["amount"].sum())
    assert (run["concentrations"]["charge"] ** 2).sum() ** 0.5 == pytest.approx(net["scr_concentration"])
    treaties = run["reinsurance"].query("rules == @rules")
    assert treaties["ratio_change"].sum() == pytest.approx(net["solvency_ratio"] - gross["solvency_ratio"])
    lost = gross["net_assets_before_tax"] - net["net_assets_before_tax"]
    assert treaties["cost"].sum() - treaties["margin_freed"].sum() == pytest.approx(lost)
    assert set(run["modules_not_computed"]["module"]) == {"non_life", "health_non_slt", "intangible_assets"}
