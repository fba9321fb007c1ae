import hashlib
import json
import random
import zipfile

import pandas as pd
import pytest

import orsaflow
from orsaflow.warehouse import archive, tables
from orsaflow.warehouse.workspace import Workspace
from support.cycle import alter, files_of, store_with

ODD = ["", "None", "=1+1", 'é\n"\\ \U0001f600', "\0"]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("handover") / "[l'an] 100%")
    workspace.prepare()
    other = store_with(workspace, b"shared", b"another run's secret")
    numbers = [-0.0, 5e-324, 1.7976931348623157e308, 0.1 + 0.2]
    run = store_with(
        workspace,
        b"shared",
        b"policies",
        warnings=pd.DataFrame({"number": range(1, 6), "message": ODD, "page": [None, "", "first", None, None]}),
        curve_parameters=pd.DataFrame({"parameter": ["ufr", "alpha", "llfr", "extrapolation_alpha"], "value": numbers}),
    )
    orsaflow.sign(other, "Another signer")
    return orsaflow.sign(run, "Risk"), other, orsaflow.export_run(run, workspace.folder.with_name("run.zip"))


@pytest.fixture(scope="module")
def receiving(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("receiving") / "w")
    workspace.prepare()
    store_with(workspace, b"shared")
    return workspace


def repacked(source, target, change, honest=True):
    """With `honest`, the manifest agrees with the changed members."""
    with zipfile.ZipFile(source) as packed:
        members = {name: packed.read(name) for name in packed.namelist()}
    manifest = json.loads(members.pop("manifest.json"))
    change(members, manifest)
    if honest:
        manifest["files"] = {name: hashlib.sha256(content).hexdigest() for name, content in members.items()}
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in {**members, "manifest.json": json.dumps(manifest)}.items():
            packed.writestr(name, content)
    return target


def column(table, name, value):
    def change(members, _):
        columns = json.loads(members[f"tables/{table}.json"])
        columns[name] = [value] * len(next(iter(columns.values())))
        members[f"tables/{table}.json"] = json.dumps(columns).encode()

    return change


def test_a_run_arrives_to_the_bit_with_nothing_of_another(exported, tmp_path):
    run, other, file = exported
    with zipfile.ZipFile(file) as packed:
        everything = b"".join(map(packed.read, packed.namelist()))
    assert [text for text in (other.id, "secret", "Another signer") if text.encode() in everything] == []
    copy = orsaflow.import_run(file, workspace=tmp_path / "w")
    assert (copy.id, list(copy), orsaflow.verify(copy)) == (run.id, list(run), [])
    assert (orsaflow.diff(run, copy).same_figures, copy["warnings"]["message"].tolist()) == (True, ODD)
    assert pd.Series(copy.record).equals(pd.Series(run.record))
    assert (copy.report.read_bytes(), copy.workbook.read_bytes()) == (
        run.report.read_bytes(),
        run.workbook.read_bytes(),
    )
    assert {path.read_bytes() for path in (tmp_path / "w" / "inputs").iterdir()} == {b"shared", b"policies"}
    with pytest.raises(orsaflow.OrsaflowError, match="there already"):
        orsaflow.export_run(run, file)


def test_a_second_import_adds_only_new_signatures_and_never_replaces_a_run(exported, tmp_path):
    file = exported[2]
    here, there = (orsaflow.import_run(file, workspace=tmp_path / name) for name in ("here", "there"))
    back = orsaflow.export_run(orsaflow.sign(there, "Auditor"), tmp_path / "back.zip")
    for again in (file, back, back):
        here = orsaflow.import_run(again, workspace=here.workspace)
    assert (here.record["signed_by"], len(here["curve"]), orsaflow.verify(here)) == ("Risk, Auditor", 3, [])
    alter(Workspace(here.workspace), "DELETE FROM warnings")
    with pytest.raises(orsaflow.OrsaflowError, match="with other contents"):
        orsaflow.import_run(file, workspace=here.workspace)


FAULTS = {
    "a newer format": (lambda _, manifest: manifest.update(format="0099"), "newer orsaflow"),
    "a newer table": (lambda members, _: members.update({"tables/later.json": b"{}"}), "newer orsaflow"),
    "a newer column": (column("curve", "later", 1.0), "newer orsaflow"),
    "a name that leads out": (lambda members, _: members.update({"../outside": b"x"}), "no part of it"),
    "a name that leads out of inputs": (lambda members, _: members.update({"inputs/../../x": b"x"}), "no part of it"),
    "an id that leads out": (lambda _, manifest: manifest.update(run_id="../../outside"), "no part of it"),
    "a hash that leads out": (column("inputs", "sha256", "../../outside"), "not those that the run read"),
    "another input": (lambda members, _: members.update({max(n for n in members if n[0] == "i"): b"x"}), "not those"),
    "another figure": (column("curve", "spot_rate", 0.04), "changed since it was signed: the table curve"),
    "another report": (lambda members, _: members.update({"report.html": b"x"}), "signed: the report"),
    "text for a figure": (column("curve", "spot_rate", "0.04"), "damaged"),
    "a missing figure": (column("curve", "spot_rate", None), "damaged"),
    "a study that is none": (column("runs", "study", "[1]"), "damaged"),
    "no record": (lambda members, _: members.pop("tables/runs.json"), "damaged"),
    "a bomb": (lambda members, _: members.update({"results.xlsx": bytes(65 * 2**20)}), "too large"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_an_unfit_archive_is_refused_and_changes_nothing(exported, receiving, tmp_path, fault):
    change, said = FAULTS[fault]
    file, before = repacked(exported[2], tmp_path / "run.zip", change), files_of(receiving.folder.parent)
    for folder in (receiving.folder, receiving.folder.with_name("not yet")):
        with pytest.raises(orsaflow.OrsaflowError, match=said):
            orsaflow.import_run(file, workspace=folder)
    assert files_of(receiving.folder.parent) == before


def test_a_cut_or_damaged_file_is_refused_or_else_is_whole(exported, tmp_path, command, monkeypatch):
    whole, file, chance = exported[2].read_bytes(), tmp_path / "run.zip", random.Random(1)
    monkeypatch.setattr("orsaflow.warehouse.workspace.Workspace.prepare", lambda _: 1 / 0)  # reached if it is whole
    passed = 0
    for at in chance.sample(range(len(whole)), 150):
        file.write_bytes(whole[:at] if at % 5 == 0 else whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :])
        try:
            orsaflow.import_run(file, workspace=tmp_path / "w")
        except ZeroDivisionError:  # the byte was a date, or some other that no reader uses
            with zipfile.ZipFile(file) as damaged, zipfile.ZipFile(exported[2]) as original:
                assert [*map(damaged.read, original.namelist())] == [*map(original.read, original.namelist())]
            passed += 1
        except orsaflow.OrsaflowError:
            pass
    assert passed < 40
    repacked(exported[2], file, lambda members, _: members.update({"results.xlsx": b"x"}), honest=False)
    assert "results.xlsx has changed since the export" in command("import", file, "--workspace", tmp_path / "w")[2]
    assert "No such file" in command("import", tmp_path / "none.zip", "--workspace", tmp_path / "w")[2]


def test_what_is_too_large_to_import_is_not_exported(exported, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", 1000)
    with pytest.raises(orsaflow.OrsaflowError, match="too large"):
        orsaflow.import_run(exported[2], workspace=tmp_path / "w")
    with pytest.raises(orsaflow.OrsaflowError, match="too large"):
        orsaflow.export_run(exported[0], tmp_path / "run.zip")
    assert not list(tmp_path.iterdir())


def test_an_import_that_fails_half_way_leaves_no_row_or_file(exported, receiving, monkeypatch):
    def append(connection, table, *more, append=tables.append):
        if table.name == "signatures":
            raise OSError(28, "No space left on device")
        append(connection, table, *more)

    before = files_of(receiving.folder).keys()
    monkeypatch.setattr(tables, "append", append)
    with pytest.raises(orsaflow.OrsaflowError, match="disk is full"):
        orsaflow.import_run(exported[2], workspace=receiving.folder)
    assert (files_of(receiving.folder).keys(), len(receiving.runs())) == (before, 1)
