"""Whatever a user writes stays text, from the files to every place where it is shown."""

import csv
import io
import json
import os
import re
import zipfile
from html.parser import HTMLParser

import pytest
from prefect.client.orchestration import get_client

import orsaflow
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.workbook import Workbook
from support import SECTIONS

IDS = ["=1+1", "<script>alert(1)</script>", "'; drop table runs; --", "@SUM(A1)", "../../up", "{{ 7*7 }}", "007", "NA"]
NAME = "../../=1+1 <script>x</script>'; drop table runs; -- `[a](http://a.invalid)` {{ 7*7 }} [/red] $\\x$"
GROUPS = ["<img src=x onerror=alert(1)>", "=1+1 | $\\x$ [a](http://a.invalid)"]
BOOK = "'; drop table runs; -- =1+1.csv" if os.name == "nt" else "<img src=x>'; drop table runs; -- *.csv"


def write(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


@pytest.fixture(scope="module")
def run(prefect_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile") / "a" / "it's here"
    folder.mkdir(parents=True)
    header = ["policy_id", "sex", "birth_date", "annual_amount", "<script>unused</script>"]
    rows = [[own, "F", "1950-03-14", 100, ""] for own in IDS]
    write(folder / BOOK, [header, *rows, ["x", "=cmd|<script>", "1950-03-14", 100, ""]])
    counts = [[age, age - 50, 1000, group] for age in range(60, 70) for group in GROUPS]
    write(folder / "lives.csv", [["age", "deaths", "exposure", "<b>group"], *counts])
    sections = SECTIONS.replace('"book.csv"', json.dumps(BOOK)) + 'invalid_rows = "set-aside"\n'
    sections += '[experience]\nfile = "lives.csv"\nby = ["<b>group"]\nmethods = ["proportional"]\n'
    study = f"name = {json.dumps(NAME)}\nvaluation_date = 2024-12-31\n{sections}[report]\npolicy_rows = true\n"
    (folder / "study.toml").write_text(study, encoding="utf-8")
    return orsaflow.run(folder / "study.toml", workspace=folder / "w")


def test_in_the_warehouse_and_on_the_terminal(run, command):
    assert (run.record["name"], sorted(run["policy_values"]["policy_id"])) == (NAME, sorted(IDS))
    workspace = ("--workspace", run.report.parents[2])
    _, shown, _ = command("show", "policy_values", "--format", "csv", *workspace)
    assert sorted(row["policy_id"] for row in csv.DictReader(io.StringIO(shown))) == sorted(IDS)
    assert NAME in command("runs", *workspace)[1]
    assert command("show", "capital", "--run", "' or 1=1; --", *workspace)[0] == 1


def test_in_paths(run):
    workspace = run.report.parents[2]
    outside = {path.name for path in workspace.parents[2].rglob("*") if not path.is_relative_to(workspace)}
    assert outside == {"a", "it's here", BOOK, "lives.csv", "study.toml"}
    assert all(re.fullmatch(r"[\w.-]+", path.name) for path in workspace.rglob("*"))


def test_in_every_page(run):
    for path in run.report.parent.glob("*.html"):
        tags, words, page = [], [], HTMLParser()
        page.handle_starttag = lambda tag, attributes, tags=tags: tags.append((tag, dict(attributes)))
        page.handle_data = words.append
        page.feed(path.read_text(encoding="utf-8"))
        assert not [tag for tag, own in tags if tag == "script" or own.get("src") == "x" or "a.invalid" in str(own)]
        assert NAME in "".join(words)
    assert "&lt;script&gt;unused" in run.report.read_text(encoding="utf-8")


def test_in_the_workbook(run):
    book = Workbook(Source.load(run.workbook))
    cells = {cell for sheet in book.sheets for row in book.rows(sheet) for cell in row}
    assert {NAME, *IDS, *GROUPS} <= cells
    with zipfile.ZipFile(run.workbook) as archive:
        sheets = b"".join(archive.read(name) for name in archive.namelist() if "worksheets/sheet" in name)
    assert not re.search(rb"<f[ >]|a\.invalid[^<]*Target|<hyperlink [^>]*r:id", sheets)


def test_in_the_artifacts(run):
    with get_client(sync_client=True) as client:
        (page,) = (own.data for own in client.read_artifacts() if own.key == "headline" and run.id in own.data)
    assert "drop table runs" in page
    assert not re.search(r"[<]|a\.invalid|drop table", re.sub(r"`[^`\n]*`", "", page))  # outside code spans
