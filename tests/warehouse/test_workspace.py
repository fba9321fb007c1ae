import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pandas as pd
import pytest
import sqlalchemy as sa

from orsaflow.errors import OrsaflowError
from orsaflow.schemas.study import Study
from orsaflow.warehouse import database, tables
from orsaflow.warehouse.workspace import Workspace

STUDY = Study(name="'; drop table runs; --", valuation_date="2024-12-31", curve={"flat": 0.02})
INPUTS = pd.DataFrame([{"role": "study", "file": "s", "path": "s", "sha256": "0", "bytes": 1, "synthetic": False}])


def curve(rate):
    return pd.DataFrame({"maturity": [2, 1], "spot_rate": rate, "discount_factor": 1 / 3})


def store(workspace, rate=0.01, **more):
    run_id = workspace.start_run(STUDY, INPUTS, None)
    workspace.complete_run(run_id, STUDY, {"curve": curve(rate), **more})
    return run_id


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(tmp_path / "déjà vu, 100% #1")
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


def test_a_run_whose_process_died_shows_as_crashed(workspace):
    code = (
        "import os, sys, runpy; ns = runpy.run_path(sys.argv[1]);"
        "ns['Workspace'](sys.argv[2]).start_run(ns['STUDY'], ns['INPUTS'], None); os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", code, __file__, workspace.folder], check=False)
    workspace.start_run(STUDY, INPUTS, None)
    assert Workspace(workspace.folder).runs()["state"].tolist() == ["crashed", "running"]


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


def test_a_newer_format_is_refused_untouched(workspace):
    with workspace.database.writing() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    before = workspace.database.file.read_bytes()
    with pytest.raises(OrsaflowError, match="format 9999"):
        Workspace(workspace.folder).prepare()
    assert workspace.database.file.read_bytes() == before
