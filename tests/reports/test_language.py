import html
import json
import pickle
import re
from string import Formatter

import pytest

from orsaflow.errors import name_lines
from orsaflow.reports.html import render
from orsaflow.reports.words import figures, language
from orsaflow.reports.words.language import _, catalogues, day, speaking, stored
from orsaflow.sentences import arguments_of, say
from support.wording import bare_words, marked_texts, said_sentences, untranslated, warnings_without_id, without_id

FRENCH = {english: french for entries in catalogues().values() for english, french in entries.items()}


def test_every_text_in_the_source_has_its_french():
    assert [(file, text) for file, text in marked_texts() if text not in FRENCH] == []
    assert list(bare_words()) == []


def test_every_warning_has_an_id():
    assert warnings_without_id() == []
    assert without_id('def f():\n warn(say("a", "A."))\n warn(f"{x}.")\n text = "B."\n warn(text)') == [3, 5]


def test_every_id_is_one_sentence_whose_french_fills_the_same_places():
    def places(text):
        return {name for _text, name, _spec, _conversion in Formatter().parse(text) if name}

    sentences = set(said_sentences())
    assert len(dict(sentences)) == len(sentences)
    assert {id: places(english) for id, english in sentences} == {
        id: places(own) for id, own in language.said().items()
    }


def test_a_warning_is_translated_by_its_id_with_its_figures_and_inner_sentences(monkeypatch):
    monkeypatch.setitem(language.said(), "test", "{file}, {lines} : {deaths} décès ({sex}).")
    english = "{file}, {lines}: {deaths:,.1f} {sex} deaths."
    message = say("test", english, file="{a}.csv", lines=name_lines(range(1, 9)), deaths=1234.5, sex="male")
    assert message == "{a}.csv, lines 1, 2, 3, 4, 5, 6 and 2 more: 1,234.5 male deaths."
    row = {"message": message, "id": "test", "arguments": json.dumps(arguments_of(pickle.loads(pickle.dumps(message))))}
    with speaking("fr"):
        french = " ".join(language.warning(row).split())
    assert french == "{a}.csv, lignes 1, 2, 3, 4, 5, 6 et 2 autres : 1 234,5 décès (hommes)."


def test_a_warning_s_amounts_are_rounded_in_the_report_and_whole_elsewhere(monkeypatch):
    monkeypatch.setitem(language.said(), "outer", "Ligne {line} : {inner}, puis {gain}.")
    monkeypatch.setitem(language.said(), "inner", "{loss} en moins")
    inner = say("inner", "{loss:money} less", loss=37_249_000.4)
    message = say("outer", "Line {line}: {inner}, then {gain:money}.", line=12, inner=inner, gain=12)
    row = {"message": message, "id": "outer", "arguments": json.dumps(arguments_of(message))}
    with figures.amounts_in("EUR"):
        assert language.warning(row) == "Line 12: 37,249,000 less, then 12."
        assert language.warning(row, figures.money) == "Line 12: €37.2m less, then €12.00."
        with speaking("fr"):
            assert (
                " ".join(language.warning(row, figures.money).split()) == "Ligne 12 : 37,2 M€ en moins, puis 12,00 €."
            )


@pytest.mark.parametrize(
    ("count", "english", "french"),
    [
        (0, "0 warnings", "0 avertissement,"),
        (1, "1 warning.", "1 avertissement,"),
        (2, "2 warnings", "2 avertissements"),
    ],
)
def test_plurals_follow_each_language_s_rule(count, english, french):
    text = "This run raised {count} {count:warning|warnings}. Read {count:it|them} before signing."
    assert english in _(text, count=count)
    with speaking("fr"):
        assert french in _(text, count=count)


def test_a_warning_has_its_plural_from_its_count_however_written():
    assert [say("x", "{n:,} {n:row|rows}", n=n) for n in (1, 1001)] == ["1 row", "1,001 rows"]


@pytest.mark.parametrize(
    ("currency", "amounts", "english", "french"),
    [
        ("EUR", (37_249_000,), "€37.2m", "37,2 M€"),
        ("EUR", (-8_460_000,), "−€8.5m", "−8,5 M€"),
        ("EUR", (1_134_000,), "€1.13m", "1,13 M€"),
        ("EUR", (999_800,), "€1.00m", "1,00 M€"),
        ("GBP", (330_400,), "£330k", "330 k£"),
        ("CHF", (1_243_400_000,), "CHF 1,243m", "1 243 M CHF"),
        ("USD", (12_440_000_000,), "$12.4bn", "12,4 Md$"),
        ("EUR", (4_250.4,), "€4,250", "4 250 €"),
        ("EUR", (400_000, 205e6), "€0.4m", "0,4 M€"),
        ("EUR", (30_000, 205e6), "€30.0k", "30,0 k€"),
        ("EUR", (-1e-6, 205e6), "€0.0m", "0,0 M€"),
        ("EUR", (0,), "€0", "0 €"),
        ("", (37_249_000,), "37.2m", "37,2 M"),
        ("EUR", (float("nan"),), "–", "–"),
    ],
)
def test_an_amount_is_rounded_and_carries_its_currency(currency, amounts, english, french):
    with figures.amounts_in(currency):
        assert " ".join(figures.money(*amounts).split()) == english
        with speaking("fr"):
            assert " ".join(figures.money(*amounts).split()) == french


def test_a_warning_of_format_0001_keeps_the_user_s_own_words():
    warning = "male 1.5.csv, lines 2, 3 and 1,200 more: implausible dates. These rows count in full."
    with speaking("fr"):
        assert " ".join(stored(warning).split()) == (
            "male 1.5.csv, lignes 2, 3 et 1 200 autres : Dates invraisemblables. Ces lignes comptent intégralement."
        )
        assert stored("a.csv, line 2: something new.").endswith("[en anglais]")


def test_no_word_of_the_example_s_report_is_left_in_english(example_run):
    assert untranslated(example_run) == set()


def test_a_word_left_in_english_is_found(example_run, monkeypatch):
    monkeypatch.delitem(language._french(), "Spot rate")
    assert untranslated(example_run) == {"Spot rate"}


def test_the_catalogues_agree_with_each_other_and_fill_the_same_places():
    def places(text):
        return {name for _text, name, _spec, _conversion in Formatter().parse(text) if name}

    for file, entries in catalogues().items():
        for english, french in entries.items():
            assert (file, french) == (file, FRENCH[english])
            assert places(french) == places(english), english


@pytest.mark.parametrize(
    ("write", "english", "french"),
    [
        (lambda: figures.amount(-1234567.8), "−1,234,568", "−1 234 568"),
        (lambda: figures.amount(-0.00001), "0.0000", "0,0000"),
        (lambda: figures.percent(12.345), "1,234.5%", "1 234,5 %"),
        (lambda: figures.points(0.1234), "+12.3 pts", "+12,3 pts"),
        (lambda: day("2026-08-01"), "1 August 2026", "1er août 2026"),
        (lambda: figures.listed([2020, 2021, 2022]), "2020, 2021 and 2022", "2020, 2021 et 2022"),
        (lambda: _("{key}: {value}", key="{x}", value="a: 1.5"), "{x}: a: 1.5", "{x} : a: 1.5"),
    ],
)
def test_figures_and_dates_follow_the_language(write, english, french):
    with speaking("fr"):
        assert " ".join(write().split()) == french
    assert write() == english


def test_a_stored_sentence_is_translated_whole_or_marked_as_english():
    known = "Its fit failed at 1,200 of the 2,000 origins."
    with speaking("fr"):
        assert " ".join(stored(known).split()) == "Son ajustement a échoué à 1 200 des 2 000 origines."
        assert stored(f"{known} Nobody wrote this.") == f"{known} Nobody wrote this. [en anglais]"
    assert stored(known) == known


def test_both_languages_give_the_same_figures(example_run):
    def cells(spoken):
        found = re.findall(r'<td class="n">(.*?)</td>', html.unescape(render(example_run, spoken)))
        return [re.sub(r"[^\d−±]", "", cell) for cell in found]

    assert cells("fr") == cells("en")
