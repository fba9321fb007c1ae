import os
import subprocess
import sys
import threading
import warnings

import numpy as np
import psutil
import pytest

from orsaflow.errors import OrsaflowError, warn
from orsaflow.runtime import spare_cores as module
from orsaflow.runtime.spare_cores import on_any_core, spare_cores


@pytest.fixture
def spare(monkeypatch):
    """The process of one interpreter, once it is ready."""
    monkeypatch.setattr(module, "THREADS", 2)
    with spare_cores(["numpy"]) as idle:
        idle.put(interpreter := idle.get(timeout=120))
        yield psutil.Process(interpreter.pid)
    assert not psutil.pid_exists(interpreter.pid)


def test_work_elsewhere_has_the_same_bits_and_gives_its_warnings_here(spare, journal):
    def work(values):
        warn("Far away.")
        return values.sum(axis=0), os.getpid()

    values = np.random.default_rng(1).random((3000, 40))[::3].T
    sums, pid = on_any_core(work, values)
    assert (pid, journal.warnings) == (spare.pid, ["Far away."])
    assert sums.tobytes() == values.sum(axis=0).tobytes()


def test_work_that_cannot_be_done_elsewhere_is_done_here(spare):
    def refuse():
        raise OrsaflowError(f"Refused in {os.getpid()}")

    def grumble():
        warnings.warn("Overflow", RuntimeWarning, stacklevel=1)

    with pytest.raises(OrsaflowError, match=f"in {os.getpid()}"):
        on_any_core(refuse)
    with pytest.warns(RuntimeWarning, match="Overflow"):
        on_any_core(grumble)
    for unsendable in (threading.Lock(), bytes(module.MOST_BYTES + 1)):
        assert on_any_core(lambda _: os.getpid(), unsendable) == os.getpid()
    assert on_any_core(os.getpid) == spare.pid
    here = os.getpid()
    assert on_any_core(lambda: here if os.getpid() == here else os._exit(1)) == here
    assert on_any_core(os.getpid) == here


def test_an_interpreter_with_other_code_gets_no_work(monkeypatch):
    monkeypatch.setattr(module, "THREADS", 2)
    asked, ours = threading.Event(), module.versions()
    monkeypatch.setattr(module, "versions", lambda: asked.set() or ours | {"source": "older"})
    before = set(threading.enumerate())
    with spare_cores(["numpy"]):
        assert asked.wait(120)
        for thread in set(threading.enumerate()) - before:
            thread.join(5)
        assert on_any_core(os.getpid) == os.getpid()


def test_an_interpreter_ends_with_a_run_that_is_killed():
    script = """
import time
from orsaflow.runtime import spare_cores
spare_cores.THREADS = 2
with spare_cores.spare_cores(["numpy"]) as idle:
    print(idle.get().pid, flush=True)
    time.sleep(120)
"""
    with subprocess.Popen([sys.executable, "-P", "-c", script], stdout=subprocess.PIPE) as run:
        spare = psutil.Process(int(run.stdout.readline()))
        run.kill()
    assert not psutil.wait_procs([spare], timeout=60)[1]
