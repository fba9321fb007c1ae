import os
import random
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pandas as pd
import pytest
import sqlalchemy as sa

from orsaflow.errors import OrsaflowError
from orsaflow.warehouse import database, files, tables
from orsaflow.warehouse.workspace import Workspace
from support import storing
from support.faults import audit, figures, kill
from support.storing import INPUTS, STUDY, curve, store, store_large


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(tmp_path / "déjà vu, 100% #1 [l'an; a=b&c]")
    workspace.prepare()
    return workspace


def test_the_migrations_build_exactly_the_declared_tables(workspace):
    def shape(metadata):
        dialect = connection.dialect
        return {
            name: [(c.name, c.type.compile(dialect).split()[0], c.nullable) for c in table.columns]
            for name, table in metadata.tables.items()
            if name != "alembic_version"
        }

    with workspace.database.reading() as connection:
        found = sa.MetaData()
        found.reflect(connection)
        assert shape(found) == shape(tables.METADATA)


def test_results_come_back_to_the_bit_and_earlier_runs_stay(workspace):
    first, second = store(workspace, 0.1 + 0.2), store(workspace, 0.02)
    assert workspace.open_run().id == second
    run = workspace.open_run(first)
    pd.testing.assert_frame_equal(run["curve"].drop(columns="run_id"), curve(0.1 + 0.2), check_exact=True)
    assert (list(run), run.record["name"]) == (["curve", "inputs"], STUDY.name)
    with pytest.raises(OrsaflowError, match="never changed"):
        workspace.complete_run(first, STUDY, {"curve": curve(0.05)})


def test_a_write_that_fails_half_way_leaves_nothing(workspace):
    with workspace.database.writing() as connection:
        connection.execute(sa.text("DROP TABLE warnings"))
    with pytest.raises(OrsaflowError, match="warnings"):
        store(workspace, warnings=pd.DataFrame({"number": [1], "message": "x"}))
    with workspace.database.reading() as connection:
        assert connection.scalar(sa.text("SELECT count(*) FROM curve")) == 0
    with pytest.raises(OrsaflowError, match="no completed run"):
        workspace.open_run()


def test_a_writer_killed_at_random_moments_loses_nothing_and_leaves_no_part(workspace):
    expected, moments = figures(workspace.open_run(store_large(workspace))), random.Random(1)
    for _ in range(3):
        writer = subprocess.Popen([sys.executable, "-P", storing.__file__, workspace.folder], stderr=subprocess.PIPE)
        stored = writer.stderr.readline().decode().strip()
        time.sleep(moments.uniform(0, 0.6))
        kill(writer)
        assert workspace.open_run(stored).report.exists()
    store_large(workspace)
    assert audit(workspace.folder, expected).count("completed") >= 5
    assert not list((workspace.folder / "running").iterdir())


def test_ctrl_c_during_a_query_stays_an_interruption(workspace):
    with pytest.raises(KeyboardInterrupt), workspace.database.writing() as connection:  # noqa: PT012
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        connection.execute(sa.text("CREATE TABLE slow AS SELECT sum(hash(range)) FROM range(300_000_000)"))
    with workspace.database.reading() as connection:
        assert not sa.inspect(connection).has_table("slow")


def test_a_live_run_is_not_taken_for_dead(workspace):
    workspace.start_run(STUDY, INPUTS, None)
    store(Workspace(workspace.folder))
    assert Workspace(workspace.folder).runs()["state"].tolist() == ["running", "completed"]


def test_a_run_killed_just_after_its_results_gets_its_report_from_the_next_command(workspace, monkeypatch):
    monkeypatch.setattr(workspace, "_reveal_reports", lambda completed: None)
    run_id = store(workspace)
    assert not (workspace.folder / "reports" / run_id).exists()
    assert Workspace(workspace.folder).open_run().report.read_text() == "<html>0.01 ['curve', 'inputs']</html>"


def test_a_fault_in_the_report_does_not_cost_the_results(workspace):
    with pytest.raises(OrsaflowError, match="are stored, but its report is not: ZeroDivisionError"):
        store(workspace, report=lambda run: 1 / 0)
    assert len(workspace.open_run()["curve"]) == 2


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_files_that_cannot_grow_fail_a_run_and_spare_the_others(workspace):
    expected = figures(workspace.open_run(store_large(workspace)))
    command = [sys.executable, "-B", "-P", storing.__file__, workspace.folder, "within limits"]
    errors = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(errors) >= 3
    assert all("Earlier runs are whole" in error for error in errors)
    states = audit(workspace.folder, expected)
    assert (states.count("completed"), states[-1]) == (8 - len(errors), "completed")


def test_a_damaged_input_is_mended_and_abandoned_files_are_removed(workspace, monkeypatch):
    sha256 = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
    (workspace.folder / "inputs" / sha256).write_bytes(b"ab")
    assert workspace.kept_input(sha256) is None
    workspace.keep_input(sha256, b"abc")
    assert workspace.kept_input(sha256) == b"abc"
    (left := workspace.folder / "inputs" / "a.1.partial").touch()
    store(workspace)
    assert left.exists()  # another run may be writing it
    monkeypatch.setattr(files, "ABANDONED_AFTER", -1)
    store(workspace)
    assert not left.exists()


def test_a_lost_warehouse_does_not_overwrite_the_snapshot_which_restores_it(workspace):
    run_id = store(workspace)
    workspace.database.file.unlink()
    with pytest.raises(OrsaflowError, match=r"Copy snapshot\.duckdb"):
        workspace.prepare()
    shutil.copyfile(workspace.database.snapshot, workspace.database.file)
    assert workspace.open_run().id == run_id


def test_a_path_that_duckdb_cannot_write_under_is_refused_and_can_be_read(workspace, tmp_path):
    run_id = store(workspace)
    moved = Workspace(workspace.folder.rename(tmp_path / "why?"))
    with pytest.raises(OrsaflowError, match="question mark"):
        moved.prepare()
    assert moved.open_run().id == run_id


def test_runs_at_once_are_not_mixed_and_a_reader_of_the_snapshot_blocks_none(workspace):
    store(workspace)
    with duckdb.connect(workspace.database.snapshot, read_only=True) as notebook, ThreadPoolExecutor(3) as pool:
        rates = [0.02, 0.03, 0.04]
        ids = list(pool.map(lambda rate: store(Workspace(workspace.folder), rate), rates))
        assert notebook.sql("SELECT count(*) FROM runs").fetchone() == (1,)
    assert [workspace.open_run(run_id)["curve"]["spot_rate"].unique().item() for run_id in ids] == rates


def test_whoever_holds_the_warehouse_is_pointed_to_the_snapshot(workspace, monkeypatch):
    monkeypatch.setattr(database, "PATIENCE", 0.2)
    with duckdb.connect(workspace.database.file, read_only=True), pytest.raises(OrsaflowError, match="snapshot"):
        store(workspace)


def test_a_run_is_named_by_any_unambiguous_part_of_its_id_or_by_prefect_s(workspace):
    prefect = "0b9e7c1a-5d2f-4e3b-8a6c-1f2e3d4c5b6a"
    first, second = workspace.start_run(STUDY, INPUTS, prefect), store(workspace)
    for name, run_id in ((first[-6:], first), (second[9:], second), (prefect, first), (prefect[:8].upper(), first)):
        assert workspace.find_run(name).id == run_id
    for name, said in ((first[:4], "2 runs whose id has"), (".*", "no run whose"), ("signed", "no signed run")):
        with pytest.raises(OrsaflowError, match=said):
            workspace.find_run(name)
