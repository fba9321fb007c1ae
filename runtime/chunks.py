"""Simulations in chunks, in this process or on a Dask cluster, with the same bits either way.

Workers import this module, so it imports Prefect only where it is used.
"""

import logging
import pickle
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import Progress

from orsaflow.errors import Journal, keep_journal
from orsaflow.runtime.cluster import has_cluster, on_cluster
from orsaflow.runtime.pickling import plain_pickle
from orsaflow.runtime.spare_cores import on_any_core
from orsaflow.threads import in_threads, one_thread

Shared = TypeVar("Shared")
Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Done = tuple[Any, Journal]  # a chunk's result and its warnings
Finished = Generator[tuple[int, Done], None, None]  # with each chunk's number
Here = Callable[[str, Callable[[bytes], Done], Sequence[bytes]], Finished]
REPORT_EVERY = 3.0  # seconds between two words to Prefect


def map_chunks(
    name: str, work: Callable[[Shared, Chunk], Result], shared: Shared, chunks: Sequence[Chunk]
) -> list[Result]:
    """`work(shared, chunk)` for each chunk, in order. All three must pickle, and `work` must touch no file."""
    return _map(name, _as_tasks if _in_flow() else _in_turn, work, shared, chunks)


def mapper(name: str, threads: bool = False) -> Callable[[Callable[[Any, Any], Any], Any, Sequence[Any]], list[Any]]:
    """As `map_chunks`, for chunks too short to be worth a Prefect task each.

    `work` must leave `shared` as it is. `threads` suits work that is spent on large arrays; other work goes to a spare
    core, if the run has one.
    """
    return partial(_map, name, _on_threads if threads else _on_cores)


def _map(name: str, here: Here, work: Callable[[Any, Any], Any], shared: Any, chunks: Sequence[Any]) -> list[Any]:
    from orsaflow.runtime.outcomes import stop_if_asked

    # This process works on copies too: pickling can change an array's layout, and so the last bit of a sum.
    common, own = plain_pickle((work, shared)), [plain_pickle(chunk) for chunk in chunks]
    if has_cluster():
        finished = on_cluster(name, _run_packed, common, own)
    else:
        finished = here(name, partial(_run, *pickle.loads(common)), own)
    done: dict[int, Done] = {}
    with _progress(name, len(chunks)) as reached, one_thread(), closing(finished):
        for number, outcome in finished:
            done[number] = outcome
            reached(len(done))
            stop_if_asked()
    for number in range(len(chunks)):
        done[number][1].replay()
    return [done[number][0] for number in range(len(chunks))]


def _in_turn(name: str, run: Callable[[bytes], Done], chunks: Sequence[bytes]) -> Finished:
    yield from enumerate(map(run, chunks))


def _on_cores(name: str, run: Callable[[bytes], Done], chunks: Sequence[bytes]) -> Finished:
    context = copy_context()
    yield from enumerate(in_threads(lambda chunk: context.copy().run(on_any_core, run, chunk), chunks))


def _on_threads(name: str, run: Callable[[bytes], Done], chunks: Sequence[bytes]) -> Finished:
    yield from enumerate(in_threads(run, chunks))


def _as_tasks(name: str, run: Callable[[bytes], Done], chunks: Sequence[bytes]) -> Finished:
    from prefect import task
    from prefect.cache_policies import NO_CACHE

    kept: list[Done] = []

    @task(name=name, cache_policy=NO_CACHE, persist_result=False)
    def one(number: int) -> None:  # gives nothing back, since Prefect would walk through it
        kept.append(run(chunks[number]))

    for number in range(len(chunks)):
        one(number)
        yield number, kept.pop()


def _run_packed(common: bytes, chunk: bytes) -> Done:
    work, shared = pickle.loads(common)
    return _run(work, shared, chunk)


def _run(work: Callable[[Any, Any], Any], shared: Any, chunk: bytes) -> Done:
    with keep_journal() as journal:
        return work(shared, pickle.loads(chunk)), journal


def _in_flow() -> bool:
    from prefect.context import FlowRunContext

    return FlowRunContext.get() is not None


@contextmanager
def _progress(name: str, total: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and on Prefect's run page for work that lasts."""
    from prefect.artifacts import create_progress_artifact, update_progress_artifact

    console, in_flow = Console(stderr=True), _in_flow()
    shown = console.is_terminal and logging.getLogger("orsaflow").isEnabledFor(logging.INFO)
    artifact: Any = None
    told = time.monotonic()

    def reached(count: int) -> None:
        nonlocal artifact, told
        bar.update(line, completed=count)
        due = artifact is not None if count == total else time.monotonic() > told + REPORT_EVERY
        if in_flow and due:
            if artifact is None:
                artifact = create_progress_artifact(100 * count / total, description=name)
            else:
                update_progress_artifact(artifact, 100 * count / total)
            told = time.monotonic()

    with Progress(console=console, transient=True, disable=not shown) as bar:
        line = bar.add_task(name, total=total)
        yield reached
