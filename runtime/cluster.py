"""The Dask cluster of a run, through prefect-dask. Workers get bytes and give back arrays: they open no file.

A chunk is a plain Dask task within its step. As a Prefect task it would carry the flow and the API key to each
worker, which would then need a route to the Prefect server, and a temporary server is on loopback.
"""

import logging
import pickle
import tempfile
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar
from uuid import uuid4

from threadpoolctl import threadpool_limits

from orsaflow.errors import OrsaflowError, some
from orsaflow.schemas.study.compute import LOCAL, Compute
from orsaflow.threads import one_thread
from orsaflow.versions import versions

Result = TypeVar("Result")
PATIENCE = 120.0  # seconds that a cluster may be without a worker
CONNECT_SECONDS = 15.0
_SAME_ON_WORKERS = ("source", "numpy", "scipy", "pandas")
_runner: ContextVar[tuple[Compute, Any]] = ContextVar("runner")
_connecting = threading.Lock()  # two stages may be the first to need a local cluster


@contextmanager
def cluster(compute: Compute) -> Iterator[None]:
    """Where a run computes: here, on one BLAS thread, and on one cluster for all of its simulations."""
    with one_thread(), _dask(compute) if compute.dask and not has_cluster() else nullcontext():
        yield


def has_cluster() -> bool:
    return _runner.get(None) is not None


@contextmanager
def _dask(compute: Compute) -> Iterator[None]:
    """A local cluster starts when first needed."""
    try:
        import dask
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise OrsaflowError('compute.dask needs prefect-dask. Install it with: pip install "orsaflow[dask]"') from None
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")
        if compute.dask == LOCAL:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            stack.enter_context(dask.config.set({"temporary-directory": scratch}))
            runner = DaskTaskRunner(cluster_kwargs=_local_options(compute.workers))
        else:
            runner = DaskTaskRunner(address=compute.dask, client_kwargs={"timeout": CONNECT_SECONDS})
        stack.callback(_runner.reset, _runner.set((compute, stack.enter_context(runner))))
        if compute.dask != LOCAL:
            _client()  # a wrong address should stop the run at once, and not at its first simulation
        yield


def on_cluster(
    name: str, run: Callable[[bytes, bytes], Result], common: bytes, chunks: Sequence[bytes]
) -> Generator[tuple[int, Result], None, None]:
    """Each chunk's number and `run(common, chunk)`, as they finish. Dask repeats those of a worker that dies."""
    import distributed

    def unpack(packed: bytes, *arguments: bytes) -> Any:
        """Travels by value. A worker that cannot import a task's function shuts down, and does not say why."""
        return pickle.loads(packed)(*arguments)

    client = _client()
    _refuse_other_pythons(client)
    wanted = {name: versions()[name] for name in _SAME_ON_WORKERS}
    packed = pickle.dumps(partial(_on_worker, wanted, run))
    # Unlike scattered data, this stays with the scheduler, so that it outlives any worker.
    sent = client.submit(bytes, common, pure=False)
    numbers = {
        client.submit(unpack, packed, sent, chunk, key=f"{name}-{uuid4().hex}"): number
        for number, chunk in enumerate(chunks)
    }
    try:
        while numbers:
            with suppress(TimeoutError), client.as_current():
                distributed.wait(list(numbers), timeout=1, return_when="FIRST_COMPLETED")  # type: ignore[no-untyped-call]
            if not (finished := [future for future in numbers if future.done()]):
                client.wait_for_workers(1, timeout=PATIENCE)
            for future in finished:
                with suppress(TimeoutError):  # its worker died before handing it over
                    result = future.result(timeout=PATIENCE)
                    yield numbers.pop(future), result
    except OrsaflowError:
        raise
    except Exception as error:
        with suppress(OSError):
            _refuse_other_pythons(client)  # one may have joined since
        raise OrsaflowError(f'The Dask cluster could not finish "{name}": {_explained(error)}.') from None
    finally:
        for future in (sent, *numbers):
            future.release()


def _refuse_other_pythons(client: Any) -> None:
    """Asked of Dask, since a function that is pickled by another version of Python may crash the worker."""
    ours = versions()["python"].split(".")[:2]
    for worker in client.get_versions()["workers"].values():
        if (theirs := worker["host"]["python"].split(".")[:2]) != ours:
            raise OrsaflowError(
                f"A Dask worker has Python {'.'.join(theirs)}, and this run {'.'.join(ours)}. "
                "Start every worker with the same version of Python as the run."
            )


def _on_worker(wanted: dict[str, str], run: Callable[[bytes, bytes], Result], common: bytes, chunk: bytes) -> Result:
    """Checked with every chunk, since a worker can join at any time."""
    found = versions()
    if other := [f"{name} {found[name]} for {version}" for name, version in wanted.items() if found[name] != version]:
        raise OrsaflowError(
            f"A Dask worker has other code than this run ({some(other)}), and could give other figures. "
            "Install the same orsaflow and libraries on every worker."
        )
    threadpool_limits(1, "blas")  # for good: chunks on two threads would undo each other's limit
    return run(common, chunk)


def _client() -> Any:
    compute, runner = _runner.get()
    try:
        with _connecting:
            return runner.client
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        if compute.dask == LOCAL:
            raise OrsaflowError(
                f"The local Dask cluster does not start ({error}). "
                'In a script, call orsaflow.run under `if __name__ == "__main__":`.'
            ) from None
        raise OrsaflowError(
            f"No Dask scheduler answers at {compute.dask} ({error}). Start it, or run with --set compute.dask="
        ) from None


def _local_options(workers: int | None) -> dict[str, Any]:
    from dask.system import CPU_COUNT

    return {
        "n_workers": workers or CPU_COUNT,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        # Without an address, the scheduler's status pages would listen on every interface.
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "worker_dashboard_address": None,
        "silence_logs": logging.CRITICAL,
    }


def _explained(error: Exception) -> str:
    import distributed

    if isinstance(error, distributed.KilledWorker):
        return "one chunk killed several workers in turn. Give each worker more memory"
    if isinstance(error, TimeoutError):
        return f"it has had no worker for {PATIENCE:.0f} seconds. Start some"
    cause = (str(error).strip().splitlines() or [""])[0].rstrip(".")
    return f"{type(error).__name__}: {cause}. Check that it is up, with the same orsaflow on every worker"


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each worker lost, and then recovers. What it cannot recover from, we report."""
    import distributed  # noqa: F401  (sets up its logger on import)

    logger = logging.getLogger("distributed")
    before = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(before)
