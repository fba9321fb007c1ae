import os
import shutil
from datetime import date

import duckdb
import pandas as pd
import pytest

import orsaflow
from orsaflow.warehouse import database, pruning, tables
from orsaflow.warehouse.comparisons import Comparison, keep_comparison, kept_comparison
from orsaflow.warehouse.workspace import Workspace
from support.cycle import alter, files_of, store_with
from support.storing import INPUTS, STUDY

DAY = date(2020, 6, 1)
SECRET = "A policy that must be forgotten"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """An old run, an old one that is signed, and one of the very day."""
    workspace = Workspace(tmp_path_factory.mktemp("pruning"))
    workspace.prepare()
    warnings = pd.DataFrame({"number": [1], "message": SECRET})
    old = store_with(workspace, b"old", b"shared", rows=300_000, cache=["old", "shared"], warnings=warnings)
    signed = store_with(workspace, b"shared", cache=["shared"])
    recent = store_with(workspace, b"recent", cache=["recent"])
    alter(workspace, "UPDATE runs SET started_at = '2020-05-31 23:59:59'")
    alter(workspace, f"UPDATE runs SET started_at = '2020-06-01 00:00:00' WHERE run_id = '{recent.id}'")
    alter(workspace, "CREATE TABLE an_analysts AS SELECT 42 AS answer")
    for a in (old, signed):
        keep_comparison(workspace, a.id, recent.id, Comparison(pd.DataFrame({"step": ["opening"]}), []))
    for name, when in (("stray", 1e9), ("in-use", 2e9)):
        (entry := workspace.folder / "cache" / f"{name}.step").touch()
        os.utime(entry, (when, when))
    orsaflow.sign(signed, "Risk")
    return workspace.folder, old.id, signed.id, recent.id


@pytest.fixture
def workspace(original, tmp_path):
    return Workspace(shutil.copytree(original[0], tmp_path / "[l'an: 100%]"))


def has_kept(workspace, original):
    recent = workspace.open_run(original[3])
    whole = orsaflow.verify(original[2], workspace=workspace.folder) == [] and len(recent["curve"]) == 3
    return whole and recent.report.exists() and workspace.has_input(recent["inputs"]["sha256"][0])


def is_finished(workspace, original):
    folder, (_, old, signed, recent) = workspace.folder, original
    assert {path.name for path in (folder / "reports").iterdir()} == {signed, recent}
    assert {path.read_bytes() for path in (folder / "inputs").iterdir()} == {b"shared", b"recent"}
    assert {path.stem for path in (folder / "cache").iterdir()} == {"shared", "recent", "in-use", signed, recent}
    contents = b"".join(filter(None, files_of(folder).values()))
    assert (SECRET.encode() in contents, old.encode() in contents) == (False, False)
    with duckdb.connect(workspace.database.snapshot, read_only=True) as snapshot:
        assert snapshot.sql("SELECT count(*), (FROM an_analysts) FROM runs").fetchone() == (2, 42)
    assert kept_comparison(workspace, signed, recent)
    return has_kept(workspace, original)


def test_old_unsigned_runs_go_with_what_only_they_used_and_the_space_comes_back(workspace, original, command):
    before, size = files_of(workspace.folder), workspace.database.file.stat().st_size
    out = command("prune", "--before", DAY, "--dry-run", "--workspace", workspace.folder)[1]
    assert (original[1] in out, "runs: 1, inputs: 1, cache entries: 2" in out) == (True, True)
    assert files_of(workspace.folder) == before
    pruned = orsaflow.prune(DAY, workspace=workspace.folder)
    assert (pruned.runs["run_id"].tolist(), pruned.signed) == ([original[1]], 1)
    assert is_finished(workspace, original)
    assert workspace.database.file.stat().st_size < size - 1_500_000  # its 300,000 random doubles take 2.4 MB
    assert pruned.bytes_freed > 3_000_000


class Killed(BaseException):
    pass


@pytest.mark.parametrize(
    ("owner", "name"),
    [(tables, "delete_runs"), (pruning.shutil, "rmtree"), (database, "_checkpoint"), (database.shutil, "copyfile")],
)
def test_a_prune_that_is_stopped_keeps_the_others_and_the_next_one_finishes(workspace, original, owner, name):
    function = getattr(owner, name)

    def then_stop(*arguments):
        function(*arguments)
        raise Killed

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):  # noqa: PT012
        patch.setattr(owner, name, then_stop)
        orsaflow.prune(DAY, workspace=workspace.folder)
    assert has_kept(workspace, original)
    (workspace.folder / "warehouse.duckdb.0123abcd.partial").write_text(SECRET)  # as kill -9 leaves it
    orsaflow.prune(DAY, workspace=workspace.folder)
    assert is_finished(workspace, original)


def test_a_run_under_way_stays_and_a_doubtful_date_or_folder_is_refused(workspace, original, command, tmp_path):
    running = workspace.start_run(STUDY, INPUTS, None)
    orsaflow.prune("2999-01-01", workspace=workspace.folder)
    assert workspace.runs()["run_id"].tolist() == [original[2], running]
    assert "Write it as 2026-01-31" in command("prune", "--before", "01/02/2026", "--workspace", workspace.folder)[2]
    assert "holds no run" in command("prune", "--before", DAY, "--workspace", tmp_path / "none")[2]
