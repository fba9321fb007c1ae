"""The example's workbook, as a reader opens it."""

import re
import zipfile
from xml.etree import ElementTree

import pytest
from python_calamine import CalamineWorkbook


@pytest.fixture(scope="module")
def book(example_run):
    return CalamineWorkbook.from_path(example_run.workbook)


def rows_of(book, sheet):
    return book.get_sheet_by_name(sheet).to_python()


def part(run, book, sheet):
    with zipfile.ZipFile(run.workbook) as archive:
        return archive.read(f"xl/worksheets/sheet{book.sheet_names.index(sheet) + 1}.xml").decode()


def format_of(run, book, sheet, value):
    with zipfile.ZipFile(run.workbook) as archive:
        styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    cells = re.findall(r'<c [^>]*s="(\d+)"><v>([^<]*)', part(run, book, sheet))
    codes = {form.get("numFmtId"): form.get("formatCode") for form in styles.find("{*}numFmts")}
    used = (styles.find("{*}cellXfs")[int(index)] for index, text in cells if abs(float(text) / value - 1) < 1e-14)
    (code,) = {codes[style.get("numFmtId")] for style in used}
    return code


def test_it_opens_on_a_summary_and_the_assumptions(example_run, book):
    assert book.sheet_names[:2] == ["summary", "assumptions"]
    stored = example_run["capital"].query("item == 'scr'")["value"].tolist()
    assert next(row[1:3] for row in rows_of(book, "summary") if row[0] == "SCR") == pytest.approx(stored)
    assert ["Loans", "Basis / Factor", 0.6, "loans.basis.factor"] in rows_of(book, "assumptions")
    assert format_of(example_run, book, "assumptions", 0.2583).endswith("%")


def test_every_link_leads_to_a_sheet_and_every_sheet_has_one(example_run, book):
    pages = "".join(part(example_run, book, sheet) for sheet in book.sheet_names[:3])
    assert set(re.findall(r'location="\'(.*?)\'!A1"', pages)) == set(book.sheet_names) - {"columns"}


@pytest.mark.parametrize("sheet", ["summary", "capital", "orsa", "S.23.01"])
def test_a_ratio_is_a_percentage_even_among_amounts(example_run, book, sheet):
    figures = example_run["capital"].query("rules == '2016'").set_index("item")["value"]
    assert format_of(example_run, book, sheet, figures["solvency_ratio"]) == "0.0%"
    assert sheet == "summary" or format_of(example_run, book, sheet, figures["scr"]) == "#,##0.00"


@pytest.mark.parametrize("table", ["projected_table", "graduated_rates", "experience_table"])
def test_a_mortality_table_is_age_by_year_and_loses_no_rate(example_run, book, table):
    heading, *rows = rows_of(book, table)
    keys, stored = heading.index("age") + 1, example_run[table].drop(columns="run_id").fillna({"year": 0})
    cells = {
        (*row[:keys], 0 if year == "q" else year): q
        for row in rows
        for year, q in zip(heading[keys:], row[keys:], strict=True)
        if q != ""
    }
    assert cells == {tuple(key): q for *key, q in stored.itertuples(index=False)}
