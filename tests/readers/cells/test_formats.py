"""Formats, and the habits of those who save them. One reader serves all users' tables; annuities stand for them."""

import gzip
import io
import tarfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orsaflow.errors import InputError
from orsaflow.readers.cells import grid
from orsaflow.readers.cells.dates import DateParser
from orsaflow.readers.cells.numbers import parse_number, usual_numbers
from orsaflow.readers.users.annuities import read_annuities
from orsaflow.schemas.study.fields import FileOptions
from support import YEAR_END, source, workbook
from support.saved import edited, ods, parquet, xls, zip_of

HEADER = "policy_id,sex,birth_date,annual_amount,indexation"
CLEAN = f"{HEADER}\n007,male,1950-03-14,1200.5,0.011\nÉ8,female,1948-11-03,21900,\n"
ROWS = [HEADER.split(","), ["007", "M", date(1950, 3, 14), 1200.5, 0.011], ["É8", "F", date(1948, 11, 3), 21900, ""]]
VALUES = "(VALUES ('007', 'M', '1950-03-14', 1200.5, 0.011), ('É8', 'F', '1948-11-03', 21900, NULL)) t(a, b, c, d, e)"
WORKBOOKS = {"xlsx": lambda rows: workbook({"Data": rows}), "xls": xls, "ods": ods}


def read(content, **options):
    file = content if hasattr(content, "stored") else source(content)
    return read_annuities(file, FileOptions(**options), YEAR_END).drop(columns="line")


def typed(day, number):
    columns = f"c::{day} AS birth_date, d::{number} AS annual_amount, e::{number} AS indexation"
    return parquet(f"SELECT a AS policy_id, b AS sex, {columns} FROM {VALUES}")


def tarred(content):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        entry = tarfile.TarInfo("export/book.csv")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return file.getvalue()


SAVED = {
    "xls": lambda: xls(ROWS),
    "ods": lambda: ods(ROWS),
    "parquet": lambda: typed("DATE", "DOUBLE"),
    "parquet of timestamps and 32-bit floats": lambda: typed("TIMESTAMP_NS", "FLOAT"),
    "parquet of text and decimals": lambda: typed("VARCHAR", "DECIMAL(12, 3)"),
    "tar.gz": lambda: tarred(CLEAN.encode()),
    "gzip in a zip from a Mac": lambda: zip_of({"b.gz": gzip.compress(CLEAN.encode()), "__MACOSX/._b.gz": "x"}),
    "one stray byte": lambda: f"Arrêté\n{CLEAN}".encode().replace("É".encode(), b"\xc9"),
    "doubled line ends": lambda: CLEAN.replace("\n", "\r\r\n"),
    "French headings": lambda: CLEAN.replace(
        HEADER, "N° de contrat,Sexe,Date de naissance (JJ/MM/AAAA),Arrérage annuel (en €),Taux de revalorisation"
    ),
    "titles for sex": lambda: CLEAN.replace("female", "Mme").replace("male", "Monsieur"),
    "percent in the heading": lambda: CLEAN.replace("indexation", "indexation (%)").replace("0.011", "1.1"),
    "per mille in the cell": lambda: CLEAN.replace("0.011", "11 ‰"),
    "day first in eight digits": lambda: CLEAN.replace("1950-03-14", "14031950").replace("1948-11-03", "03111948"),
    "a total with a count": lambda: CLEAN + "TOTAL (2 contrats),-,-,23100.5,\n",
    "a total with no label": lambda: CLEAN + ",,,23100.5,\n,,,,\n",
    "notes with commas": lambda: CLEAN + "Source: policy system, 2024\n(2 rows)\n",
    "a row of units": lambda: CLEAN.replace("\n", "\n,,jj/mm/aaaa,€,\n", 1),
    "a header repeated in capitals": lambda: CLEAN.replace("É8", HEADER.upper() + "\nÉ8"),
}


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("form", SAVED)
def test_each_form_reads_like_the_clean_file(form, large, monkeypatch):
    expected = read(CLEAN)
    monkeypatch.setattr(grid, "LARGE", 0 if large else grid.LARGE)
    pd.testing.assert_frame_equal(read(SAVED[form]()), expected, check_exact=True)


def test_rows_read_in_several_batches_are_joined_in_order(monkeypatch):
    text = HEADER + "".join(f"\n{n},{'MF'[n % 2]},1950-01-0{n % 3 + 1},{n // 4}," for n in range(23))
    expected = read(text)
    monkeypatch.setattr(grid, "_BATCH_CELLS", 20)
    pd.testing.assert_frame_equal(read(text), expected)
    assert expected["annual_amount"].tolist() == [n // 4 for n in range(23)]


@pytest.mark.parametrize("form", WORKBOOKS)
def test_an_error_cell_is_never_a_blank(form):
    with pytest.raises(InputError, match="line 3, column indexation: '#ERROR'"):
        read(WORKBOOKS[form]([*ROWS[:2], [*ROWS[2][:4], "#N/A"]]))
    with pytest.raises(InputError, match="line 3, column policy_id: '#ERROR'"):
        read(WORKBOOKS[form]([*ROWS[:2], ["#N/A", *ROWS[2][1:]]]))


def test_a_formula_that_was_never_worked_out_is_not_a_blank():
    book = workbook({"Data": [*ROWS[:2], [*ROWS[2][:4], "=1/100"]]})
    with pytest.raises(InputError, match="column indexation: '#NOT CALCULATED'"):
        read(edited(book, b"</f><v>0</v>", b"</f><v></v>"))


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    rows = [ROWS[0], ["1", "M", "14/03/1950", 5], ["2", "F", date(1948, 3, 11), 5]]  # typed as 03/11/1948
    with pytest.raises(InputError, match="swapped their day and month"):
        read(workbook({"Data": rows}))
    assert len(read(workbook({"Data": [*rows, ["3", "F", date(1948, 3, 25), 5]]}))) == 3


def test_parquet_keeps_long_ids_and_names_the_faulty_row():
    columns = "9007199254740993 + range AS policy_id, 'F' AS sex, DATE '1950-01-01' AS birth_date"
    assert read(parquet(f"SELECT {columns}, 5 AS annual_amount FROM range(1)"))["policy_id"][0] == "9007199254740993"
    with pytest.raises(InputError, match="line 4, column annual_amount: '-1' is under 0"):
        read(parquet(f'SELECT {columns}, 1 - range AS annual_amount, [1] AS "x""; --" FROM range(3)'))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("indexation", "indexation (%)").replace("0.011", "0.1"), "could be decimals all the same"),
        (CLEAN + "9;female;1948-11-03;5;0\n", "line 4, column sex: the cell is blank"),
        (CLEAN + HEADER + ",agent\n9,F,1950-01-01,5,0,X\n", "more cells than the header"),
        (CLEAN.replace("1950-03-14", "1950-03-13T23:00:00Z"), "the next day's local midnight"),
        (CLEAN.replace("annual_amount", "annual_amount (k€)"), "no heading is 'annual_amount'"),
        (CLEAN.replace("007", "#N/A"), "'#N/A' is a spreadsheet's error"),
        (CLEAN.replace("007", "1.23457E+17"), "lost its last digits"),
        ("".join(f'"{line}"\n' for line in CLEAN.split()), "each row is in one cell"),
        (b"%PDF-1.7\n\x00", "it is a PDF document"),
        ("<!DOCTYPE html><title>Log in</title>", "it is a web page"),
        ('[{"policy_id": 1}]', "it is JSON"),
        (b"7z\xbc\xaf\x27\x1c", "7z, rar or zstd"),
        (zip_of({"[Content_Types].xml": "", "word/document.xml": ""}), "Word document"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "has a password"),
        (b"PAR1\x15 cut short", "cannot be read as Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_what_cannot_be_read_is_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_doubtful_unit_is_an_alarm(journal):
    read(CLEAN.replace("0.011", "0.011%").replace("annual_amount", "Rente (k€)"), columns={"annual_amount": "Rente k"})
    assert "'Rente (k€)' is read in units" in journal.warnings[0]
    assert "no indexation is over 0.011%" in journal.warnings[1]


def test_frequencies_in_words():
    text = CLEAN.replace("indexation", "Périodicité").replace("0.011", "Mensuelle").replace(",\n", ",quarterly\n")
    assert read(text)["payments_per_year"].tolist() == [12, 4]


@given(st.lists(st.text("0123456789.,- €|\xa0", max_size=9), min_size=1, max_size=4), st.sets(st.sampled_from(".,")))
def test_the_quick_numbers_are_those_of_the_careful_parser(cells, marks):
    for cell, quick in zip(cells, usual_numbers(np.array(cells, dtype=object), marks), strict=True):
        assert np.isnan(quick) or quick == parse_number(cell, marks)


@given(st.dates(date(1900, 1, 1), date(2999, 1, 1)), st.sampled_from(["day-first", "month-first"]))
def test_the_quick_dates_are_those_of_the_careful_parser(day, order):
    cells = [f"{day}", f"{day:%d/%m/%Y}" if order == "day-first" else f"{day:%m/%d/%Y}"]
    parser = DateParser({order}, (1900, 1999))
    assert list(parser.usual(np.array(cells, dtype=object))) == [np.datetime64(day)] * 2
    assert list(map(parser, cells)) == [day] * 2
