"""Real life tables, against their cells as the spreadsheet library or the csv module gives them."""

import csv
import random

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from orsaflow.errors import InputError
from orsaflow.readers.preview import preview
from support import official, shared, soa

pytestmark = pytest.mark.usefixtures("journal")


def cells(name, sheet):
    path = shared(f"data/tables/{name}")
    if name.endswith(".csv"):
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            return list(csv.reader(file, delimiter=sheet))
    return CalamineWorkbook.from_path(str(path)).get_sheet_by_name(sheet).to_python(skip_empty_area=False)


@pytest.mark.parametrize(
    ("name", "sheet", "settings", "lines", "columns", "unit"),
    [
        ("nationallifetables3yearuk.xlsx", "2017-2019", {}, (8, 108), {"male": 2, "female": 8}, 1),
        ("sterftetafelsAE.xls", "1994", {"sheet": "1994"}, (4, 108), {"male": 5, "female": 12, "total": 19}, 1),
        ("Geglaettete_Sterbetafeln_2016_2022.ods", "2019-2021", {"year": 2021}, (8, 112), {"male": 1, "female": 7}, 1),
        ("Sterbetafel2022-2024.csv", ";", {}, (11, 111), {"male": 1, "female": 15}, 1),
        ("Italia_2014_Maschi.csv", ";", {}, (3, 122), {None: 3}, 1000),
        ("PerLifeTables_M_Hist_TR2023.xlsx", "PerLifeTables", {}, (6, 14_525), {None: 2}, 1),
        ("USA_Annuities_2012IAM.csv", ",", {"columns.q": "2012 IAM Mortality"}, (5, 125), {"male": 3, "female": 4}, 1),
        ("t428.csv", ",", {"sheet": 2}, (120, 210), {None: 1}, 1),
    ],
)
def test_every_rate_is_its_cell(name, sheet, settings, lines, columns, unit):
    table, rows = preview(shared(f"data/tables/{name}"), "table", settings), cells(name, sheet)[lines[0] - 1 : lines[1]]
    for sex, at in columns.items():
        expected = [float(str(row[at]).replace(",", ".")) / unit for row in rows]
        q = (table[table["sex"] == sex] if sex else table)["q"]
        np.testing.assert_allclose(q[: len(expected)], expected, rtol=1e-14)


def test_a_padded_copy_is_the_official_table():
    table = preview(shared("data/tables/TGH05_padded.csv"), "table", {})
    np.testing.assert_allclose(table["q"], official("TGH05").q[table["age"], table["birth_year"] - 1900], atol=1e-15)
    assert len(table) == np.isfinite(official("TGH05").q).sum()


def test_the_bcac_table_gives_back_those_still_unable():
    rates = preview(shared("data/tables/BCAC2013.xlsx"), "recovery", {})
    left = 10_000 * (1 - rates.pivot(index="age", columns="month", values="recovery_rate")).cumprod(axis=1)
    np.testing.assert_allclose(left, [row[2:] for row in cells("BCAC2013.xlsx", "Maintien incapacité")[3:]])


def test_eiopas_workbook_with_no_date_in_its_codes():
    file = shared("data/eiopa/EIOPA_RFR_20230531_Term_Structures.xlsx")
    assert preview(file, "curve", {"date": "2023-05-31", "volatility_adjustment": True})["spot_rate"][0] == 0.03929
    with pytest.raises(InputError, match="curve of 2023-05-31, not of 2023-12-31"):
        preview(file, "curve", {"date": "2023-12-31"})


def test_a_sample_of_the_society_of_actuaries_tables_is_read_as_pymort_reads_it_or_refused():
    """`benchmarks/soa_tables.py` goes through them all."""
    verdicts = [own[1] for number in random.Random(1).sample(soa.NUMBERS, 40) for own in soa.verdicts(number)]
    assert verdicts.count("read") > 15


@pytest.mark.parametrize(
    ("number", "verdicts"),
    [
        (1924, ["read"]),
        (3123, ["it holds several tables", "read", "read", "read"]),
        (428, ["it is a select table, whose rates depend on the years since entry", "read"]),
        (811, ["it is a select table, whose rates depend on the years since entry", "read"]),
        (3139, ["it is a scale of mortality improvements, not a mortality table"]),
        (2835, ["it holds factors or monthly rates, not yearly probabilities"]),
    ],
)
def test_the_society_of_actuaries_odd_tables(number, verdicts):
    assert [own[1] for own in soa.verdicts(number)] == verdicts
