"""The publishers' real files, against figures read off their cells. Skipped where ../shared is absent."""

import numpy as np
import pandas as pd
import pytest

from orsaflow.errors import InputError
from orsaflow.readers.preview import preview
from orsaflow.readers.published.mortality_table import official_source, read_mortality_table
from orsaflow.readers.published.population import read_national, read_population
from orsaflow.schemas.study.fields import FileOptions
from support import shared, shared_source


def table(name, sex, year=None):
    cells = read_mortality_table(shared_source(f"data/{name}"), FileOptions(), sex, year)
    return cells.set_index(["age", "birth_year"] if cells["birth_year"].notna().any() else "age")["q"]


def national(name, kind):
    return read_national(shared_source(f"data/{name}"), kind).values


def test_table_68_in_both_of_its_layouts():
    assert table("insee/fm_t68.xlsx", "male")[[0, 104]].tolist() == [0.00405, 0.25623]
    assert table("insee/fm_t68.xlsx", "total")[102] == 0.36107
    assert table("insee/fm_t68.xlsx", "female", 1977)[[98, 99]].tolist() == [0.3539, 0.38435]


def test_quotients_moved_to_completed_ages_meet_insees_own_survivors():
    survivors, moved = (table(f"insee/fm_t69{name}.xlsx", "male", 2015)[60:95] for name in ("sur", "qmort"))
    as_printed = -np.expm1(-national("insee/fm_t69qmort.xlsx", "rates")["male", 2015][60:95])
    assert moved.to_numpy() == pytest.approx(survivors.to_numpy(), rel=0.02)
    assert (moved / survivors).mean() == pytest.approx(1, abs=0.003)
    assert (as_printed / survivors).mean() < 0.96  # what taking one age for the other would cost
    assert table("insee/fm_t69sur.xlsx", "female")[98] == pytest.approx(1 - 7267 / 9874)


def test_the_projection_by_generation_meets_insees_life_expectancy():
    q = table("insee/00_central.xlsx", "male")
    assert q[120, 2000] == 1
    # The year 2070 lies across two generations at each age.
    period = np.array([(q[age, 2070 - age] + q[age, 2069 - age]) / 2 for age in range(65, 120)])
    assert 0.5 + np.cumprod(1 - period).sum() == pytest.approx(24.7652, abs=0.02)


@pytest.mark.parametrize(
    ("file", "sex", "name", "within"),
    [
        ("TGF05-TGH05.xls", "male", "TGH05", 1e-12),
        ("TGF05-TGH05.xls", "female", "TGF05", 1e-12),
        ("TH-TF-00-02.xls", "male", "TH00-02", 1e-14),
        ("TH-TF-00-02.xls", "female", "TF00-02", 1e-14),
        ("t1578.xml", "male", "TGH05", 0),
    ],
)
def test_the_french_files_give_the_official_tables(file, sex, name, within):
    found = read_mortality_table(shared_source(f"data/french_tables/{file}"), FileOptions(), sex)
    pd.testing.assert_frame_equal(
        found, read_mortality_table(official_source(name), FileOptions()), rtol=0, atol=within
    )


def test_hmd_life_tables(journal):
    assert table("hmd/GBR_NP.fltper_1x1.txt", "female")[[109, 110]].tolist() == [0.52991, 0.74881 / (1 + 0.74881 / 2)]
    assert table("hmd_oddities/GBR_NP.mltper_1x1_edited.txt", "female", 1922)[1] == 0.02689
    assert "looks like a male table, and serves as the female one" in " ".join(journal.warnings)
    assert national("hmd/GBR_NP.fltper_1x1.txt", "rates")["female", 1922, 0] == 0.07005


@pytest.mark.parametrize(
    ("name", "kind", "cell", "value"),
    [
        ("hmd/BEL.Population.txt", "weights", ("male", 1841, 1), 56038.22),
        ("hmd_oddities/JMD.Deaths_1x1.txt", "deaths", ("female", 2024, 110), 107.02),
        ("hmd_oddities/Deaths_1x1_title_removed.txt", "deaths", ("male", 1959, 0), 65335.88),
        ("insee/fm_t6.fr.xls", "weights", ("female", 2021, 1), 332182),
        ("insee/fe_t69qmort.xlsx", "rates", ("male", 1994, 100), -np.log(1 - 0.34381)),
        ("insee/fm_dod_quotients_mortalite.xlsx", "rates", ("female", 2020, 99), -np.log(1 - 0.28649)),
        ("insee/fm_t69sur.xlsx", "rates", ("male", 1946, 0), -np.log(0.91518)),
    ],
)
def test_a_cell_of_each_national_file(name, kind, cell, value):
    assert national(name, kind)[cell] == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "kind", "message"),
    [
        ("hmd_oddities/CAN.Deaths_5x1.txt", "deaths", "groups several ages.*1x1"),
        ("hmd_oddities/HUN.Deaths_lexis.txt", "deaths", "Lexis triangle.*1x1"),
        ("hmd_oddities/cohort_death_rates_no_title.txt", "rates", "by birth cohort.*period"),
        ("hmd_oddities/Deaths_1x1_title_removed.txt", "exposures", "these are deaths"),
        ("hmd_oddities/Exposures_1x1_title_removed.txt", "deaths", "living people"),
        ("hmd/GBR_NP.fltper_1x1.txt", "deaths", "HMD life table. Give HMD's Deaths_1x1.txt"),
        ("hmd/JPN.Deaths_1x1.txt", "population", "an HMD file"),
        ("insee/fm_t68.xlsx", "rates", "average three years.*table 67"),
        ("insee/fm_t69esp.xlsx", "table", "life expectancies.*table 68"),
        ("insee/fm_t67.xlsx", "table", "by age group.*as population.rates"),
        ("insee/00_central.xlsx", "rates", r"projection.*under \[basis\]"),
        ("insee/fm_t69qmort.xlsx", "annuities", "table 69 of quotients. Give a table of policy_id"),
        ("french_tables/t2709.xml", "curve", "XTbML. Give EIOPA's"),
    ],
)
def test_a_file_given_for_another_is_refused_with_what_it_is_and_what_to_bring(name, kind, message):
    with pytest.raises(InputError, match=message):
        preview(shared(f"data/{name}"), kind, {})


@pytest.mark.parametrize(
    ("files", "refused"),
    [
        ({"deaths": "hmd_oddities/Deaths_1x1_title_removed.txt", "exposures": "hmd/JPN.Exposures_1x1.txt"}, True),
        ({"rates": "insee/fe_t69qmort.xlsx", "weights": "hmd/FRATNP.Exposures_1x1.txt"}, True),
        ({"rates": "insee/fm_t67.xlsx", "weights": "hmd/BEL.Population.txt"}, True),
        ({"rates": "insee/fm_t67.xlsx", "weights": "hmd/FRATNP.Exposures_1x1.txt"}, False),
        ({"deaths": "hmd_oddities/JMD.Deaths_1x1.txt", "exposures": "hmd/JPN.Exposures_1x1.txt"}, False),
        ({kind: f"hmd_oddities/{kind.title()}_1x1_title_removed.txt" for kind in ("deaths", "exposures")}, False),
    ],
)
def test_two_files_must_be_of_one_population(files, refused):
    sources = {kind: shared_source(f"data/{name}") for kind, name in files.items()}
    if refused:
        with pytest.raises(InputError, match="different populations"):
            read_population(sources, FileOptions())
    else:
        assert read_population(sources, FileOptions())["deaths"].sum() > 1e7
