"""Timing and peak memory, each case in a fresh process so that one does not colour the next."""

import functools
import multiprocessing
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.readers.published.mortality_table import official_source, read_mortality_table
from orsaflow.schemas.study.fields import FileOptions

HERE = Path(__file__).parent
SHARED = HERE.parents[1] / "shared"
PEERS = ("heavylight==1.0.11", "lifelib==0.17.6", "lifelines==0.30.3", "modelx==0.33.0", "openpyxl")
MIB = 2**20 if sys.platform == "darwin" else 2**10  # in the unit of ru_maxrss


def official(*names):
    tables = (MortalityTable.from_frame(read_mortality_table(official_source(name), FileOptions())) for name in names)
    return dict(zip(("male", "female"), tables, strict=True))


def cpu_seconds(work):
    times = []
    for _ in range(5):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return statistics.median(times), result


def command(folder, *words, **environment):
    """An orsaflow command's seconds, and the peak memory of its largest process in MiB."""
    unset = ("PREFECT_API_URL", "PYTHONDONTWRITEBYTECODE")  # an installed package has its bytecode
    own = {name: value for name, value in os.environ.items() if name not in unset} | environment
    return in_fresh_process(_command, folder, words, own)[0]


def _command(folder, words, own):
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "orsaflow", *words], cwd=folder, env=own, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        log.seek(0)
        assert status == 0, log.read()
    return time.perf_counter() - start, usage.ru_maxrss / MIB


def in_fresh_process(case, *args):
    """What the case returns, and its peak memory in MiB."""
    # A process started from this one would inherit its peak. One from the fork server does not.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, case, *args).result()


def _with_peak(case, *args):
    result = case(*args)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MIB


def run_r(library, script, frame, *arguments):
    """The numbers that a script beside this file prints for a frame; None if R lacks the library."""
    probe = ["Rscript", "-e", f"library({library})"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    return _numbers(["Rscript", HERE / script], frame, *arguments)


def run_peer(name, frame):
    """The CPU seconds and the answer of a function of peers.py; None if the peers cannot be installed."""
    python = _peers_python()
    return python and _numbers([python, HERE / "peers.py", name], frame)


@functools.cache
def _peers_python():
    folder = HERE.parent / "build" / "peers"
    python = folder / "bin" / "python"
    steps = [[sys.executable, "-m", "venv", folder]] * (not python.exists()) + [
        [python, "-m", "pip", "install", *PEERS]
    ]
    return None if any(subprocess.run(step, capture_output=True).returncode for step in steps) else python


def _numbers(program, frame, *arguments):
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        frame.to_csv(file.name, index=False)
        done = subprocess.run(
            [*program, file.name, *map(str, arguments)], stdout=subprocess.PIPE, text=True, check=True
        )
    return tuple(map(float, done.stdout.split()))


def row(work, measured, target="", met=None):
    print(f"| {work} | {measured} | {target} | {'' if met is None else 'met' if met else '**missed**'} |", flush=True)
