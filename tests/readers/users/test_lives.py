import random

import pytest

from orsaflow import cores
from orsaflow.actuarial.experience.quality import doubts
from orsaflow.errors import InputError
from orsaflow.readers.cells import grid
from orsaflow.readers.users.lives import read_lives
from orsaflow.schemas.study.experience import Experience
from support import YEAR_END, source

HEADER = "policy_id,birth_date,entry_date,exit_date,status\n"
GOOD = "1,1950-01-01,2010-01-01,2015-06-30,death\n"


def read(text, **options):
    return read_lives(source(text), Experience(file="x", **options).lives_file(), YEAR_END)


def test_the_three_forms_are_told_by_their_columns():
    dates = read(
        "Sexe;Date de naissance;Date d'entrée;Date de sortie;Statut\n"
        "H;14/03/1950;01/02/2010;;En cours\nF;14/03/1950;01/02/2010;02/02/2012;DÉCÈS\n",
        death="décès",
    )
    assert dates.frame[["sex", "outcome"]].to_numpy().tolist() == [["male", "other"], ["female", "death"]]
    ages = read("entry_age,exit_age,status,Product\n60,61.5,1.0,A\n60,62,-1,\n", death=1, lapse="-1", by=["Product"])
    assert (ages.form.name, list(ages.frame["outcome"]), list(ages.groups["Product"])) == (
        "lives_by_ages",
        ["death", "lapse"],
        ["A", "(blank)"],
    )
    counts = read("age,deaths,exposure\n60,1.5,100\n")
    assert counts.form.validate(counts.frame).iloc[0].dropna().tolist() == [2, "total", 60, 1.5, 100]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (" " + GOOD, "a copy of an earlier one"),
        ("2,1950-01-01,2010-01-01,2009-12-31,other\n", "exit is before the entry"),
        ("2,1950-01-01,1949-01-01,,other\n", "entry is before the birth"),
        ("2,1950-01-01,2010-01-01,,death\n", "death has no date"),
    ],
)
def test_an_invalid_row_is_refused_or_set_aside(row, cause, journal):
    with pytest.raises(InputError, match=f"line 3.*{cause}"):
        read(HEADER + GOOD + row)
    lives = read(HEADER + GOOD + row, invalid_rows="set-aside")
    assert (lives.rows_read, len(lives.frame), list(lives.set_aside.values())) == (2, 1, [1])
    assert cause in journal.rejected["file.csv", 3]


def test_without_ids_or_with_any_other_cell_nothing_is_a_copy():
    assert len(read(HEADER + GOOD[1:] * 2).frame) == 2
    assert (
        len(read(HEADER.replace("\n", ",note\n") + GOOD.replace("\n", ",a\n") + GOOD.replace("\n", ",b\n")).frame) == 2
    )


def test_a_file_in_which_nobody_dies_names_its_statuses():
    with pytest.raises(InputError, match="no status is 'death'; the file has 'D'"):
        read(HEADER + GOOD.replace("death", "D"))


@pytest.mark.parametrize("word", ["Décès", "DECEDEE", "deceased"])
def test_the_default_death_has_other_spellings_unless_the_file_uses_it(word, journal):
    other = f"2,1950-01-01,2010-01-01,2012-01-01,{word}\n"
    assert list(read(HEADER + other).frame["outcome"]) == ["death"]
    assert f"{word!r} is read as that" in journal.warnings[0]
    assert list(read(HEADER + GOOD + other).frame["outcome"]) == ["death", "other"]


def test_a_second_spelling_of_death_is_an_alarm_until_it_is_listed(journal):
    text = HEADER + GOOD + "".join(f"{n},1950-01-01,2010-01-01,2012-01-01,Death - accident\n" for n in range(2, 7))
    assert list(read(text, death=["death", "death - accident"]).frame["outcome"]) == ["death"] * 6
    assert not journal.warnings
    read(text)
    assert "'Death - accident' count as no death" in journal.warnings[0]


def test_a_status_in_free_text_is_an_alarm_that_names_nobody(journal):
    read(HEADER + GOOD + "2,1950-01-01,2010-01-01,2012-01-01,Décès de M. Dupont\n")
    assert "the statuses '…deces…' count as no death" in journal.warnings[0]


def test_counts_by_group_of_ages_are_refused():
    with pytest.raises(InputError, match="starts of groups"):
        read("age,deaths,exposure\n60,1,100\n65,2,100\n70,3,100\n")


def test_an_exit_with_no_status_is_a_warning(journal):
    read(HEADER + GOOD + "2,1950-01-01,2010-01-01,,\n3,1950-01-01,2010-01-01,2012-01-01,\n")
    assert journal.warnings == ["file.csv, line 4: the exit has no status, and counts as no death."]


def test_doubtful_rows_are_counted_and_named(journal):
    rows = (
        GOOD + "1,1950-01-01,2015-06-30,,\n1,1950-01-01,2000-01-01,2009-12-31,\n2,1950-03-01,2010-01-01,5009-01-01,\n"
    )
    rows += "3,1950-03-02,2010-01-01,2010-01-01,death\n" + "".join(
        f"x{n},{1930 + n}-07-01,2010-01-01,,\n" for n in range(30)
    )
    assert list(doubts(read(HEADER + rows).frame, "file.csv", YEAR_END).values()) == [1, 1, 30, 1, 0]
    assert "line 3: spells that overlap" in " ".join(journal.warnings)


def test_repeats_are_counted_across_blocks_of_rows(monkeypatch):
    monkeypatch.setattr(cores, "ROWS_AT_ONCE", 64)
    draw = random.Random(1).choice
    rows = [f"{draw(range(50, 70))},{draw([71, 72.5])},{draw('01')},{draw(['', 0, 9])}\n" for _ in range(300)]
    assert read("entry_age,exit_age,status,amount\n" + "".join(rows), death=1).repeated == len(rows) - len(set(rows))


@pytest.mark.parametrize("again", ["P7", "P7 ", "P7\t", "P7\xa0"])
def test_a_large_file_knows_an_id_that_comes_again_padded(again, monkeypatch):
    monkeypatch.setattr(grid, "LARGE", 0)
    rows = "".join(f"P{number},60,61,0\n" for number in range(1500))
    policy = read(f"policy_id,entry_age,exit_age,status\n{rows}{again},62,63,1\n", death=1).frame["policy"]
    assert (policy.nunique(), policy.iloc[-1]) == (1500, policy[7])
