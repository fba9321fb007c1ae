import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orsaflow.errors import InputError
from orsaflow.readers.cells import grid
from orsaflow.readers.users.annuities import read_annuities
from orsaflow.schemas.study.fields import FileOptions
from support import YEAR_END, source, workbook

HEADER = "policy_id,sex,birth_date,annual_amount"
CLEAN = f"{HEADER},indexation\n007,male,1950-03-14,1200.5,0.011\nÉ8,female,1948-11-03,21900,0\n"
FRENCH = (
    "Rentes au 31/12/2024;;;;\r\n;;;;\r\nPolicy ID;Sexe;Date de naissance;ANNUAL AMOUNT;Indexation\r\n"
    "007;H;14/03/1950;1\xa0200,50 €;1,1 %\r\n\r\nÉ8;Femme;03/11/1948;21 900 €;0\r\nTotal;;;23 100,50;\r\n"
)


def read(content, **options):
    file = content if hasattr(content, "stored") else source(content)
    return read_annuities(file, FileOptions(**options), YEAR_END)


def zipped(*contents):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return file.getvalue()


def test_a_clean_file_gives_typed_columns_and_defaults():
    first = read(CLEAN).iloc[0]
    assert first.dropna().to_dict() == {
        "policy_id": "007",
        "sex": "male",
        "birth_date": pd.Timestamp("1950-03-14"),
        "annual_amount": 1200.5,
        "payments_per_year": 1,
        "timing": "arrears",
        "indexation": 0.011,
        "reversion_rate": 0,
        "line": 2,
    }


ROWS = [["Book"], [], [*HEADER.split(","), "indexation"], ["007", "M", date(1950, 3, 14), 1200.5, 0.011]]
SAVED = {
    "french": FRENCH.encode("cp1252"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", " , "),
    "american": CLEAN.replace("1950-03-14,1200.5", '3/14/1950,"$1,200.50"').replace("1948-11-03", "11/3/1948"),
    "month names": CLEAN.replace("1950-03-14", "14-Mar-50").replace("1948-11-03", "3 novembre 1948"),
    "times and compact": CLEAN.replace("1950-03-14", "1950-03-14 00:00:00").replace("1948-11-03", "19481103"),
    "excel numbers": CLEAN.replace("1950-03-14", "18336").replace("1948-11-03", "17840"),
    "guarded id and a footnote": CLEAN.replace("007", '="007"') + "\nSource: the policy system\n",
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "xlsx": workbook({"Notes": [["Hello"]], "Data": [*ROWS, ["É8", "F", "1948-11-03", 21900, 0]]}),
}


@pytest.fixture(params=["small", "large"])
def either_parser(request, monkeypatch):
    """Large files go through pandas' parser, which must make no difference."""
    if request.param == "large":
        monkeypatch.setattr(grid, "LARGE", 0)


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(form, either_parser):
    pd.testing.assert_frame_equal(read(SAVED[form]).drop(columns="line"), read(CLEAN).drop(columns="line"))


def test_ids_that_are_all_digits_keep_their_zeros(either_parser):
    assert read(f"{HEADER}\n007,F,1950-01-01,5\n7,F,1950-01-01,5\n")["policy_id"].tolist() == ["007", "7"]
    assert read(f"{HEADER}\nTrue,F,1950-01-01,5\nFALSE,F,1950-01-01,5\n")["policy_id"].tolist() == ["True", "FALSE"]


def test_what_is_passed_over_or_assumed_is_said(journal, either_parser):
    read(f"{HEADER},agent\n1,F,14/03/50,5,X\nTotal,,,5,\n")
    said = " ".join(journal.warnings)
    assert "not used: agent" in said
    assert "line 3: passed over" in said
    assert "two-digit years are read between 1914 and 2024" in said


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,F,1950-01-01,5\n\n2,X,1950-01-01,5", "line 4, column sex: 'X'"),
        ('"1\n1",F,1950-01-01,5\n2,F,1950-02-30,5', "line 4, column birth_date: '1950-02-30' is not a date"),
        ("1,F,03/04/1950,5", "day or the month first"),
        ("1,F,13/04/1950,5\n2,F,04/13/1950,5", "mixes day-first and month-first"),
        ("1,F,1950,5", "not a likely Excel date"),
        ("1,F,14/03/20,5", "century"),
        ("1,F,2030-01-01,5", "after the valuation date"),
        ("1,F,1950-01-01,", "column annual_amount: the cell is blank"),
        ("1,F,1950-01-01,-5", "is under 0"),
        ("1,F,1950-01-01,12 34", "not a number"),
        ("1,F,1950-01-01,inf", "not a number"),
        ("1,F,1950-01-01,1,200.50", "more cells than the header"),
        ("1,F,1950-01-01,5\n1,M,1951-01-01,6", "lines 2, 3, column policy_id"),
        ('1,F,1950-01-01,"5\n2,F,1950-01-01,5', "line 2: a quotation mark"),
        ("1,F,1950-01-01,5\nA2", "line 3, column sex: the cell is blank"),
        ("", "no rows"),
    ],
)
def test_a_faulty_row_is_refused_with_its_place(rows, message, either_parser):
    with pytest.raises(InputError, match=message):
        read(f"{HEADER}\n{rows}\n")


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("indexation", "2", "write 0.02 or 2%"),
        ("reversion_rate", "60", "is over 1"),
        ("reversion_rate", "0.6", "needs the spouse's sex"),
        ("payments_per_year", "2.5", "not a whole number"),
        ("start_date,end_date", "2030-01-01,2029-01-01", "ends before it starts"),
        ("indexaton", "0.02", "misspelt"),
        ("SEX", "M", "two columns"),
    ],
)
def test_a_faulty_option_is_refused_rather_than_defaulted(columns, cells, message):
    with pytest.raises(InputError, match=message):
        read(f"{HEADER},{columns}\n1,F,1950-01-01,5,{cells}\n")


def test_an_excel_error_is_not_taken_for_a_blank():
    with pytest.raises(InputError, match="line 5, column indexation: '#ERROR'"):
        read(workbook({"Data": [*ROWS, ["8", "F", "1948-11-03", 21900, "#N/A"]]}))


def test_options_settle_what_the_file_cannot():
    text = "id;sex;birth_date;annual_amount\n1;F;03/04/1950;1,200\n"
    with pytest.raises(InputError, match=r'columns = \{ policy_id = "its heading"'):
        read(text)
    with pytest.raises(InputError, match="thousands separator"):
        read(text, columns={"policy_id": "id"}, dates="day-first")
    row = read(text, columns={"policy_id": "id"}, dates="month-first", decimal=".").iloc[0]
    assert (row["birth_date"], row["annual_amount"]) == (pd.Timestamp("1950-03-04"), 1200)
    assert read(CLEAN.encode("cp850"), encoding="cp850")["policy_id"][1] == "É8"


def test_several_sheets_or_files_need_a_choice(journal):
    with pytest.raises(InputError, match="Men, Women could each be"):
        read(workbook({"Men": ROWS, "Women": [["policy_id", "sex", "birth_date", "pension"], ROWS[3][:4]]}))
    read(SAVED["xlsx"])
    assert "only the sheet Data is read, and not Notes" in journal.warnings[0]
    book = workbook({"2023": ROWS, "2024": [*ROWS[:3], ["9", "F", "1950-01-01", 1, 0]]})
    with pytest.raises(InputError, match="2023, 2024 could each be"):
        read(book)
    assert read(book, sheet="2024")["policy_id"].tolist() == ["9"]
    with pytest.raises(InputError, match="holds 2 files"):
        read(zipped(CLEAN, CLEAN))


def test_rows_set_aside_are_listed_but_an_ambiguous_file_is_still_refused(journal):
    kept = read(f"{HEADER}\n1,F,1950-01-01,5\n2,X,1950-01-01,-1\n", invalid_rows="set-aside")
    assert kept["policy_id"].tolist() == ["1"]
    assert journal.rejected == {("file.csv", 3): "sex: 'X' is not a known value; annual_amount: '-1' is under 0"}
    with pytest.raises(InputError, match="day or the month"):
        read(f"{HEADER}\n1,F,1950-01-01,5\n2,F,03/04/1950,5\n", invalid_rows="set-aside")


@settings(max_examples=300)
@given(st.sampled_from(list(SAVED)), st.integers(0, 200), st.integers(0, 12), st.binary(max_size=6))
def test_a_damaged_file_gives_rows_or_our_own_error(form, at, cut, noise):
    saved = SAVED[form]
    content = getattr(saved, "stored", None) or source(saved).stored
    try:
        assert len(read(content[:at] + noise + content[at + cut :])) > 0
    except InputError as error:
        said = str(error)
    else:
        return
    assert said.startswith("file.csv")
