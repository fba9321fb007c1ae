"""Timing and peak memory, each case in a fresh process so that one does not colour the next."""

import multiprocessing
import resource
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def in_fresh_process(case, *args):
    """What the case returns, and its peak memory in MiB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, case, *args).result()


def _with_peak(case, *args):
    result = case(*args)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def run_r(library, script, frame, *arguments):
    """The numbers that a script beside this file prints for a frame; None if R lacks the library."""
    probe = ["Rscript", "-e", f"library({library})"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        frame.to_csv(file.name, index=False)
        command = ["Rscript", Path(__file__).with_name(script), file.name, *map(str, arguments)]
        return tuple(map(float, subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()))


def row(work, measured, target="", met=None):
    print(f"| {work} | {measured} | {target} | {'' if met is None else 'met' if met else 'MISSED'} |", flush=True)
