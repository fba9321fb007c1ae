"""Runs, prunes and imports stopped by kill -9, by Ctrl-C and by a full disk.

python benchmarks/faults.py [kill|interrupt|disk|custody]... [--short]. `custody` is the part of `kill` and `disk` that
concerns prunes and imports.

Needs the `test` extra. The full disk is a small tmpfs in a mount namespace of its own, so it needs Linux.
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import custody_faults
from measure import row

import orsaflow
from orsaflow.runtime.prefect_server import TemporaryServer

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import SECTIONS, write_study
from support.faults import SHOCK, audit, figures, kill, reach, start

SHORT = "--short" in sys.argv
STORING = "Store the results"


def timed(study, workspace, env):
    """The seconds of a whole run, and of its last part, in which it writes."""
    shutil.rmtree(workspace / "cache", ignore_errors=True)
    began, process = time.monotonic(), start(study, workspace, env=env)
    reach(process, STORING)
    storing = time.monotonic()
    process.communicate()
    assert process.returncode == 0
    return time.monotonic() - began, time.monotonic() - storing


def stop_at_random(folder, count, stop):
    """Every other moment falls while the results are written. One run in five has a temporary server."""
    study, workspace, moments = write_study(folder, SECTIONS + SHOCK), folder / "w", random.Random(1)
    alone = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    spans = {False: timed(study, workspace, None), True: timed(study, workspace, alone)}
    expected = figures(orsaflow.open_run(workspace=workspace))
    for turn in range(count):
        own_server, late = turn % 5 == 0, turn % 2
        if turn % 3 == 0:
            shutil.rmtree(workspace / "cache", ignore_errors=True)
        process = start(study, workspace, env=alone if own_server else None)
        if late:
            reach(process, STORING)
        time.sleep(moments.uniform(0, spans[own_server][late]))
        stop(process)
        if turn % 10 == 9:
            audit(workspace, expected)
        else:
            assert orsaflow.open_run(workspace=workspace).report.exists()
    orsaflow.run(study, workspace=workspace)
    states = Counter(audit(workspace, expected)[2:-1])
    assert not list((workspace / "running").iterdir())
    return _told(states + Counter({"not yet started": count - states.total()}))


def interrupt(process):
    process.send_signal(signal.SIGINT)
    said = process.communicate(timeout=90)[1]
    # Before orsaflow's own code starts, and after it ends, the interpreter answers for itself.
    assert process.returncode in (0, 130, -signal.SIGINT), said
    assert "Traceback" not in said or process.returncode != 130, said


def on_a_small_disk(folder, trial):
    """Run in the namespace."""
    (disk := folder / "disk").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", disk], check=True)
    if trial == "disk":
        fill_disk(folder, disk)
    outcomes = custody_faults.fill_disk(folder / "filled", disk, 5 if SHORT else 20)
    row("Prunes and imports on a full disk", _told(outcomes), "nothing lost", True)


def fill_disk(folder, disk):
    """Each run finds more room than the last."""
    study = write_study(folder, SECTIONS + SHOCK)
    expected, outcomes = figures(orsaflow.run(study, workspace=disk / "w")), []
    for room in (0, *(int(4096 * 1.5**power) for power in range(21))):
        shutil.rmtree(disk / "w" / "cache", ignore_errors=True)
        (disk / "filler").write_bytes(bytes(max(shutil.disk_usage(disk).free - room, 0)))
        try:
            orsaflow.run(study, workspace=disk / "w")
            outcomes.append("completed")
        except orsaflow.OrsaflowError as error:
            if "Earlier runs are whole" not in str(error):
                raise
            outcomes.append("refused")
        (disk / "filler").unlink()
        assert audit(disk / "w", expected).count("completed") == 1 + outcomes.count("completed")
    assert outcomes[-1] == "completed"
    row(f"A full disk, with {len(outcomes)} amounts of room", _told(Counter(outcomes)), "nothing lost", True)


def _told(counts):
    return ", ".join(f"{count} {what}" for what, count in counts.most_common())


if __name__ == "__main__":
    if sys.argv[1:2] == ["inside"]:
        on_a_small_disk(Path(sys.argv[2]), sys.argv[3])
        sys.exit()
    with tempfile.TemporaryDirectory() as home:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = home
        trials = [word for word in sys.argv[1:] if word != "--short"] or ["kill", "interrupt", "disk"]
        server = None if trials == ["custody"] else TemporaryServer()
        os.environ.update(server.environment() if server else {})
        for trial in trials:
            (folder := Path(home) / trial).mkdir()
            if trial in ("kill", "custody"):
                outcomes = custody_faults.kill_at_random(folder / "killed", 8 if SHORT else 40)
                row(f"kill -9 in {outcomes.total()} prunes and imports", _told(outcomes), "nothing lost", True)
            if trial in ("disk", "custody"):
                inside = [sys.executable, __file__, "inside", folder, trial, *["--short"] * SHORT]
                subprocess.run(["unshare", "-rm", *inside], check=True)
            else:
                name, count, stop = {"kill": ("kill -9", 50, kill), "interrupt": ("Ctrl-C", 10, interrupt)}[trial]
                count //= 5 if SHORT else 1
                row(f"{name} at {count} random moments", stop_at_random(folder, count, stop), "nothing lost", True)
        if server:
            server.process.communicate()
