import numpy as np
import pytest

from orsaflow.actuarial.longevity.factors import band_rates
from orsaflow.errors import InputError
from orsaflow.readers.published.population import read_population
from orsaflow.schemas.study.fields import FileOptions
from support import hmd_text, shared_source, source, workbook

DEATHS = hmd_text("Utopia, Deaths", lambda year, age: None if (year, age) == (2001, 7) else age + 0.5)
EXPOSURES = hmd_text("Utopia, Exposure to risk", lambda year, age: 1000.0)


def read(**files):
    sources = {key: source(file, f"{key}.txt") if isinstance(file, str) else file for key, file in files.items()}
    return read_population(sources, FileOptions()).set_index(["sex", "year", "age"]).sort_index()


def test_hmd_counts_with_the_open_age_and_a_missing_cell():
    cells = read(deaths=DEATHS, exposures=EXPOSURES)
    assert cells.loc["male", 2005, 110].tolist() == [221, 2000, 0.1105, True]
    assert cells.loc["female", 2001, 7].isna().tolist() == [True, False, True, False]


def test_hmd_rates_take_the_population_after_a_change_of_territory():
    people = hmd_text("Utopia, Population size", lambda year, age: 100.0 * (year - 1999))
    people = people.replace("  2002 ", "  2003- ").replace("  2003 ", "  2003+ ")
    cells = read(rates=hmd_text("Utopia, Death rates", lambda year, age: 0.01), weights=people)
    assert cells.loc["female", 2003, 50].tolist() == [4, 400, 0.01, False]
    assert np.isnan(cells.loc["female", 2002, 50]["exposure"])


@pytest.mark.parametrize(
    ("deaths", "exposures", "message"),
    [
        (EXPOSURES, DEATHS, "holds exposures, not deaths"),
        (EXPOSURES.split("\n", 1)[1], DEATHS.split("\n", 1)[1], "swapped"),
        (DEATHS, EXPOSURES.replace("Utopia", "Erewhon"), "different populations"),
        (DEATHS.replace(" 2.5 ", " -2.5 ", 1), EXPOSURES, "line 6, column female"),
        (DEATHS[: DEATHS.index("  2005  90")], EXPOSURES, "2005 lacks some ages"),
        (DEATHS.replace("period", "cohort"), EXPOSURES, "birth cohort"),
    ],
    ids=["swapped", "swapped untitled", "two countries", "negative", "cut", "cohort"],
)
def test_hmd_files_that_are_wrong_are_refused(deaths, exposures, message):
    with pytest.raises(InputError, match=message):
        read(deaths=deaths, exposures=exposures)


def test_a_tidy_file_without_sex_is_the_total():
    cells = read(file="Année;Age;Décès;Exposition\n2000;110+;1,5;3\n2000;60;10;1 000\n")
    assert cells.loc["total", 2000]["rate"].to_dict() == {60: 0.01, 110: 0.5}
    with pytest.raises(InputError, match="add a column sex"):
        read(file="year,age,deaths,exposure\n2000,60,1,100\n2000,60,2,100\n")


def insee_rates(title, header, row):
    top = [[title], ["F - Sexe féminin"], ["", "Âge atteint dans l'année"], ["Année", *header]]
    return workbook({"f": [*top, ["2020 (p)", *row], [], ["Source : Insee"]]})


def test_insee_rates_are_weighted_by_those_who_reach_each_age():
    rates = insee_rates(
        "Taux de mortalité pour 1 000 femmes", ["Tous âges", "1 à 2 ans", "3 à 110 ans"], [9, 2, "40,5"]
    )
    header = ["Année de naissance", "Âge", "Ensemble", "Sexe masculin", "Sexe féminin"]
    rows = [
        [2019, 0, 0, 1, 10],
        [2018, "1 ", 0, 1, 20],
        ["2017 ou av.", "2 ou plus", 0, 1, 70],
        ["65 ans", "", 0, 9, 9],
    ]
    weights = workbook({"2020": [["POPULATION TOTALE AU 1ER JANVIER 2020"], header, *rows]})
    cells = read(rates=rates, weights=weights).loc["female", 2020]
    assert cells[["exposure", "rate"]].to_numpy().tolist() == [[30, 0.002], [70, 0.0405]]


def test_insee_quotients_become_central_rates():
    cells = read(rates=insee_rates("Quotients de mortalité pour 100 000 survivants", ["0 an", "99 ans"], [300, 30_000]))
    assert cells["rate"].tolist() == pytest.approx([-np.log(0.997), -np.log(0.7)])
    with pytest.raises(InputError, match="life expectancies"):
        read(rates=insee_rates("Espérance de vie", ["0 an"], [85]))


def test_real_files_against_their_cells():
    france = read(
        deaths=shared_source("data/hmd/FRATNP.Deaths_1x1.txt"),
        exposures=shared_source("data/hmd/FRATNP.Exposures_1x1.txt"),
    )
    assert france.loc["male", 1816, 1].tolist()[:2] == [18659.46, 399821.07]
    assert read(rates=shared_source("data/insee/fm_t67.xlsx")).loc["female", 2021, 90]["rate"] == pytest.approx(0.1786)
    for name in ("fm_t69qmort.xlsx", "fm_dod_quotients_mortalite.xls"):
        rate = read(rates=shared_source(f"data/insee/{name}")).loc["female", 1962, 1]["rate"]
        assert rate == pytest.approx(-np.log(1 - 0.00533))

    # Three routes to the same rates; INSEE's lives are half a year younger at a given age.
    def bands(cells):
        return band_rates(cells.loc["female"].reset_index(), [50, 60, 70, 80]).loc[1975:2015, [50, 60, 70]].to_numpy()

    mx = read(
        rates=shared_source("data/hmd/FRATNP.Mx_1x1.txt"), weights=shared_source("data/hmd/FRATNP.Exposures_1x1.txt")
    )
    assert bands(mx) == pytest.approx(bands(france), rel=1e-3)
    t67, t69 = (
        read(rates=shared_source(f"data/insee/{name}"), weights=shared_source("data/insee/fm_t6.fr.xls"))
        for name in ("fm_t67.xlsx", "fm_t69qmort.xlsx")
    )
    assert bands(t67) == pytest.approx(bands(t69), rel=0.01)
    assert bands(t67).mean() == pytest.approx(bands(france).mean() * np.exp(-0.11 / 2), rel=0.02)
