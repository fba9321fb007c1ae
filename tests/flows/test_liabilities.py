"""Calendars, swaps, reserves and open claims, from a study's keys to the stored tables and warnings."""

import numpy as np
import pandas as pd
import pytest

from orsaflow.errors import InputError
from orsaflow.plans.check import check_study
from support import SECTIONS, write_study
from support.plain import run_plainly

HALVING = {"table_csv": "age,q\n70,0.5\n71,0.5\n72,1\n"}
ON_HALVING = SECTIONS.replace('"TGH05"', '"table.csv"')
ONE_MAN = "policy_id,sex,birth_date,annual_amount,next_payment_date\n1,male,1954-12-31,1000,{}\n"
SWAP = "[solvency.reinsurance]\nlongevity_swap = {{ share = 0.5, {} }}\n"
IN_FORCE = SWAP.format('fixed_leg = "leg.csv"')
LOAN = "policy_id,sex,birth_date,start_date,principal,term_months,loan_rate,premium_rate,"
LOAN += "disability_cover,incapacity_date\n"
LOANS = '[curve]\nflat = 0\n[loans]\nfile = "loans.csv"\nbasis = { male = "TH00-02", factor = 0.5 }\n'
DISABILITY = 'disability = { incidence = "incidence.csv", recovery = "recovery.csv" }\n'
RATES = {"incidence_csv": "age,incidence_rate\n18,0.02\n", "recovery_csv": "month,recovery_rate\n1,0.1\n"}


def run(folder, sections, overrides=None, **files):
    return run_plainly(write_study(folder, sections, **files), folder, overrides)


def said(stored):
    return stored["warnings"].set_index("id")["message"].to_dict()


def best_estimate(stored):
    return stored["capital"].query("rules == '2016' and item == 'best_estimate'")["value"].item()


def test_the_warning_on_undated_annuities_gives_what_the_earliest_date_would_add(tmp_path):
    undated, earliest = (run(tmp_path, SECTIONS, book_csv=ONE_MAN.format(day)) for day in ("", "2025-01-01"))
    gap = best_estimate(earliest) - best_estimate(undated)
    assert 990 < gap < 1000
    assert f"higher by up to {gap:,.0f} ({gap / best_estimate(undated):.1%})" in said(undated)["annuities-undated"]
    assert "annuities-undated" not in said(earliest)


def test_a_swap_s_fixed_leg_is_carried_to_the_next_year_and_holds_when_the_table_changes(tmp_path):
    files = HALVING | {"book_csv": ONE_MAN.format("2025-12-31")}
    struck = run(tmp_path, ON_HALVING + SWAP.format("fee = 0.04"), **files)
    leg = struck["swap_fixed_leg"][["date", "amount"]]
    assert leg["amount"].tolist() == pytest.approx([260, 130])
    assert "swap-struck-today" in said(struck)
    files["leg_csv"] = leg.to_csv(index=False)
    same = run(tmp_path, ON_HALVING + IN_FORCE, **files)
    assert best_estimate(same) == pytest.approx(best_estimate(struck))
    assert not any(str(id).startswith("swap") for id in said(same))

    files["book_csv"] = ONE_MAN.format("2026-12-31")
    later = run(tmp_path, ON_HALVING + IN_FORCE, {"valuation_date": "2025-12-31", "basis.factor": 0.8}, **files)
    assert best_estimate(later) == pytest.approx((300 + 130) / 1.02)
    assert later["reinsurance"]["cost"].tolist() == pytest.approx([(130 - 300) / 1.02] * 2)
    assert later["book_by_band"].query("reinsurance == 'net'")["best_estimate"].sum() == pytest.approx(430 / 1.02)
    assert "260 in all" in said(later)["amounts-settled"]
    assert "worth 43%" in said(later)["swap-off-market"]


def test_a_fixed_leg_that_stops_early_is_a_warning(tmp_path):
    files = HALVING | {"book_csv": ONE_MAN.format("2025-12-31"), "leg_csv": "Échéance;Montant\n31/12/2025;380,5\n"}
    assert f"too low by {125 / 1.02**2:.0f}," in said(run(tmp_path, ON_HALVING + IN_FORCE, **files))["swap-leg-short"]


@pytest.mark.parametrize(
    ("price", "leg", "message"),
    [
        ("", "2025-12-31,1", "a swap has one price"),
        (', fee = 0.03, fixed_leg = "leg.csv"', "2025-12-31,1", "a swap has one price"),
        (', fixed_leg = "leg.csv"', "2025-12-31,-1", "line 2, column amount: the amount is negative"),
        (', fixed_leg = "leg.csv"', "2025-12-31,1\n2026-12-31,", "line 3, column amount: the cell is blank"),
        (', fixed_leg = "leg.csv"', "2025-12-31,1\n2025-12-31,1", "the same date"),
        (', fixed_leg = "leg.csv"', "2024-12-31,1", "no date is after the valuation date"),
        (', fixed_leg = "leg.csv"', "2225-12-31,1", "150 years away"),
        (', fixed_leg = "gone.csv"', "2025-12-31,1", "gone.csv"),
    ],
)
def test_a_faulty_swap_is_refused(tmp_path, price, leg, message):
    sections = f"{SECTIONS}[solvency.reinsurance]\nlongevity_swap = {{ share = 0.5{price} }}\n"
    with pytest.raises(InputError, match=message):
        check_study(write_study(tmp_path, sections, leg_csv=f"date,amount\n{leg}\n"))


def test_a_reserve_takes_the_official_table_bare_or_its_own(tmp_path):
    sections, files = SECTIONS + "reserve.technical_rate = 0.02\n", HALVING | {"book_csv": ONE_MAN.format("2025-12-31")}
    bare, lighter = (run(tmp_path, sections, {"basis.factor": factor}, **files) for factor in (1, 0.8))
    assert lighter["policy_values"]["reserve"].item() == pytest.approx(best_estimate(bare))
    assert best_estimate(lighter) > 1.03 * best_estimate(bare)
    assert not any(str(id).startswith("reserve") for id in said(lighter))
    own = run(tmp_path, sections + 'reserve.basis = { male = "table.csv", factor = 0.8 }\n', **files)
    assert best_estimate(own) == best_estimate(bare)
    row = own["statutory_reserves"].iloc[0]
    assert (row["male_table"], row["factor"]) == ("table.csv", 0.8)
    assert row["reserve"] == pytest.approx(600 / 1.02 + 360 / 1.02**2)


def test_a_loan_s_reserve_ignores_the_best_estimate_s_factor(tmp_path):
    sections = LOANS + "reserve = { technical_rate = 0, pure_premium_share = 0 }\n"
    stored = run(tmp_path, sections, loans_csv=LOAN + "1,male,1974-12-31,2024-12-31,1000,12,0,0.003,0,\n")
    assert stored["policy_values"]["reserve"].item() == pytest.approx(1000 * 540 / 92736)


@pytest.mark.parametrize(
    ("book_on", "reserve_on", "words"),
    [
        ("TH00-02", "", "on TH00-02, which the Code des assurances does not allow"),
        ("table.csv", "", "with no margin"),
        ("table.csv", 'male = "table.csv", factor = 0.9', "only if an independent actuary has certified"),
        ("TGH05", 'male = "TGH05", factor = 1.1', "less prudent than the table itself"),
        ("table.csv", 'male = "TGF05"', None),
    ],
)
def test_a_reserve_on_a_doubtful_table_is_a_warning(tmp_path, journal, book_on, reserve_on, words):
    sections = SECTIONS.replace("TGH05", book_on) + "reserve.technical_rate = 0\n"
    sections += f"reserve.basis = {{ {reserve_on} }}\n" * bool(reserve_on)
    check_study(write_study(tmp_path, sections, book_csv=ONE_MAN.format(""), **HALVING))
    warnings = [warning for warning in journal.warnings if "statutory reserve" in warning]
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_a_reserve_s_basis_must_cover_the_book(tmp_path):
    with pytest.raises(InputError, match=r"Add annuities\.reserve\.basis\.female"):
        check_study(write_study(tmp_path, SECTIONS + 'reserve = { technical_rate = 0, basis.male = "TGH05" }'))


def test_a_claim_in_payment_is_valued_and_a_book_with_none_is_a_warning(tmp_path):
    loan = LOAN + "1,male,1984-12-31,2019-12-31,120000,120,0,0.003,1,{}\n"
    at_work, unable, spent = (
        run(tmp_path, LOANS + DISABILITY, loans_csv=loan.format(day), **RATES)
        for day in ("", "2024-06-15", "2020-06-15")
    )
    added = (unable["policy_values"]["disability_value"] - at_work["policy_values"]["disability_value"]).item()
    assert added == pytest.approx(1000 * sum(0.9**month for month in range(1, 30)), rel=0.03)
    month = np.arange(3, 36)
    usual = 1000 * (1 - 0.98 ** (1 / 12)) * (month * 0.9**month).sum()
    assert f"higher by about {round(usual, -1):.0f}." in said(at_work)["no-open-claims"]
    assert not {"no-open-claims", "claims-spent"} & set(said(unable))
    a_month = 1000 * (1 - 0.98 ** (1 / 12)) * (0.9**month).sum()
    assert f"reporting adds about {a_month:.0f}." in said(unable)["claims-unreported"]
    assert "line 2" in said(spent)["claims-spent"]


@pytest.mark.parametrize(
    ("cover", "day", "message"),
    [
        (1, "2025-01-15", "after the valuation date"),
        (1, "2019-01-15", "before the loan"),
        (0, "2024-01-15", "no disab"),
    ],
)
def test_an_impossible_incapacity_is_refused(tmp_path, cover, day, message):
    loans = f"{LOAN}1,male,1984-12-31,2019-12-31,120000,120,0,0.003,{cover},{day}\n"
    with pytest.raises(InputError, match=f"line 2, column incapacity_date: .*{message}"):
        check_study(write_study(tmp_path, LOANS + DISABILITY, loans_csv=loans, **RATES))


@pytest.mark.parametrize(
    ("day", "words"), [("2024-03-31", "is before the valuation"), ("2030-03-31", "one period away")]
)
def test_a_next_payment_that_is_not_the_next_is_a_warning(tmp_path, journal, day, words):
    checked = check_study(write_study(tmp_path, book_csv=ONE_MAN.format(day)))
    assert checked.inputs.annuities["next_payment_date"].item() == pd.Timestamp(day)
    assert any(words in warning for warning in journal.warnings)


def test_an_annuity_that_loses_its_last_instalment_by_a_day_is_a_warning(tmp_path, journal):
    book = "policy_id,sex,birth_date,annual_amount,start_date,end_date\n"
    book += "1,M,1965-01-01,700,2020-03-15,2030-03-14\n2,M,1965-01-01,900,2020-04-01,2030-03-31\n"
    check_study(write_study(tmp_path, book_csv=book))
    (warning,) = (warning for warning in journal.warnings if "one day before a period ends" in warning)
    assert "line 2:" in warning
    assert "about 700" in warning


def test_one_person_has_one_birth_date(tmp_path):
    book = (
        "policy_id,sex,birth_date,annual_amount,person_id\n1,M,1950-01-01,1,P\n2,M,1951-01-01,1,P\n3,F,1952-01-01,1,\n"
    )
    with pytest.raises(InputError, match=r"lines 2, 3, column person_id: .*not the same birth_date"):
        check_study(write_study(tmp_path, book_csv=book))
