import shutil
import zipfile

import pytest
from playwright.sync_api import sync_playwright

import orsaflow
from orsaflow.readers.source import Source
from orsaflow.readers.workbook import Workbook
from orsaflow.schemas.catalogue import RESULTS
from support import BOOK, write_study

HOSTILE = "<script>document.title='x'</script><b>=1+1"
# Labels that reach outside their chart.
CLIPPED = """() => [...document.querySelectorAll('svg text')].filter(text => {
    const box = text.getBoundingClientRect(), frame = text.closest('svg').getBoundingClientRect();
    return box.left < frame.left - 2 || box.right > frame.right + 2 || box.top < frame.top - 2
        || box.bottom > frame.bottom + 2;
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        pytest.skip("no Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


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

    shock = example_run["longevity_views"].iloc[-1]["equivalent_shock"]
    assert f"{shock:.1%}" in page.inner_text(".verdict")
    assert page.locator("#answer svg").first.bounding_box()["y"] < 720
    assert "Synthetic data" in page.inner_text(".synthetic")
    assert page.locator("figure").count() == page.locator("figure:has(svg):has(figcaption)").count() >= 7
    assert page.evaluate(CLIPPED) == []

    text = " ".join(page.inner_text("body").split())
    for caution in ("count it twice", "overstates the risk", "cannot replace the 20%"):
        assert caution in text
    assert "SYN0" not in text
    assert not [
        column.name
        for table in RESULTS.values()
        for column in table.columns
        if "_" in column.name and column.name in text
    ]
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_users_text_stays_text_in_the_browser(browser, hostile_run):
    page = browser.new_page()
    page.goto(hostile_run.report.as_uri())
    assert (page.inner_text("h1"), page.title(), page.locator("script, .synthetic").count()) == (HOSTILE, HOSTILE, 0)


def test_users_text_stays_text_in_the_workbook(hostile_run):
    rows = Workbook(Source.load(hostile_run.workbook)).rows("policy_values")
    assert [row[0] for row in rows] == ["policy_id", "=1+1", "{=2+2}"]
    with zipfile.ZipFile(hostile_run.workbook) as archive:
        assert not [name for name in archive.namelist() if b"<f" in archive.read(name) and "worksheets" in name]


def test_the_workbook_has_every_table_but_rows_by_policy(example_run):
    book = Workbook(Source.load(example_run.workbook))
    assert set(example_run) - set(book.sheets) == {"policy_values"}
    rows = book.rows("capital")
    assert [row[2] for row in rows[1:]] == pytest.approx(example_run["capital"]["value"].tolist(), rel=1e-15)
    assert "Synthetic" in rows[0][-1]
