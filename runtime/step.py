"""What makes a function a step of a run: a Prefect task with a readable name, a cache and true edges."""

import functools
import inspect
import logging
import re
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.context import TaskRunContext
from prefect.futures import PrefectFuture
from prefect.logging import get_run_logger
from prefect.states import Completed

from orsaflow.errors import Faults, journal_page, keep_journal
from orsaflow.runtime.cache import cached
from orsaflow.runtime.graph import current_graph
from orsaflow.runtime.outcomes import failure, result_of, stop_if_asked
from orsaflow.threads import one_thread

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
progress = logging.getLogger("orsaflow")
_direct = ContextVar("direct", default=False)


@contextmanager
def directly() -> Iterator[None]:
    """The steps and stages inside are plain functions: Prefect hears nothing of them, and none is cached."""
    token = _direct.set(True)
    try:
        yield
    finally:
        _direct.reset(token)


def is_direct() -> bool:
    return _direct.get()


class Step(Task[Arguments, Result]):
    """To be called, submitted, mapped or given other options like any task."""

    if not TYPE_CHECKING:  # the signatures are the task's

        def __call__(self, *args, return_state=False, **kwargs):
            if is_direct():
                return self.fn(*args, **kwargs)
            args, kwargs = _linked(args, kwargs)
            state = super().__call__(*args, return_state=True, **kwargs)
            return state if return_state else result_of(state)

        def submit(self, *args, **kwargs):
            if is_direct():
                return _done(self.fn, *args, **kwargs)
            args, kwargs = _linked(args, kwargs)
            with journal_page():
                return super().submit(*args, **kwargs)

        def with_options(self, **options):
            changed = super().with_options(**options)
            changed.__class__ = Step  # Prefect makes a plain task
            return changed


def step(
    name: str, cache: bool = True, **options: Any
) -> Callable[[Callable[Arguments, Result]], Step[Arguments, Result]]:
    """In the name, a word in braces stands for that argument. `options` are those of Prefect's tasks.

    With `cache`, the step may be skipped, so it must have no effect but its result and its warnings.
    """

    def decorate(function: Callable[Arguments, Result]) -> Step[Arguments, Result]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def attended(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
            context = TaskRunContext.get()
            if not (context and context.task.fn is attended):  # called through `.fn`
                with one_thread():
                    return function(*args, **kwargs)
            call = signature.bind(*args, **kwargs)
            call.apply_defaults()
            try:
                return _carry_out(function, call.args, name.format(**call.arguments), context, cache)
            except Exception as error:
                return failure(error)

        kind = re.sub(r"\{[\w.]+\}", "…", name)
        return Step(attended, name=kind, task_run_name=name, cache_policy=NO_CACHE, persist_result=False, **options)

    return decorate


def gathered(futures: Mapping[str, PrefectFuture[Result]], faults: Faults) -> dict[str, Result]:
    """The results of submitted steps. Those that refuse their input add to `faults`, so that all are told at once."""
    found = {}
    for name, future in futures.items():
        with faults.gather():
            found[name] = future.result()
    return found


def _carry_out(
    function: Callable[..., object], arguments: tuple[object, ...], label: str, context: TaskRunContext, cache: bool
) -> object:
    stop_if_asked()
    progress.info(label)
    try:
        with keep_journal() as journal, one_thread():
            refresh = bool(context.task.refresh_cache)
            result, reused = cached(function, *arguments, refresh=refresh) if cache else (function(*arguments), False)
    finally:
        journal.replay()
    for message in journal.warnings if context.task_run.flow_run_id else ():  # the server keeps logs by flow run
        get_run_logger().warning("%s", message)
    if reused:
        progress.info("%s: from the cache", label)
    if graph := current_graph.get():
        graph.record(result, arguments, context.task_run.id)
    return Completed(name="Cached" if reused else "Completed", data=result)


def _linked(args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """In a team's own flow, Prefect finds the edges and resolves the futures as it does for any task."""
    graph = current_graph.get()
    return graph.linked(args, kwargs) if graph else (args, kwargs)


def _done(function: Callable[..., Result], *args: object, **kwargs: object) -> Future[Result]:
    future: Future[Result] = Future()
    try:
        future.set_result(function(*args, **kwargs))
    except Exception as error:
        future.set_exception(error)
    return future
