"""Timing and peak memory, each case in a fresh process so that one does not colour the next."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor


def in_fresh_process(case, *args):
    """What the case returns, and its peak memory in MiB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, case, *args).result()


def _with_peak(case, *args):
    result = case(*args)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def row(work, measured, target="", met=None):
    print(f"| {work} | {measured} | {target} | {'' if met is None else 'met' if met else 'MISSED'} |", flush=True)
