"""Any input gives a frame or our own error. Seeded; set FUZZ_EXAMPLES for a longer search."""

import copy
import os
import re
from datetime import date
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orsaflow.errors import InputError, OrsaflowError
from orsaflow.readers.cells import grid
from orsaflow.readers.cells.dates import DateParser
from orsaflow.readers.cells.numbers import parse_number
from orsaflow.readers.cells.words import Unreadable
from orsaflow.readers.preview import read_as
from orsaflow.readers.study import parse_settings, read_study
from orsaflow.schemas.study import Study
from support import SECTIONS, source, workbook, write_study
from support.samples import TABLES, TEXTS, WORKBOOKS
from support.saved import ods, parquet, parts_of, xls, zip_of

fuzzed = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 200)))
ODD = [
    *("", " ", ".", "-", "NaN", "inf", "1e999", "9" * 30, "-1", "0", "1", "1.5", "1,200", "150", "2020", "110+", "5%"),
    *("Total", "#N/A", "age", "sex", "year", "q", "male", "Année", "Sexe masculin", "٣", "²", "\u2028", '"', "a b"),
    *("0001-01-01", "9999-12-31", "31/02/2020", "01/02/03", "1914-", "EUR_99_99_2024_", "=1+1"),
]
CELLS = st.one_of(
    st.sampled_from(ODD),
    st.sampled_from([-1, 0, 1, 0.5, 2, 121, 1950, 2020, 100_000, 1e300, 1e-300, True, date(1950, 1, 2)]),
    st.text(max_size=5),
)
PLACES = st.integers(0, 10**4)


def outcome(file, name):
    try:
        frame = read_as(file, name.split()[0], {})
    except InputError as error:
        return str(error)
    assert len(frame)
    return frame.to_csv()


@pytest.mark.parametrize("name", {**TEXTS, **WORKBOOKS})
def test_the_samples_are_sound(name):
    file = source(TEXTS[name]) if name in TEXTS else workbook(WORKBOOKS[name])
    assert len(read_as(file, name.split()[0], {})) > 1


@fuzzed
@given(
    st.sampled_from(list(TEXTS)),
    st.lists(st.tuples(PLACES, CELLS | st.sampled_from(';,\t\n\r"')), min_size=1, max_size=3),
)
def test_edited_text_reads_alike_with_either_parser(name, edits):
    pieces = re.split(r"([;\n<>\"]| +)", TEXTS[name])
    for place, cell in edits:
        pieces[place % len(pieces)] = str(cell)
    content = "".join(pieces).encode(errors="replace")
    careful = outcome(source(content), name)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grid, "LARGE", 0)
        assert outcome(source(content), name) == careful


@fuzzed
@given(st.sampled_from(list(WORKBOOKS)), st.lists(st.tuples(PLACES, PLACES, st.none() | CELLS), min_size=1, max_size=3))
def test_edited_cells(name, edits):
    sheets = copy.deepcopy(WORKBOOKS[name])
    rows = [row for own in sheets.values() for row in own]
    for at, column, cell in edits:
        row = rows[at % len(rows)]
        column %= len(row) + 1
        row[column : None if cell is None else column + 1] = [] if cell is None else [cell]
    assert outcome(workbook(sheets), name)


@pytest.fixture(scope="module")
def binaries():
    rows = TABLES["annuities"]
    columns = "'7' AS policy_id, 'F' AS sex, DATE '1950-01-01' AS birth_date, 5.5::DOUBLE AS annual_amount"
    return [xls(rows), ods(rows), workbook({"Data": rows}), parquet(f"SELECT {columns}")]


@fuzzed
@given(st.integers(0, 3), st.booleans(), PLACES, st.integers(0, 4), st.binary(max_size=4))
def test_damaged_bytes(binaries, which, inside, place, cut, noise):
    def damaged(content):
        at = place % len(content)
        return content[:at] + noise + content[at + (cut if inside else len(noise)) :]

    file = binaries[which]
    if inside and file.stored.startswith(b"PK"):  # or the archive's checksum would catch it all
        parts = parts_of(file)
        part = next(name for name in parts if name.endswith(("content.xml", "sheet1.xml")))
        content = zip_of(parts | {part: damaged(parts[part])})
    else:
        content = damaged(file.stored)
    assert outcome(source(content), "annuities")


@fuzzed
@given(st.text("0123456789 ./-,:TZeE+%€()mars٣", max_size=22) | st.text(max_size=8), st.sets(st.sampled_from(".,")))
def test_a_cell_gives_a_value_or_a_cause(text, marks):
    for parse in (lambda: parse_number(text, marks, True), lambda: DateParser({"day-first"}, (1914, 2024))(text)):
        try:
            value = parse()
        except Unreadable:
            continue
        assert isinstance(value, date) or abs(value) < float("inf")


VALUES = [
    *(
        "0",
        "-1",
        "3",
        "0.5",
        "1e308",
        "nan",
        "inf",
        "9" * 30,
        "true",
        '""',
        '"x"',
        '"."',
        '"~$book.xlsx"',
        '"a\\u0000b"',
    ),
    *("[]", "[[]]", "[1]", "[2, 1]", "[1, 2, 3]", '["x"]', "[0.5, 1]", "{}", "{ a = 1 }", "{ sex = '' }", "[{}]"),
    *("2024-12-31", "0001-01-01", "2024-12-31T12:00:00Z", "12:00:00", '"{year-999}"', f'"{"x" * 5000}"'),
]


def keys_of(section, prefix=""):
    for name, field in section.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if hasattr(kind, "model_fields"):
                yield from keys_of(kind, f"{prefix}{name}.")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(
        tmp_path_factory.mktemp("study"), SECTIONS + "[shock]\nbands = [0]\nmean = [0.01]\nsd = [0.01]\n"
    )


@fuzzed
@given(
    st.sampled_from(list(keys_of(Study))),
    st.sampled_from(VALUES),
    PLACES,
    st.just("") | st.text('[]"=.\\\n#a1', max_size=2),
)
def test_any_value_of_any_key_gives_a_study_or_its_faults(study, key, value, place, noise):
    text = study.read_text()
    at = place % len(text)
    edited = source(text[:at] + noise + text[at:], str(study))
    try:
        assert read_study(edited, parse_settings([f"{key}={value}"])).valuation_date.year >= 1800
    except OrsaflowError as error:
        said = str(error)
    else:
        return
    assert said.endswith(".")
