import csv
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support import BOOK, write_study


def python(*words, **environment):
    return subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, env=os.environ | environment
    )


def test_init_writes_a_study_that_passes_its_check_and_never_overwrites(command, tmp_path):
    assert command("init", tmp_path)[0] == 0
    assert "no fault" in command("check", tmp_path / "study.toml")[1]
    (tmp_path / "study.toml").write_text("mine")
    assert "Nothing was written" in command("init", tmp_path)[2]
    assert (tmp_path / "study.toml").read_text() == "mine"


def test_read_prints_what_was_understood(command, tmp_path):
    (tmp_path / "a.csv").write_text("policy_id;sex;birth_date;annual_amount\n01;H;03/04/1950;1,5\n")
    status, out, _ = command("read", tmp_path / "a.csv", "--as", "annuities", "--set", "dates=day-first")
    assert (status, out.splitlines()[1]) == (0, "01,male,1950-04-03,1.5,1,arrears,0.0,,,0.0,,,,")
    assert command("read", "TH00-02", "--as", "table")[1].startswith("age,q\n0,0.00489\n")


def test_show_keeps_every_digit(command, example_run):
    where = ("--workspace", example_run.report.parents[2])
    values = example_run["capital"]["value"].tolist()
    _, out, err = command("show", "capital", "--format", "csv", *where)
    assert [float(row["value"]) for row in csv.DictReader(io.StringIO(out))] == values
    assert "Synthetic" in err
    out = command("show", "capital", "--format", "json", "--run", example_run.id[:-2], *where)[1]
    assert [row["value"] for row in json.loads(out)] == values
    assert f"{values[0]:,.0f}" in command("show", "capital", *where)[1]
    assert "nearest known one is capital" in command("show", "capitol", *where)[2]
    assert re.search(f"{example_run.id} .* completed", command("runs", *where)[1])


def test_show_does_not_invent_a_workspace(command, tmp_path):
    status, _, err = command("show", "capital", "--workspace", tmp_path / "typo")
    assert (status, "holds no run" in err, (tmp_path / "typo").exists()) == (1, True, False)


@pytest.mark.parametrize("name", ["run", "check"])
def test_bad_input_is_refused_before_prefect_is_even_imported(tmp_path, name):
    study = write_study(tmp_path, book_csv=BOOK.replace("female", "X"))
    done = python("-X", "importtime", "-m", "orsaflow", name, study, "--workspace", tmp_path / "w")
    assert done.returncode == 1
    assert "book.csv, line 3, column sex: 'X'" in done.stderr
    assert not re.search(r"Traceback|\| +prefect$", done.stderr, re.MULTILINE)
    assert not (tmp_path / "w").exists()


def test_with_no_server_a_temporary_one_serves_the_run(prefect_url, tmp_path):
    words = ("run", write_study(tmp_path), "--workspace", tmp_path / "w", "--set", "name=Mine")
    done = python("-m", "orsaflow", *words, PREFECT_API_URL="")
    assert done.returncode == 0, done.stderr
    assert "temporary Prefect server" in done.stderr
    assert re.search(r"Mine, at 2024-12-31.*Report: +\S+report.html", done.stdout, re.DOTALL)


def test_a_temporary_server_stops_with_its_parent_and_a_run_then_says_so(prefect_url, tmp_path, monkeypatch):
    from orsaflow.runtime.prefect_server import TemporaryServer

    monkeypatch.delenv("PREFECT_API_URL")
    server = TemporaryServer()
    url = server.url()
    assert server.password != os.environ["PREFECT_API_AUTH_STRING"]
    assert not Path(os.environ["PREFECT_HOME"], "memo_store.toml").exists(), "it claims to have registered the blocks"
    assert url.startswith("http://127.0.0.1:")
    server.process.stdin.close()  # what the parent's death does
    assert server.process.wait(60) == 0
    done = python("-m", "orsaflow", "run", write_study(tmp_path), "--workspace", tmp_path / "w", PREFECT_API_URL=url)
    assert (done.returncode, "does not answer" in done.stderr, "Traceback" in done.stderr) == (1, True, False)


@pytest.fixture
def latin(tmp_path):
    """A folder whose name is in Latin-1."""
    try:
        (folder := tmp_path / os.fsdecode(b"donn\xe9es")).mkdir()
    except (OSError, UnicodeError):
        pytest.skip("this system has Unicode names only")
    return folder


@pytest.mark.parametrize("name", ["check", "run", "serve"])
def test_a_study_whose_path_is_not_utf8_is_refused_by_name(command, tmp_path, latin, name):
    renamed = write_study(tmp_path).rename(latin.with_suffix(".toml"))
    for study in (write_study(latin), renamed):
        status, _, err = command(name, study, "--workspace", tmp_path / "w")
        assert status == 1
        assert re.search(r"donn\\xe9es.*: its path is not UTF-8. Rename", err)


def test_so_are_a_workspace_a_setting_and_a_linked_file(command, tmp_path, latin):
    study = write_study(tmp_path)
    (tmp_path / "linked.csv").symlink_to(write_study(latin).with_name("book.csv"))
    for words in (
        ("run", study, "--workspace", latin),
        ("run", "--set", "seed=1", "--workspace", latin),
        ("runs", "--workspace", latin),
        ("check", study, "--set", f"annuities.file={latin}/book.csv"),
        ("check", study, "--set", f"name={latin.name}"),
        ("check", study, "--set", "annuities.file=linked.csv"),
    ):
        status, _, err = command(*words)
        assert status == 1
        assert re.search(r"donn\\xe9es.* is not UTF-8", err), words


def test_read_and_init_take_any_name(command, tmp_path, latin):
    (tmp_path / "book.csv").write_text(BOOK)
    (odd := latin / f"{latin.name}.csv").write_text(BOOK)
    assert command("read", odd, "--as", "annuities") == command("read", tmp_path / "book.csv", "--as", "annuities")
    odd.write_text(BOOK.replace("female", "X"))
    assert r"donn\xe9es.csv, line 3" in command("read", odd, "--as", "annuities")[2]
    assert command("init", latin)[0] == 0
