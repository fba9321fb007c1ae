import pytest

from orsaflow.errors import InputError, OrsaflowError
from orsaflow.plans.check import check_study
from orsaflow.plans.firm_warnings import warn_of_what_if
from orsaflow.plans.order import Order
from support import BOOK, SECTIONS, hmd_text, write_study

TAX = "solvency.deferred_tax_liability"
HMD = {
    "deaths_txt": hmd_text("Utopia, Deaths", lambda year, age: 2100.0 - year + (year % 3)),
    "exposures_txt": hmd_text("Utopia, Exposure to risk", lambda year, age: 1e4),
}
POPULATION = '[population]\ndeaths = "deaths.txt"\nexposures = "exposures.txt"\n'
OPEN_TABLE = "age,q\n" + "".join(f"{age},{0.01 * 1.1 ** (age - 70)}\n" for age in range(70, 90))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"curve.flat": 3}, "--set, key curve.flat: .*write 0.03"),
        ({"annuities.seed": 3}, "Move it above"),
        ({"shock.ages": 65}, "in brackets"),
        ({"curve.flatt": 0.03}, "unknown. The nearest known one is flat"),
        ({"anuities.file": "x"}, "nearest known one is annuities"),
        ({"curve.file": "x.xlsx"}, "either file or flat"),
        ({"valuation_date": 2024}, "not a date"),
        ({"valuation_date": None}, "valuation_date: this key is missing"),
        ({"seed": True}, "key seed"),
        ({"basis.factor": 90}, "Write 0.9 for 90%"),
        ({"basis.male": "TGH06"}, "neither a known table nor a file"),
        ({"basis.female": None}, "line 3, column sex: the basis has no female table"),
        ({"annuities.file": "gone.csv"}, "no such file"),
        ({"annuities.columns.birthdate": "x"}, "nearest known one is birth_date"),
        ({"curve": None}, r"without \[basis\] and \[curve\]"),
        ({"shock.step": 1}, "no improvement factors"),
        ({"shock.mean": [0.01], "shock.sd": [0.01]}, "6 bands"),
        ({"shock.mean": [0.01], "shock.sd": [0.01], "shock.bands": [0], "shock.ages": [10]}, "born in 2014"),
        ({"shock.bands": [60, 50]}, "does not rise"),
    ],
)
def test_a_faulty_study_is_refused_with_its_key(tmp_path, overrides, message):
    with pytest.raises(InputError, match=message):
        check_study(write_study(tmp_path), overrides)


def test_a_faulty_key_is_found_in_the_file(tmp_path):
    with pytest.raises(InputError, match=r"study\.toml, line 3, key curve\.flat"):
        check_study(write_study(tmp_path, "[curve]\nflat = 3\n"))


def test_the_other_sexs_table_is_a_warning(tmp_path, journal):
    check_study(write_study(tmp_path), {"basis.male": "TGF05", "annuities.annual_expense": 0})
    assert journal.warnings == ["basis.male is TGF05, the table of the other sex."]


def test_broken_toml_names_its_line(tmp_path):
    with pytest.raises(InputError, match=r"not valid TOML.*line 3"):
        check_study(write_study(tmp_path, "[curve]\nflat = 0,02\n"))


def test_faults_of_several_files_come_at_once(tmp_path):
    study = write_study(tmp_path, book_csv=BOOK.replace("female", "?").replace("1200", "x"), table_csv="age,q\n60,7\n")
    with pytest.raises(InputError) as refusal:
        check_study(study, {"basis.male": "table.csv", "curve.flat": None, "curve.file": "gone.xlsx"})
    assert [fault.column for fault in refusal.value.faults] == [None, "q", "sex", "annual_amount"]


def test_an_open_table_needs_a_closure(tmp_path):
    study = write_study(tmp_path, table_csv=OPEN_TABLE)
    with pytest.raises(InputError, match=r"line 2.*stops at age 89.*closure"):
        check_study(study, {"basis.male": "table.csv"})
    table = check_study(study, {"basis.male": "table.csv", "basis.closure": "kannisto", "basis.factor": 0.5})
    assert table.inputs.bases["basis"]["male"].q[[70, 120], 0].tolist() == [0.005, 1]


def test_a_spouse_whom_the_table_does_not_cover_is_named(tmp_path):
    book = "policy_id,sex,birth_date,annual_amount,reversion_rate,spouse_sex,spouse_birth_date\n"
    with pytest.raises(InputError, match="line 2, column spouse_birth_date: TGF05 has no rate"):
        check_study(write_study(tmp_path, book_csv=book + "1,M,1960-01-01,1,0.5,F,2006-01-01\n"))


def test_defaults_that_depend_on_the_data_are_settled(tmp_path):
    study = write_study(tmp_path, f"{SECTIONS}{POPULATION}[shock]\n", **HMD)
    assert check_study(study).study.shock.years == (2000, 2005)
    with pytest.raises(InputError, match="covers only 2000 to 2005"):
        check_study(study, {"shock.years": [1990, 2005]})
    with pytest.raises(InputError, match="fewer than 3"):
        check_study(study, {"shock.step": 5})


def test_a_stage_reads_only_its_own_files(tmp_path):
    study = write_study(tmp_path, f"{SECTIONS}{POPULATION}[shock]\n")
    assert "population.deaths" not in check_study(study, stage="valuation").sources
    with pytest.raises(OrsaflowError, match="nearest known one is shock"):
        check_study(study, stage="shok")


def test_a_reference_table_takes_the_file_options(tmp_path):
    table = "age,mine,yours\n" + "".join(f"{age},{age / 1000},{age / 500}\n" for age in range(60, 100))
    sections = '[experience]\nfile = "counts.csv"\nmethods = []\n'
    sections += 'reference = { male = "table.csv", female = "table.csv", columns = { q = "yours" } }\n'
    study = write_study(tmp_path, sections, table_csv=table, counts_csv="sex,age,deaths,exposure\nmale,70,3,100\n")
    assert check_study(study).inputs.references["male"].q[70, 0] == 0.14


def test_a_plan_that_pays_nothing_on_its_subordinated_debt_says_so(tmp_path, journal):
    sections = f'{SECTIONS}[assets]\nfile = "assets.csv"\n[solvency]\nsubordinated.tier_2 = 50000\n[orsa]\n'
    check_study(write_study(tmp_path, sections, assets_csv="asset_id,kind,market_value\n1,cash,100000\n"))
    assert any("overstates own funds by 500 a year" in message for message in journal.warnings)


@pytest.mark.parametrize(("keys", "warned"), [(["basis.factor"], 1), (["seed"], 0), (["basis.factor", TAX], 0)])
def test_a_what_if_that_leaves_deferred_tax_alone_says_so(tmp_path, journal, keys, warned):
    warn_of_what_if(Order.of(write_study(tmp_path), {"solvency.tax_rate": 0.25}).study(), keys)
    assert sum("up to 25% of it" in message for message in journal.warnings) == warned
