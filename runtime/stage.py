"""What makes a function a stage of a run: a Prefect subflow, which starts once the stages that it takes have ended."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol, TypeVar

from prefect import Flow
from prefect.context import FlowRunContext
from prefect.task_runners import ThreadPoolTaskRunner

from orsaflow.cores import THREADS
from orsaflow.errors import journal_page
from orsaflow.runtime.graph import current_graph, new_graph
from orsaflow.runtime.outcomes import Stopped, failure, result_of, stop_if_asked, stoppable
from orsaflow.runtime.step import is_direct

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
MOST_STAGES = 16  # each has a thread, in which it waits for the others


def plainly(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For the function of one of our flows: it has a graph of its own, and fails in plain words."""

    @functools.wraps(function)
    def attended(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
        outer, context = current_graph.get(), FlowRunContext.get()
        if not (context and context.flow_run and context.flow and context.flow.fn is attended):  # through `.fn`
            return function(*args, **kwargs)
        try:
            with new_graph():
                result = function(*args, **kwargs)
        except Exception as error:
            return failure(error)
        if outer:
            outer.record(result, [*args, *kwargs.values()], context.flow_run.id)
        return _Sealed(result) if isinstance(context.flow, Stage) else result

    return attended


class Stage(Flow[Arguments, Result]):
    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """They hold policy data, which stays out of Prefect's server."""
        return {}

    if not TYPE_CHECKING:  # the signature is the flow's

        def __call__(self, *args, **kwargs):
            if is_direct():
                return self.fn(*args, **kwargs)
            if graph := current_graph.get():
                args, kwargs = graph.linked(args, kwargs)
            return result_of(super().__call__(*args, return_state=True, **kwargs)).value


class _Sealed:
    """Prefect would walk through every part of a flow's result, to look for futures."""

    def __init__(self, value: object) -> None:
        self.value = value


def stage(name: str) -> Callable[[Callable[Arguments, Result]], Stage[Arguments, Result]]:
    def decorate(function: Callable[Arguments, Result]) -> Stage[Arguments, Result]:
        attended: Any = plainly(function)
        # Prefect would spend a second on a form for the annotations, which nobody fills in.
        parameters = inspect.signature(function).parameters.values()
        attended.__signature__ = inspect.Signature([given.replace(annotation=given.empty) for given in parameters])
        return Stage(
            attended,
            name=name,
            flow_run_name=name,
            task_runner=ThreadPoolTaskRunner(max_workers=THREADS),
            validate_parameters=False,
            persist_result=False,
        )

    return decorate


class Plan(Protocol):
    @property
    def takes(self) -> Collection[str]:
        """The stages whose results this study's stage uses."""


class Stages:
    def __init__(self, pool: ThreadPoolExecutor, find: Callable[[str], Stage[..., Any]]) -> None:
        self._pool, self._find = pool, find
        self.names: dict[Future[Any], str] = {}

    def start(self, name: str, plan: Plan | None, *data: object) -> Future[Any]:
        """With no plan, the stage is left out. It gets None in place of any stage that its plan does not take."""
        stage = None if plan is None else self._find(name)

        def given(value: object, taken: Collection[str]) -> object:
            if not isinstance(value, Future):
                return value
            return value.result() if self.names[value] in taken else None

        def run() -> object:
            if plan is None or stage is None:
                return None
            arguments = [given(value, plan.takes) for value in data]
            stop_if_asked()
            return stage(plan, *arguments)

        with journal_page():
            future = self._pool.submit(copy_context().run, run)
        self.names[future] = name
        return future

    def results(self) -> list[Any]:
        """Of those that were not left out, in the order in which they were given."""
        return [result for future in self.names if (result := future.result()) is not None]


@contextmanager
def side_by_side(find: Callable[[str], Stage[..., Any]]) -> Iterator[Stages]:
    """Waits at its end for the stages started inside. The first to fail stops the others, and its error is raised."""
    with stoppable() as stop, ThreadPoolExecutor(MOST_STAGES) as pool:
        stages = Stages(pool, find)
        try:
            yield stages
            running = set(stages.names)
            while running and not any(future.done() and future.exception() for future in stages.names):
                running = wait(running, 1, FIRST_EXCEPTION).not_done  # on Windows, Ctrl-C needs a timeout
        finally:
            stop.set()
    errors = [error for future in stages.names if (error := future.exception())]
    if errors:
        raise min(errors, key=lambda error: isinstance(error, Stopped))
