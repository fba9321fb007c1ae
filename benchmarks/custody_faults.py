"""Prunes and imports stopped by kill -9 and by a full disk. `faults.py` runs these trials."""

import random
import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import orsaflow
from orsaflow.warehouse.workspace import Workspace

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.cycle import store_with

ROWS = 100_000


class Trial:
    """A workspace with a signed run, which must outlive everything, and one to prune; and a signed run to import."""

    def __init__(self, folder):
        self.original, self.archive = Workspace(folder / "original"), folder / "run.zip"
        self.original.prepare()
        self.doomed = store_with(self.original, b"old", b"shared", rows=ROWS, cache=["old"]).id
        self.kept = orsaflow.sign(store_with(self.original, b"shared", rows=ROWS), "Risk").id
        (elsewhere := Workspace(folder / "elsewhere")).prepare()
        coming = orsaflow.sign(
            store_with(elsewhere, b"shared", random.Random(1).randbytes(500_000), rows=ROWS), "Audit"
        )
        self.coming = coming.id
        orsaflow.export_run(coming, self.archive)

    def afresh(self, folder):
        shutil.rmtree(folder, ignore_errors=True)
        return shutil.copytree(self.original.folder, folder)

    def audit(self, folder, work):
        """Says whether the work had taken effect. It is then done again, and must leave nothing over."""
        workspace = Workspace(folder)
        ids = set(workspace.runs()["run_id"])
        assert self.kept in ids
        for run in map(workspace.open_run, ids):
            assert len(run["curve"]) == ROWS
            assert run.report.exists()
            assert all(map(workspace.has_input, run["inputs"]["sha256"]))
            assert run.id == self.doomed or not orsaflow.verify(run)
        do(work, folder, self.archive)
        wanted = {self.kept} if work == "prune" else {self.kept, self.doomed, self.coming}
        assert set(workspace.runs()["run_id"]) == {path.name for path in (folder / "reports").iterdir()} == wanted
        if work == "prune":
            assert (len([*(folder / "inputs").iterdir()]), [*folder.glob("*.partial*")]) == (1, [])
            assert workspace.database.snapshot.stat().st_size < self.original.database.file.stat().st_size
        return f"{work} {'had' if ids == wanted else 'had not'} taken effect"


def do(work, folder, archive):
    return (
        orsaflow.prune("2999-01-01", workspace=folder)
        if work == "prune"
        else orsaflow.import_run(archive, workspace=folder)
    )


def kill_at_random(folder, count):
    trial, moments, outcomes = Trial(folder), random.Random(1), Counter()

    def started(work):
        words = [sys.executable, __file__, work, trial.afresh(folder / "w"), trial.archive]
        process = subprocess.Popen(words, stdout=subprocess.PIPE)
        process.stdout.readline()
        return process

    for work in ("prune", "import"):
        process, began = started(work), time.monotonic()
        process.stdout.readline()
        span = time.monotonic() - began
        process.communicate()
        for _ in range(count // 2):
            process = started(work)
            time.sleep(moments.uniform(0, span))
            process.kill()
            process.communicate()
            outcomes[trial.audit(folder / "w", work)] += 1
    return outcomes


def fill_disk(folder, disk, count):
    """`disk` is a small one. Each try finds more room than the last."""
    trial, outcomes = Trial(folder), Counter()
    for work in ("prune", "import"):
        for room in (0, *(int(8192 * 3000 ** (turn / (count - 2))) for turn in range(count - 1))):
            trial.afresh(disk / "w")
            (disk / "filler").write_bytes(bytes(max(shutil.disk_usage(disk).free - room, 0)))
            try:
                do(work, disk / "w", trial.archive)
                outcomes[f"{work} completed"] += 1
            except orsaflow.OrsaflowError:
                outcomes[f"{work} refused"] += 1
            (disk / "filler").unlink()
            trial.audit(disk / "w", work)
    return outcomes


if __name__ == "__main__":
    Workspace(sys.argv[2]).runs()  # so that the moments fall in the work, and not in the imports
    print(flush=True)
    do(*sys.argv[1:])
    print(flush=True)
