import hashlib
import json
import shutil
import struct
from pathlib import Path

import duckdb
import pandas as pd
import pytest

import orsaflow
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.warehouse import digest
from orsaflow.warehouse.workspace import Workspace
from support.cycle import alter, store_with


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("signed"))
    workspace.prepare()
    run = store_with(workspace, b"policies", warnings=pd.DataFrame({"number": [1], "message": "Mind this."}))
    store_with(workspace, b"a later run's")
    return orsaflow.sign(run, " Chief\nactuary ", note="Approved")


@pytest.fixture
def workspace(original, tmp_path):
    return Workspace(shutil.copytree(original.workspace, tmp_path / "w"))


def test_signed_means_the_run_signed_last_and_several_may_sign(original, workspace, command):
    where, later = ("--workspace", workspace.folder), workspace.open_run()
    assert (workspace.find_run("signed").id, orsaflow.verify(workspace=workspace.folder)) == (original.id, [])
    assert command("sign", later.id[-6:], "--by", "Risk", *where)[0] == 0
    assert workspace.find_run("signed").id == later.id
    assert command("sign", original.id, "--by", "Risk", *where)[0] == 0
    signed = workspace.find_run("signed")
    assert (signed.record["signed_by"], signed.signatures["digest"].nunique()) == ("Chief actuary, Risk", 1)
    assert signed.signatures["digest"][0] != workspace.find_run(later.id).signatures["digest"][0]
    status, _, err = command("sign", original.id, "--by", "Risk", "--note", "Other words", *where)
    assert (status, "already" in err) == (1, True)
    pd.testing.assert_frame_equal(workspace.find_run(original.id).signatures, signed.signatures)
    assert original.id in command("show", "curve", "--run", "signed", "--format", "csv", *where)[2]


@pytest.mark.parametrize(
    ("statement", "part"),
    [
        ("UPDATE curve SET spot_rate = nextafter(spot_rate, 1::DOUBLE) WHERE maturity = 2", "the table curve"),
        ("DELETE FROM warnings", "the table warnings"),
        ("UPDATE warnings SET page = 'first'", "the table warnings"),
        ("INSERT INTO curve_parameters SELECT run_id, 'ufr', 0.03 FROM signatures", "the table curve_parameters"),
        ("UPDATE runs SET valuation_date = '2025-12-31'", "the table runs"),
        ("UPDATE inputs SET file = 'other.csv'", "the table inputs"),
        ("UPDATE signatures SET signed_by = 'Another'", "the signature of Another"),
        ("UPDATE signatures SET parts = 'null'", "the signature of Chief actuary"),
    ],
)
def test_any_change_to_what_is_stored_is_named(workspace, statement, part):
    alter(workspace, statement)
    assert orsaflow.verify(workspace=workspace.folder) == [part]


def test_every_command_reports_a_changed_input_or_report(original, workspace, command, tmp_path):
    where = ("--workspace", workspace.folder)
    (workspace.folder / "inputs" / original["inputs"]["sha256"][0]).write_bytes(b"policiez")
    workspace.find_run("signed").report.write_text("<html>300%</html>")
    said = "has changed since it was signed: the report, the input file-0.csv"
    for words in (["verify"], ["show", "curve", "--run", "signed"], ["diff", "signed", "signed"]):
        status, _, err = command(*words, *where)
        assert (status, said in err) == (1, True)
    assert said in command("export", "signed", tmp_path / "run.zip", *where)[2]
    assert "cannot be signed" in command("sign", "signed", "--by", "Risk", *where)[2]
    _, out, err = command("runs", *where)
    assert ("CHANGED SINCE" in out, said in err) == (True, True)
    with pytest.warns(orsaflow.OrsaflowWarning, match=said):
        orsaflow.open_run("signed", workspace=workspace.folder)


def test_a_run_is_not_signed_without_results_inputs_or_a_name(workspace):
    later = workspace.open_run()
    for name, said in ((" ", "needs a name"), ("x" * 201, "Shorten"), ("\x1b[2J", "no text")):
        with pytest.raises(orsaflow.OrsaflowError, match=said):
            orsaflow.sign(later, name)
    (workspace.folder / "inputs" / later["inputs"]["sha256"][0]).unlink()
    with pytest.raises(orsaflow.OrsaflowError, match=r"Changed or gone: the input file-0\.csv"):
        orsaflow.sign(later, "Risk")
    alter(workspace, "UPDATE runs SET state = 'failed'")
    with pytest.raises(orsaflow.OrsaflowError, match="no results"):
        orsaflow.sign(later, "Risk")


def test_the_digest_is_of_names_and_values_alone():
    """Signatures outlive releases, so the recipe is spelt out here."""

    def sha256(content):
        return hashlib.sha256(content if isinstance(content, bytes) else json.dumps(content).encode()).hexdigest()

    table = RESULTS["warnings"]
    frame = table.conform(pd.DataFrame({"number": [1, 2], "message": ["é", ""], "page": [None, "first"]}))
    columns = {
        "message": sha256(b'\0\0["\\u00e9", ""]'),
        "number": sha256(b"\0\0" + struct.pack("<2q", 1, 2)),
        "page": sha256(b'\1\0["first"]'),
    }
    assert digest.of_table(table, frame) == sha256(columns)


def test_a_run_of_the_first_format_shows_its_changes_and_is_signed_and_handed_over(tmp_path, command):
    old, study = Workspace(tmp_path / "old"), b"valuation_date = 2025-12-31\n[curve]\nflat = 0.03\n"
    (old.folder / "inputs").mkdir(parents=True)
    (old.folder / "inputs" / (sha256 := hashlib.sha256(study).hexdigest())).write_bytes(study)
    with duckdb.connect(old.database.file) as connection:
        connection.execute((Path(__file__).parent / "formats" / "0001.sql").read_text(encoding="utf-8"))
        connection.execute("UPDATE inputs SET sha256 = ?", [sha256])
        connection.execute("""UPDATE runs SET overrides = '{"curve.flat": 0.02, "seed": 2}'""")
    run = old.open_run()
    run.report.parent.mkdir(parents=True)
    run.report.write_text("<html><header></header>As it was read</html>")
    run.workbook.touch()
    assert "curve.flat: 0.03 → 0.02; seed: 1 → 2" in command("runs", "--workspace", old.folder)[1]
    orsaflow.sign(orsaflow.sign(run, "Actuary"), "Risk")
    copy = orsaflow.import_run(orsaflow.export_run(run, tmp_path / "run.zip"), workspace=tmp_path / "new")
    assert (orsaflow.verify(copy), orsaflow.diff(run, copy).same_figures) == ([], True)
    page = copy.report.read_text(encoding="utf-8")
    assert [page.count(text) for text in ("As it was read", "Signed by Actuary", "Signed by Risk")] == [1, 2, 2]
