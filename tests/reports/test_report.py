import zipfile

import pytest

import orsaflow
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.workbook import Workbook
from support import BOOK, write_study
from support.reading import faults, printed, text_of

HOSTILE = "<script>document.title='x'</script><b>=1+1"


@pytest.fixture(scope="module")
def hostile_run(prefect_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    study = write_study(folder, book_csv=BOOK.replace("A1", "=1+1").replace("A2", "{=2+2}"))
    return orsaflow.run(study, workspace=folder / "w", overrides={"name": HOSTILE, "report.policy_rows": True})


def test_the_report_opens_offline_with_the_answer_first(browser, example_run):
    page, requests, complaints = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(example_run.report.as_uri())
    assert ([url for url in requests if not url.startswith("data:")], complaints) == ([example_run.report.as_uri()], [])

    ratios = example_run["capital"].query("item == 'solvency_ratio'")["value"].tolist()
    low, high = example_run["longevity_verdict"].iloc[0][["low", "high"]]
    solvency, longevity = page.locator(".verdict").all_inner_texts()
    assert "is {:.1%} under the 2016 rules in force, and {:.1%} under".format(*ratios) in solvency
    assert f"{low:.0%} to {high:.0%}" in longevity
    assert "Synthetic data" in page.inner_text(".synthetic")
    labelled = page.locator("figure:has(figcaption):has(svg :text('Synthetic data'))")
    assert page.locator("figure").count() == labelled.count() >= 15
    assert page.locator("nav a").all_inner_texts() == page.locator(".annexes h2").all_inner_texts()

    text = text_of(page)
    cautions = ("count it twice", "overstates the risk", "cannot replace the 20%", "curve as given", "taken as zero")
    assert [caution for caution in cautions if caution not in text] == []
    assert not [policy for policy in example_run["policy_values"]["policy_id"] if policy in text]
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


@pytest.mark.parametrize("language", ["en", "fr"])
def test_the_example_prints_cleanly(browser, example_run, language):
    assert faults(printed(browser, example_run, language)) == []


def test_the_scr_s_table_and_waterfall_add_up(browser, example_run):
    page = printed(browser, example_run, "en")
    rows = page.locator("table:has-text('The SCR by risk') tbody tr").evaluate_all(
        "rows => rows.map(row => [row.className, +row.cells[1].innerText.replaceAll(',', '').replace('−', '-')])"
    )
    so_far, parts = 0, []
    for style, value in rows:
        if style == "part":
            parts[-1].append(value)
        elif style == "total":
            assert value == pytest.approx(so_far, abs=4)
        else:
            so_far += value
            parts.append([-value])
    assert [sum(module) for module in parts if len(module) > 1] == pytest.approx(
        [0] * sum(len(m) > 1 for m in parts), abs=4
    )

    bars = page.locator("figure:has-text('From the modules') svg svg path[fill]").evaluate_all(
        "bars => bars.map(bar => bar.getBBox()).map(box => [box.x, box.x + box.width])"
    )
    capital = example_run["capital"].query("rules == '2016'").set_index("item")["value"]
    assert bars[0][1] / bars[-1][1] == pytest.approx(capital["scr_market"] / capital["scr"], abs=1e-3)
    assert (bars[1][0], bars[-2][0]) == pytest.approx((bars[0][1], bars[-1][1]), abs=0.2)


def test_users_text_stays_text_in_the_browser(browser, hostile_run):
    page = browser.new_page()
    page.goto(hostile_run.report.as_uri())
    assert (page.inner_text("h1"), page.title(), page.locator("script, .synthetic").count()) == (HOSTILE, HOSTILE, 0)


def test_users_text_stays_text_in_the_workbook(hostile_run):
    rows = Workbook(Source.load(hostile_run.workbook)).rows("policy_values")
    assert [row[1] for row in rows] == ["policy_id", "=1+1", "{=2+2}"]
    with zipfile.ZipFile(hostile_run.workbook) as archive:
        assert not [name for name in archive.namelist() if b"<f" in archive.read(name) and "worksheets" in name]


def test_the_workbook_has_every_table_but_rows_by_policy(example_run):
    book = Workbook(Source.load(example_run.workbook))
    assert set(example_run) - set(book.sheets) == {"policy_values"}
    rows = book.rows("capital")
    assert [row[2] for row in rows[1:]] == pytest.approx(example_run["capital"]["value"].tolist(), rel=1e-15)
    assert "Synthetic" in rows[0][-1]


@pytest.mark.parametrize(
    ("template", "row", "column", "item"),
    [
        ("S.25.01", "R0010", "C0040", "scr_market"),
        ("S.25.01", "R0220", "C0100", "scr"),
        ("S.26.03", "R0200", "C0060", "scr_longevity"),
        ("S.28.01", "R0400", "C0070", "mcr"),
    ],
)
def test_the_templates_cells_are_found_by_their_codes(example_run, template, row, column, item):
    heading, *rows = Workbook(Source.load(example_run.workbook)).rows(template)
    found = {own[0]: own[list(heading).index(column)] for own in rows if own[1] == row}
    assert found == example_run["capital"].query("item == @item").set_index("rules")["value"].to_dict()
