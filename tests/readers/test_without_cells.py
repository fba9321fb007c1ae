"""What may leave the workspace: file, line, column and cause, and no cell."""

import copy
import re

import pytest

from orsaflow.errors import Fault, InputError
from orsaflow.plans.check import check_study
from orsaflow.readers.preview import read_as
from support import BOOK, source, workbook, write_study
from support.samples import TEXTS, WORKBOOKS

PERSONAL = ("Dupont", "Zoé d'Arc", "1931-07-23", "987654321987654321.5")
TRACE = re.compile(r"(?i)dupont|zo[eé]|\barc\b|1931|98765")


def told(file, kind="annuities", **settings):
    with pytest.raises(InputError) as refused:
        read_as(file, kind, settings)
    return refused.value


def test_the_place_and_the_cause_are_told_and_the_terminal_keeps_the_cell():
    error = told(source(BOOK.replace("sex", "Sexe") + "A3,Dupont,31/02/1931,-98765\nA4,Zoé,1950-01-01,1\n", "book.csv"))
    assert error.without_cells().splitlines() == [
        "book.csv, lines 4, 5, column sex: … is not a known value (likewise …). "
        "Write male or female, homme or femme, or M, H or F.",
        "book.csv, line 4, column birth_date: … is not a date. Write it as 1950-03-14 or 14/03/1950.",
        "book.csv, line 4, column annual_amount: … is under …. Correct it.",
        "`orsaflow check` gives the cells that are left out here.",
    ]
    assert TRACE.findall(str(error)) == ["Dupont", "Zoé", "1931", "98765"]


def test_a_row_of_data_is_not_told_as_headings():
    error = told(source("Dupont,female,1931-07-23,98765\nZoé,male,1931-01-02,98765\n"))
    assert "line 1: it has no row of headings" in error.without_cells()
    assert not re.search(f"{TRACE.pattern}|male", str(error))


def test_an_age_that_gives_a_birth_date_away_is_not_told(tmp_path):
    with pytest.raises(InputError, match="such as 124") as refused:
        check_study(write_study(tmp_path, book_csv=BOOK + "A3,male,1900-06-01,1\n"))
    assert "has no rate for this generation at its age today, such as …." in refused.value.without_cells()


def test_a_reader_that_takes_no_care_tells_no_cell():
    error = InputError(Fault("new.csv", "Dupont, born 1931-07-23, is not a date", "Ask Zoé", [7], "dupont"))
    assert error.without_cells().startswith("new.csv, line 7, column …: …, is not a date. ….")


def test_a_fault_of_the_study_is_told_whole(tmp_path):
    with pytest.raises(InputError, match="nearest known one is flat") as refused:
        check_study(write_study(tmp_path), {"curve.flatt": 0.02})
    assert refused.value.without_cells() == str(refused.value)


def spoilt(name):
    """The sample with one personal cell, at places spread over its head and its rows."""
    if name in TEXTS:
        pieces = re.split(r"([;\n<>\"]| +)", TEXTS[name])
        places = [at for at in range(0, len(pieces), 2) if pieces[at]]
        for turn, at in enumerate(places[:30] + places[-8:]):
            yield source("".join([*pieces[:at], PERSONAL[turn % 3], *pieces[at + 1 :]]))
        yield source("".join([*pieces[: places[-1]], PERSONAL[3], *pieces[places[-1] + 1 :]]))
        return
    for at in range(-3, 3):
        sheets = copy.deepcopy(WORKBOOKS[name])
        for rows in sheets.values():
            row = rows[at % len(rows)]
            row[1:] = [PERSONAL[column % 4] for column in range(len(row) - 1)]
        yield workbook(sheets)


@pytest.mark.parametrize("name", {**TEXTS, **WORKBOOKS})
def test_no_reader_tells_a_cell_in_an_error_or_a_warning(name, journal):
    refusals = []
    for file in spoilt(name):
        try:
            read_as(file, name.split()[0], {})
        except InputError as error:
            refusals.append(error.without_cells())
    assert refusals
    warnings = [warning for warning in journal.warnings if "columns are not used" not in warning]  # real headings
    assert [message for message in refusals + warnings if TRACE.search(message)] == []
