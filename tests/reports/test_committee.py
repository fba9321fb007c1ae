"""The pages that a committee reads, and the frame of the annexes."""

import json
import re

import jinja2
import pytest

from orsaflow.errors import InputError
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.workbook import Workbook
from orsaflow.reports.compiled import CompiledTemplates
from orsaflow.reports.sections.firm import firm_of
from orsaflow.reports.words.figures import money
from support import SECTIONS, write_study
from support.plain import run_plainly
from support.reading import faults, on_paper, printed, text_of

FIRM = 'Mutuelle "A\\B" </style><script>x</script>'
PROFILE = "We bear <b>longevity</b>\nrisk. {{ 1 + 1 }} {x}\n\nAbove all:\n- rates <caption>\n- =1+1"
ASSETS = "asset_id,kind,market_value\nS,equity_type_1,3000000\nC,cash,3000000\n"
BOOK = "policy_id,sex,birth_date,annual_amount\nA1,male,1955-06-30,120000\nA2,female,1950-03-31,100000\n"
ORSA = """[assets]\nfile = "assets.csv"\n[orsa]\nyears = 2\ndefault_stresses = false
stresses = { mild = { equity = 0.01 }, crash = { equity = 0.7 }, ruin = { equity = 0.9, longevity = 0.3 } }\n"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("committee")
    keys = {"firm": FIRM, "currency": "gbp", "risk_profile": PROFILE, "actions": "Sell.", "conclusion": "Agreed."}
    study = write_study(folder, SECTIONS + ORSA, assets_csv=ASSETS, book_csv=BOOK)
    return run_plainly(study, folder, {f"report.{key}": text for key, text in keys.items()}, report=True)


@pytest.fixture(scope="module")
def page(browser, run):
    return printed(browser, run, "en")


def test_the_firm_s_own_text_stays_text(page):
    assert (page.inner_text(".firm"), page.locator("script").count(), faults(page)) == (FIRM, 0, [])
    profile = page.locator("#position blockquote")
    assert profile.locator("p").all_inner_texts() == ["We bear <b>longevity</b> risk. {{ 1 + 1 }} {x}", "Above all:"]
    assert profile.locator("li").all_inner_texts() == ["rates <caption>", "=1+1"]
    assert (text_of(page, "#plan blockquote"), text_of(page, "#approval blockquote")) == ("Sell.", "Agreed.")


def test_the_committee_s_amounts_are_rounded_and_the_annexes_whole(page, run):
    assets = run["capital"].query("item == 'assets'")["value"].iloc[0]
    assert (assets, money(assets)) == (6e6, "6.0m")
    assert "Assets £6.0m" in text_of(page, "#position")
    assert "Assets 6,000,000" in text_of(page, "#solvency")
    assert not re.search(r"\d,\d{3},\d{3}", " ".join(page.locator("body > section").all_inner_texts()))


def test_it_counts_the_stresses_that_breach_the_scr(browser, run):
    lowest = run["orsa"].groupby("scenario")["solvency_ratio"].min()
    assert set(lowest.index[lowest < 1]) == {"crash", "ruin"}
    assert "Le SCR n’est plus couvert dans 2 scénarios sur 3." in text_of(printed(browser, run, "fr"), "#answer")


def test_tables_and_figures_are_numbered_and_references_lead_to_their_annex(page):
    def numbers(within, kind):
        return [text.split()[1] for text in page.locator(f"{within} {kind} > b").all_inner_texts()]

    for kind in ("caption", "figcaption"):
        assert numbers("body > section", kind) == [
            f"{n + 1}." for n in range(page.locator(f"body > section {kind}").count())
        ]
        assert numbers("#orsa", kind) == [f"C.{n + 1}." for n in range(page.locator(f"#orsa {kind}").count())]
    references = page.locator("a.see").all()
    assert len(references) >= 4
    for reference in references:
        assert page.inner_text(f"{reference.get_attribute('href')} h2").startswith(f"{reference.inner_text()}. ")


def test_every_page_has_the_footer(page, run):
    pages = on_paper(page)
    for number, sheet in enumerate(pages, 1):
        assert 'Mutuelle "A\\B" </style>' in sheet.text
        assert f"{run.id} · {number} / {len(pages)}" in sheet.text


@pytest.mark.parametrize("language", ["en", "fr"])
def test_the_example_has_four_to_six_pages_for_the_committee_and_none_half_empty(browser, example_run, language):
    pages = on_paper(printed(browser, example_run, language))
    committee = [sheet for sheet in pages if not sheet.text.startswith("Annexes")]
    assert 4 <= len(committee) <= 6
    assert [n for n, sheet in enumerate(pages[:-1], 1) if sheet.filled < 0.55 and n != len(committee)] == []


@pytest.mark.parametrize(
    ("of_curve", "given", "currency"),
    [("EUR", None, "EUR"), ("Euro", None, "EUR"), ("chf", None, "CHF"), ("Poland", None, ""), ("Poland", "PLN", "PLN")],
)
def test_the_currency_is_the_curve_s_where_that_is_a_code(run, monkeypatch, of_curve, given, currency):
    study = {"curve": {"currency": of_curve}, "report": {"language": "en"} | ({"currency": given} if given else {})}
    monkeypatch.setitem(run.record, "study", json.dumps(study))
    assert firm_of(run).currency == currency


def test_a_sign_is_refused_as_a_currency(tmp_path):
    with pytest.raises(InputError, match=r"report.currency.*three letters"):
        run_plainly(write_study(tmp_path, SECTIONS + '[report]\ncurrency = "€"\n'), tmp_path)


def test_the_workbook_s_summary_has_the_firm_s_name_as_text(run):
    assert FIRM in [row[0] for row in Workbook(Source.load(run.workbook)).rows("summary")]


def test_a_compiled_template_is_used_again_unless_it_is_damaged_or_cannot_be_kept(tmp_path, monkeypatch):
    def drawn(text):
        templates = jinja2.Environment(loader=jinja2.DictLoader({"a": text}), bytecode_cache=CompiledTemplates())
        compile, compiled = templates.compile, []
        templates.compile = lambda *source: compiled.append(source) or compile(*source)
        return templates.get_template("a").render(), len(compiled)

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert [drawn("{{ 1 }}"), drawn("{{ 1 }}"), drawn("{{ 2 }}")] == [("1", 1), ("1", 0), ("2", 1)]
    (kept,) = tmp_path.rglob("orsaflow-*")
    kept.write_bytes(kept.read_bytes()[:25])
    assert drawn("{{ 2 }}") == ("2", 1)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    assert drawn("{{ 2 }}") == ("2", 1)
