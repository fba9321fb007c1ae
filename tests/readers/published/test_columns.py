"""Which column is taken for what. In these texts, | ends a line."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from orsaflow.errors import InputError
from orsaflow.readers.cells.notes import keep_notes
from orsaflow.readers.preview import read_as
from support import samples, source, workbook
from support.saved import parquet

pytestmark = pytest.mark.usefixtures("journal")
BOTH = {("male", 60): 0.2, ("female", 60): 0.1}


def read(content, kind="table", name="file.csv", **settings):
    file = source(content.replace("|", "\n") + "\n", name) if isinstance(content, str) else workbook(content)
    return read_as(file, kind, settings)


def rates(content, kind="table", **settings):
    frame = read(content, kind, **settings)
    return frame.set_index(list(frame)[:-1]).iloc[:, 0].to_dict()


def refusal(content, kind="table", **settings):
    with pytest.raises(InputError) as refused:
        read(content, kind, **settings)
    return str(refused.value)


def remedies(message):
    """Each mapping that a refusal offers, as it would be typed."""
    return [tomllib.loads(f"columns = {own}") for own in re.findall(r"\{ [^}]+ \}", message)]


@pytest.mark.parametrize(
    "text",
    [
        "age,qx,qy|60,0.2,0.1",
        "Alter;q_y;q_x|60;0,1;0,2",
        "age,lx,ly|60,1000,1000|61,800,900",
        "age,m,f|60,0.2,0.1",
        "age,qxF,qxH|60,0.1,0.2",
        "age,MaleQx,FemaleQx|60,0.2,0.1",
        "Title|Age,Males,,,Females,|x,mx,qx,,mx,qx|60,0.222,0.2,,0.105,0.1",
        ",mx,,qx,|age,Male,Female,Male,Female|60,0.222,0.105,0.2,0.1",
        ",qx,,ex,|age,M,F,M,F|60,0.2,0.1,4,8",
        ";weiblich;;männlich;|;q(x);e(x);q(x);e(x)|60 Jahre;0,1;8;0,2;4|61 Jahre;;;;",
        "Mannen,,,Vrouwen,|leeftijd,Sterftekans,,leeftijd,Sterftekans|60,0.2,,60,0.1",
        "Birth tables, period 2020, all causes|age,qx male,qx female|60,0.2,0.1",
        "Males|age,qx|60,0.2||Females|age,qx|60,0.1",
        "year,age,sex,mx,qx|2020,60,m,0.222,0.2|2020,60,f,0.105,0.1",
        "age,1000 q(x) male,1000 q(x) female|60,200,100",
        "Età;Maschi;Femmine|;Probabilità di morte (per mille);Probabilità di morte (per mille)|60;200,0;100,0",
        "Probabilities of dying per 100,000|age,men,women|60,20000,10000",
        "age,px male,px female|60,0.8,0.9",
    ],
)
def test_each_sex_gets_its_own_probability(text):
    assert rates(text) == pytest.approx(BOTH)


@pytest.mark.parametrize(
    "text",
    [
        "x,l(x),d(x),L(x)|60,1000,100,950|61,900,900,450|62,0,0,0",
        "x,L(x),l(x)|60,950,1000|61,450,900|62,0,0",
        "AGE,QX,LX,DX,LX|60,0.1,1000,100,950|61,1,900,900,450",
        "age,m,q,f|60,0.105,0.1,0.5|61,2,1,0.5",
        "Age,Lx|60,85530|61,76977|62,0",
        "age,death rate,lx|60,0.1,1000|61,1,900",
        "age,qx,lx|60,100,1000|61,1000,900",
        "age,qx,lx|1,2,3|60,0.1,1000|61,1,900",
        "year,age,qx|2022,60,0.1|2022,61,1",
        ",age,qx|0,60,0.1|1,61,1",
        "age,qx|60–61,0.1|61–62,1",
        "Life table at 3% interest|age qx|60 0.1|61 1",
        "age,qx|60,0.1|61,1|" + "|".join(f"{age},0" for age in range(62, 200)),
    ],
)
def test_the_other_columns_of_a_life_table_are_not_taken_for_q(text):
    assert rates(text) == pytest.approx({60: 0.1, 61: 1})


@pytest.mark.parametrize(
    ("text", "cause", "readings"),
    [
        ("age,m|60,0.2", "central rate, or the men's", [{60: 1 - np.exp(-0.2)}, {60: 0.2}]),
        ("age,death rate|60,0.2", "probabilities from central rates", [{60: 0.2}, {60: 1 - np.exp(-0.2)}]),
        ("Central death rates|age,qx|60,0.2", "title speaks of central", [{60: 0.2}, {60: 1 - np.exp(-0.2)}]),
        (
            "age,mu|60,0.1|61,0.2",  # the integral of 0.1 × 2^t over a year
            "forces of mortality",
            [{60: 1 - np.exp(-0.1 / np.log(2))}, {60: 1 - np.exp(-0.1), 61: 1 - np.exp(-0.2)}],
        ),
        ("age,qx,lx|60,0.15,1000|61,1,900", "not of one table", [{60: 0.15, 61: 1}, {60: 0.1}]),
        ("age,q,m|80,0.4,0.3333", "not of one table", [{80: 0.4}, {80: 1 - np.exp(-0.3333)}]),
        (",Basic,,Loaded,|age,qx,qy,qx,qy|60,0.2,0.1,0.18,0.09", r"B \(Basic / qx\), D \(Loaded / qx\)", [BOTH]),
        ("age,smoker qx,other qx|60,0.2,0.1", "could each be the table", [{60: 0.2}]),
        ("age,qx,qx_f|60,0.2,0.1", "its sex", [{60: 0.2}]),
        ("age,value|60,0.2", "no column q or lx", [{60: 0.2}]),
        ("x,L(x)|0,99500|1,79600", "round number", [{0: 0.2}]),
        ("age,male,female|60,20,20|61,16,18", "life expectancies or counts", [BOTH]),
        ("Population by age|age,male,female|60,2000,2000|61,1600,1800", "counts", [BOTH]),
        ("age,2020,2021|60,0.2,0.1", "years of birth or calendar", [{(60, 2020): 0.2, (60, 2021): 0.1}] * 2),
        (
            "Cohort tables|year,age,q|1950,60,0.2|1951,60,0.1",
            "may be years of birth",
            [{(60, 1950): 0.2, (60, 1951): 0.1}] * 2,
        ),
    ],
)
def test_two_readings_are_refused_and_each_remedy_gives_one(text, cause, readings):
    message = refusal(text)
    assert re.search(cause, message)
    assert [rates(text, **remedy) for remedy in remedies(message)] == [pytest.approx(own) for own in readings]


@pytest.mark.parametrize(
    "columns",
    [{"q": "Loaded"}, {"q": "D:E"}, {"q": "D, E"}, {"male": "Loaded / qx", "female": "column E"}],
)
def test_a_mapping_is_by_group_heading_or_letter(columns):
    assert rates(",Basic,,Loaded,|age,qx,qy,qx,qy|60,0.3,0.15,0.2,0.1", columns=columns) == BOTH


def test_a_mapping_overrides_the_header(journal):
    assert rates("age,mx,qx|60,0.105,0.1", columns={"q": "mx", "improvement": "AA"}) == {60: 0.105}
    assert rates("age,Lx,lx|60,950,1000|61,475,900", columns={"lx": "Lx"}) == {60: 0.5}
    assert rates("age,qx,qy|60,0.2,0.1", columns={"q": "qx"}, sex="female") == {60: 0.2}
    assert [entry.first_page for entry in journal if "serves as the female one" in entry.message] == [True]
    book = read("a,sex,birth_date,annual_amount|P1,F,1950-03-14,5", "annuities", columns={"policy_id": "A"})
    assert book["policy_id"].tolist() == ["P1"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age,1,2,ultimate|60,0.01,0.02,0.04|61,0.02,0.03,0.05", "select table"),
        ("age,q[x],q[x]+1|60,0.01,0.02", "select table"),
        ("age,duration,q|60,1,0.01|60,2,0.02", "select table"),
        ("age,nqx|0,0.01|1-4,0.002|5-9,0.001", "abridged"),
        ("age,5qx|60,0.1", "no column q or lx"),
        ("Improvement scale|age,male,female|60,0.01,0.012", "scale of mortality improvements"),
        (
            "age,q|" + "|".join(f"{age},{(110 - age) / 4000}" for age in range(50, 110)),
            "scale of mortality improvements",
        ),
        ("Age;0;1;2|40;10000;5000;3000", "still unable to work"),
        ("age,60,61,62|qx,0.1,0.2,0.3", "runs across"),
        ("age,qx|60,12.5|61,14", "gives no unit"),
        ("age,qx (per mille)|20,0.4|21,0.5", "could be decimals"),
        ("age,qx|6o,0.1|61,0.2|62,0.3", "line 2, column age"),
        ("age,qx|60,0.1|61,0.2|6z,0.3", "line 4, column age"),
        ("age / cohort,1950,1951|60,x,y|61,0.2,0.2", r"file.csv, line 2, column q"),
        ("Males|age,qx,mx|60,0.2,0.22||Females|age,mx,qx|60,0.105,0.1", "other columns"),
        ("freq,indic_de,sex,age,geo\\TIME_PERIOD\t2022|A,PROBDEATH,F,Y1,FR\t0.001", "Eurostat"),
    ],
)
def test_a_refusal_names_the_true_cause(text, cause):
    assert re.search(cause, refusal(text))


def test_central_rates_become_probabilities():
    for text in ("age,mx|60,0.5", "Central death rates (mx)|age,value|60,0.5", "age,mu(x+1/2)|60,0.5"):
        assert rates(text) == pytest.approx({60: 1 - np.exp(-0.5)})


@pytest.mark.parametrize(
    "text",
    [
        "age,mx,qx|109,0.6,0.4615|110+,0.75,1",
        "age,qx,ex|109,0.4615,1.5|110 and over,1,1.33333333",
        "age,mx|109,0.6|110+,0.75",
        samples.LIFE_TABLE.replace("   0  0.1", " 109  0.1")
        .replace("   0  0.2", " 109  0.2")
        .replace("1+  2.00", "110+ 0.75"),
    ],
)
def test_an_open_age_keeps_the_life_expectancy_of_its_rate(text):
    q = pd.Series(rates(text)).loc[110:]
    assert q.iloc[-1] == 1
    assert 0.5 + np.cumprod(1 - q).sum() == pytest.approx(1 / 0.75, abs=1e-3)


def test_what_can_move_a_figure_is_told(journal):
    lx = 100_000 * 0.9 ** np.arange(30)
    read("age,qx,lx|" + "|".join(f"{60 + at},{0.01 if at == 3 else 0.1},{own:.0f}" for at, own in enumerate(lx)))
    read("age,qx|99,0.3|100+,1")
    assert rates("age,qx|99,0.3|100,0|101,0") == {99: 0.3}
    read("Âge atteint dans l'année;qx|60;0,1")
    read("age,male,female|" + "|".join(f"{age},{age / 2000},{age / 1000}" for age in range(50, 86)))
    told = " ".join(journal.warnings)
    for words in ("line 5: q is not what", "live half a year", "zeros from age 100", "5% too low", "not swapped"):
        assert words in told


def test_a_year_is_chosen_among_sheets_columns_rows_or_sections():
    sheets = {"Notes": [["Read me"]], "2017-2019": [["age", "qx"], [60, 0.1]], "2016-2018": [["age", "qx"], [60, 0.2]]}
    for content in (
        sheets,
        "age,2018,2019|60,0.2,0.1",
        "year,age,q|2018,60,0.2|2019,60,0.1",
        "age,q|2016/18|60,0.2|2017/19|60,0.1",
    ):
        assert (rates(content, year=2018), rates(content, year=2019)) == ({60: 0.2}, {60: 0.1})
    assert rates(sheets) == {60: 0.1}
    assert "could each be" in refusal({"IAM 2012": sheets["2017-2019"], "GAM 1994": sheets["2016-2018"]})


def test_the_columns_taken_are_told_and_are_no_warning(journal):
    with keep_notes() as notes:
        read("Age,Males,,Females,|x,mx,qx,mx,qx|60,0.222,0.2,0.105,0.1")
    assert notes == [
        "file.csv: age is column A (Age / x)",
        "file.csv: column C (Males / qx) is read as q, for male",
        "file.csv: column E (Females / qx) is read as q, for female",
    ]
    assert journal.warnings == []


def xtbml(name, *tables):
    parts = "".join(
        f"<Table><MetaData><TableDescription>{title}</TableDescription><AxisDef><AxisName>Age</AxisName></AxisDef>"
        f"</MetaData><Values>{values}</Values></Table>"
        for title, values in tables
    )
    kind = "<ContentType>Generational Mortality</ContentType>"
    return f"<XTbML><ContentClassification>{kind}<TableName>{name}</TableName></ContentClassification>{parts}</XTbML>"


def surface(rate, ages, years):
    rows = ((age, "".join(f'<Y t="{year}">{rate(age, year)}</Y>' for year in years)) for age in ages)
    return "".join(f'<Axis t="{age}"><Axis>{cells}</Axis></Axis>' for age, cells in rows)


@pytest.mark.parametrize("axis", ["year", "birth_year"])
def test_the_shocks_of_calendar_years_tell_which_years_a_table_has(axis):
    shocks = np.random.default_rng(1).normal(0, 0.03, 2200)

    def rate(age, label):
        return 1e-4 * np.exp(0.07 * age + shocks[label + age * (axis == "birth_year")])

    ages, years = range(50, 80), range(1900, 1930)
    assert list(read(xtbml("Rates", ("", surface(rate, ages, years))))) == ["age", axis, "q"]
    rows = "year,age,q|" + "|".join(f"{year},{age},{rate(age, year)}" for year in years for age in ages)
    assert "year of birth" in refusal(rows) if axis == "birth_year" else "year" in read(rows)


def test_smooth_years_in_xtbml_go_by_its_words_or_are_refused():
    values = surface(lambda age, year: 0.1, (60, 61), (1950, 1951))
    assert "year" in read(xtbml("By calendar year", ("", values)))
    assert "birth_year" in read(xtbml("Generation table", ("", values)))
    smooth = xtbml("Rates", ("", values))
    assert [list(read(smooth, **own))[1] for own in remedies(refusal(smooth))] == ["birth_year", "year"]


def test_one_table_among_several_in_xtbml(journal):
    staff, retired = (f'<Axis><Y t="60">{q}</Y></Axis>' for q in (0.1, 0.2))
    plan = xtbml("Plan", ("Staff, men", staff), ("Retired staff, men", retired))
    assert "1 (Staff, men), 2 (Retired staff, men)" in refusal(plan, sheet="men")
    assert rates(plan, sheet="retired") == rates(plan, sheet=2) == {60: 0.2}
    select = xtbml("Plan", ("First years", surface(lambda age, year: 0.05, (60,), (1, 2))), ("Later", retired))
    assert "select table" in refusal(select)
    assert rates(select, sheet="ultimate") == {60: 0.2}
    assert "only its ultimate rates" in journal.warnings[-1]


@pytest.mark.parametrize(
    "text",
    [
        "maturity,spot_rate|0,0|1,0.02|2,0.03",
        "Maturité (mois);Taux ZC|6;0,01|12;0,02|24;0,03",
        "tenor,zero rate (%)|6M,1.5|1Y,2|18M,2.2|2Y,3",
        "maturity,spot (bp)|0.5,150|1,200|2,300",
        "maturity,forward,spot,discount factor|1,0.02,0.02,0.980392|2,0.0401,0.03,0.942596",
        "maturity,spot,discount factor|1,0.0198026,0.980392|2,0.0295588,0.942596",
        "maturity,spot (continuous)|1,0.0198026|2,0.0295588",
        ",USD,,EUR,|maturity,spot,forward,spot,forward|1,0.04,0.04,0.02,0.02|2,0.05,0.06,0.03,0.04",
        ",Shock up,Base|maturity,spot,spot|1,0.03,0.02|2,0.04,0.03",
    ],
)
def test_curves_as_people_lay_them_out(text):
    assert rates(text, "curve") == pytest.approx({1: 0.02, 2: 0.03}, abs=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        "maturity,rate|1,0.02|2,0.03",
        "Maturité;Taux ZC;Taux ZC avec VA|1;0,02;0,022|2;0,03;0,032",
        "maturity,spot,discount factor|1,0.02,0.9|2,0.03,0.8",
    ],
)
def test_a_doubtful_curve_is_refused_with_a_remedy_that_works(text):
    (remedy,) = remedies(refusal(text, "curve"))
    assert rates(text, "curve", **remedy) == {1: 0.02, 2: 0.03}


def test_one_of_eiopas_sheets_saved_alone(journal):
    def sheet(adjustment="", rate="3,45%"):
        top = f";Main menu;Euro|;;EU_SWP_LLP_20_EXT_40_UFR_3.45|;LLP;20|;UFR;3,45|;VA;{adjustment}|"
        return top + "|".join(f";{year};{rate}" for year in range(1, 151))

    assert set(rates(sheet(), "curve").values()) == {0.0345}
    assert journal.warnings == []
    assert "volatility_adjustment = true" in refusal(sheet(19), "curve")
    assert len(read(sheet(19), "curve", volatility_adjustment=True)) == 150
    assert "shocked" in refusal(sheet(), "curve", name="Spot_NO_VA_shock_UP.csv")
    assert "of 2023-05-31, not of 2023-06-30" in refusal(sheet(), "curve", name="RFR_20230531.csv", date="2023-06-30")
    read(sheet(rate="0,0445"), "curve")
    assert "may be a shocked curve" in journal.warnings[0]


def test_recovery_rates_from_those_still_unable():
    rows = [["", 0, 1, 2], [40, 10_000, 5000, 3000], [41, 10_000, 4000, 0]]
    expected = [[40, 1, 0.5], [40, 2, 0.4], [41, 1, 0.6], [41, 2, 1]]
    for content in (
        {"Maintien invalidité": rows, "Maintien incapacité": rows},
        "Age;0;1;2|40;10000;5000;3000|41;10000;4000;0",
    ):
        assert read(content, "recovery")[["age", "month", "recovery_rate"]].round(9).to_numpy().tolist() == expected
    assert "invalidity" in refusal({"Maintien invalidité": rows}, "recovery")
    assert "lacks those who enter" in refusal("Age;1;2;3|40;5000;3000;2000|41;4000;2000;1000", "recovery")
    rising = "Age;0;1;2;3|40;10000;5000;3000;2000|41;10000;4000;4100;2000"
    assert "line 3: the number still unable rises" in refusal(rising, "recovery")


def test_national_files(journal):
    named = "PopName Year Age Female Male Total|RUR 2021 0 50.5 60 110.5|RUR 2021 1 5 6 11"
    assert read(named, "deaths").query("sex == 'male'")["deaths"].tolist() == [60, 6]
    assert "several populations" in refusal(f"{named}|SYL 2021 0 1 1 2", "deaths")
    split = "Year Age Female Male Total|1914- 70 9 9 18|1914+ 70 8 8 16"
    assert "population on 1 January" in refusal(split, "exposures")
    assert read(split, "weights")["population"].tolist() == [8, 8, 16]
    read("age,year,deaths,exposure|103,2020,3,7|105,2020,1,0", "population")
    assert "line 3: deaths with no exposure" in journal.warnings[-1]


def test_sparks_timestamps_do_not_move_a_birth_into_the_year_before(journal):
    def born(moment):
        columns = f"'7' AS policy_id, 'F' AS sex, TIMESTAMP '{moment}' AS birth_date, 5 AS annual_amount"
        return read_as(parquet(f"SELECT {columns}"), "annuities", {})["birth_date"][0]

    assert born("1950-01-01 00:00:00") == pd.Timestamp(1950, 1, 1)
    assert not journal.warnings
    assert born("1949-12-31 20:00:00") == pd.Timestamp(1949, 12, 31)  # midnight in Réunion
    assert "one too early" in journal.warnings[0]
    with pytest.raises(InputError, match="next day's local midnight"):
        born("1949-12-31 23:00:00")
