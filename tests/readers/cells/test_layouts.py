"""Each layout of a mortality table, on files small enough to work out by hand."""

import numpy as np
import pytest

from orsaflow.errors import InputError
from orsaflow.readers.preview import read_as
from orsaflow.readers.published.mortality_table import read_mortality_table
from orsaflow.readers.published.population import read_population
from orsaflow.schemas.study.fields import FileOptions
from support import hmd_text, samples, source, workbook


def rates(content, sex="male", year=None, name="file.csv", **options):
    file = source(content, name) if isinstance(content, str) else workbook(content)
    table = read_mortality_table(file, FileOptions(**options), sex, year).dropna(axis=1, how="all")
    return table.to_numpy(float).round(9).tolist()


def test_a_series_of_life_tables_gives_its_last_year_or_the_one_asked_for(journal):
    assert rates(samples.TABLE_68) == [[0, 0.02019], [1, 0.0005]]
    assert "the three years to 2019" in journal.warnings[0]
    assert rates(samples.TABLE_68, year=2018) == rates(samples.TABLE_68, sheet="2018") == [[0, 0.02018], [1, 0.0005]]
    assert rates(samples.LIFE_TABLE, "female") == [[0, 0.1], [1, 1]]
    assert rates(samples.LIFE_TABLE, "female", 2017) == [[0, 0.2], [1, 1]]
    with pytest.raises(InputError, match=r"no table for 2000\. Set year between 2017 and 2018"):
        rates(samples.LIFE_TABLE, year=2000)
    with pytest.raises(InputError, match="this file is read whole"):
        rates("age,q\n60,1\n", year=2000)


def test_ages_reached_in_the_year_become_completed_ages():
    # Survival is 0.81, 0.64 and 0.49 over the three years; half of each is its square root.
    assert rates(samples.QUOTIENTS) == [[0, round(1 - 0.81 * 0.8, 9)], [1, round(1 - 0.8 * 0.7, 9)]]
    assert rates(samples.SURVIVORS) == [[0, 0.1], [1, 0.5]]


def test_the_projection_follows_a_generation_and_ends():
    born_2020 = [row for row in rates(samples.PROJECTION, "female") if row[1] == 2020]
    assert born_2020 == [[0, 2020, round(1 - 0.9 * 0.9, 9)], [1, 2020, round(1 - 0.9 * 0.8, 9)], [2, 2020, 1]]


def test_weights_move_up_an_age_only_for_ages_reached():
    def weights(series):
        cells = read_population({"rates": workbook(series), "weights": workbook(samples.TABLE_6)}, FileOptions())
        return cells.query("sex == 'male' and year == 2020")["exposure"].tolist()

    assert weights(samples.QUOTIENTS) == [10, 10, 80]
    assert weights(samples.SURVIVORS) == [10, 80]


def test_insee_files_of_two_territories_are_refused():
    overseas = {name: [*rows, ["Champ : France inclus Mayotte"]] for name, rows in samples.QUOTIENTS.items()}
    with pytest.raises(InputError, match="different populations"):
        read_population({"rates": workbook(overseas), "weights": workbook(samples.TABLE_6)}, FileOptions())


def test_untitled_files_must_lose_the_lives_that_die():
    def read(deaths):
        files = {"deaths": lambda year, age: deaths, "exposures": lambda year, age: 20_000.0 - 100 * age}
        return read_population({kind: source(hmd_text("", own)) for kind, own in files.items()}, FileOptions())

    assert np.isfinite(read(100.0)["rate"]).all()
    with pytest.raises(InputError, match="typically 50% away"):
        read(150.0)


def test_an_hmd_file_that_went_through_a_spreadsheet():
    text = samples.TEXTS["deaths of HMD"]
    rows = [[text.partition("\n")[0]], *(line.split() for line in text.splitlines()[1:])]
    expected = read_as(source(text), "deaths", {})
    for file in (workbook({"Deaths": rows}), source("\n".join(";".join(row).replace(".", ",") for row in rows))):
        assert read_as(file, "deaths", {}).equals(expected)


def test_generations_or_years_across():
    text = samples.TEXTS["table by generation"]
    assert rates(text) == [[60, 1950, 0.1], [61, 1950, 1], [60, 1951, 0.05], [61, 1951, 1]]
    assert "year" in read_as(source(text.replace("birth", "calendar")), "table", {})
    unnamed = text.replace(" / birth year", "")
    assert rates(unnamed, name="Générations.csv") == rates(text)
    with pytest.raises(InputError, match="years of birth or calendar years"):
        rates(unnamed)


def test_sexes_across_or_by_sheet():
    assert rates(samples.TEXTS["table by sex"], "female") == [[60, 0.1], [61, 1]]
    assert rates("Age;qx H (‰);qx F (‰)\n60;12,5;6\n61;1000;1000\n") == [[60, 0.0125], [61, 1]]
    sheets = {"Lisez-moi": [["Notes"]], "Hommes": [["Age", "qx"], [60, 0.2]], "Femmes": [["Age", "qx"], [60, 0.1]]}
    assert (rates(sheets), rates(sheets, "female")) == ([[60, 0.2]], [[60, 0.1]])
    assert read_as(workbook(sheets), "table", {})["sex"].tolist() == ["female", "male"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,ex male,ex female\n60,21,25\n", "no column q or lx"),
        ("age,male 2000,male 2010,female\n60,0.1,0.15,0.2\n", "several columns are of one sex"),
        ("age / cohort,1950,1951\n60,100,100\n61,90,101\n", r"line 3, column lx: l\(x\) rises"),
        ("age / cohort,1950,1951\n60,0.1,0.1\n61,0.2,x\n", "line 3, column q: 'x' is not a number"),
        (samples.XTBML.replace("Generational Mortality", "Projection Scale"), "scale of mortality improvements"),
    ],
    ids=["rates", "two male columns", "rising", "a word", "a scale"],
)
def test_a_faulty_layout_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        rates(text)


def test_a_table_in_the_wrong_unit_or_of_the_other_sex_is_flagged(journal):
    rates("age,q\n" + "".join(f"{age},{0.05 * 1.1 ** (age - 80) / 100}\n" for age in range(50, 90)), name="femmes.csv")
    assert journal.warnings == [
        "femmes.csv looks like a female table, and serves as the male one.",
        "Alarm: femmes.csv has q = 0.0005 at age 80, far from any human table. Check its unit.",
    ]
