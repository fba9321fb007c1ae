import shutil
from pathlib import Path

import duckdb
import pytest
import sqlalchemy as sa

from orsaflow.errors import OrsaflowError
from orsaflow.warehouse import database, migrations
from orsaflow.warehouse.workspace import Workspace
from support.storing import store

NEXT = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "9999", "{last}"

def upgrade():
    op.add_column("curve", sa.Column("forward_rate", sa.Double()))
    {then}
"""


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(tmp_path / "w")
    workspace.prepare()
    store(workspace)
    return workspace


def columns(file):
    with duckdb.connect(file, read_only=True) as connection:
        query = "SELECT table_name, column_name, data_type, is_nullable FROM duckdb_columns() WHERE NOT internal"
        return set(connection.sql(query).fetchall())


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def add_format(tmp_path, monkeypatch, then=""):
    folder = shutil.copytree(Path(migrations.__file__).parent, tmp_path / "migrations")
    (folder / "versions" / "next.py").write_text(NEXT.format(last=database.FORMATS[-1], then=then))
    monkeypatch.setattr(migrations, "__file__", str(folder / "__init__.py"))
    monkeypatch.setattr(database, "FORMATS", (*database.FORMATS, "9999"))


@pytest.mark.parametrize("number", database.FORMATS)
def test_a_workspace_of_every_format_still_opens_and_takes_new_runs(number, workspace, tmp_path):
    dump = (Path(__file__).parent / "formats" / f"{number}.sql").read_text(encoding="utf-8")
    old = Workspace(tmp_path)
    with duckdb.connect(old.database.file) as connection:
        connection.execute(dump)
        names = {name for (name,) in connection.sql("SHOW TABLES").fetchall()} - {"runs", "alembic_version"}
        stored = {name: frame for name in names if len(frame := connection.table(name).df())}
    old.prepare()
    assert columns(old.database.file) == columns(workspace.database.file), "a table changed without a migration"
    run = old.open_run()
    run.load(run)
    assert len(stored) > 30
    for name, frame in stored.items():
        assert run[name][frame.columns].to_csv() == frame.to_csv()
    assert store(old) == old.open_run().id


def test_a_newer_format_is_refused_untouched(workspace, command):
    with workspace.database.writing() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    (workspace.folder / "inputs").rmdir()  # a later format may have other folders
    before = contents(workspace.folder)
    for words in (["runs"], ["show", "curve"]):
        status, _, err = command(*words, "--workspace", workspace.folder)
        assert (status, "format 9999" in err, "Upgrade orsaflow" in err) == (1, True, True)
    with pytest.raises(OrsaflowError, match="format 9999"):
        Workspace(workspace.folder).prepare()
    assert contents(workspace.folder) == before


def test_a_file_that_is_no_warehouse_is_refused_untouched(tmp_path):
    (tmp_path / "warehouse.duckdb").write_bytes(b"not a database" * 1000)
    with pytest.raises(OrsaflowError, match="cannot be used"):
        Workspace(tmp_path).prepare()
    assert (tmp_path / "warehouse.duckdb").read_bytes() == b"not a database" * 1000


def test_a_migration_makes_a_backup_first(workspace, tmp_path, monkeypatch):
    before, last = workspace.database.file.read_bytes(), database.FORMATS[-1]
    add_format(tmp_path, monkeypatch)
    assert len(Workspace(workspace.folder).open_run()["curve"]) == 2
    assert ("curve", "forward_rate", "DOUBLE", True) in columns(workspace.database.file)
    assert (workspace.folder / f"warehouse.format-{last}.duckdb").read_bytes() == before


def test_a_migration_that_fails_leaves_the_warehouse_as_it_was(workspace, tmp_path, monkeypatch):
    before = workspace.database.file.read_bytes()
    add_format(tmp_path, monkeypatch, then="op.drop_table('absent')")
    with pytest.raises(OrsaflowError, match="absent"):
        Workspace(workspace.folder).prepare()
    assert workspace.database.file.read_bytes() == before
    assert not list(workspace.folder.glob("*.partial*"))
