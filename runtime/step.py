"""What makes a function a step of a run."""

import functools
import inspect
import logging
import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import pandas as pd

from orsaflow.runtime.prefect_server import keep_private

keep_private()

from prefect import task  # noqa: E402  (Prefect reads its settings on import)
from prefect.cache_policies import NO_CACHE  # noqa: E402
from prefect.client.schemas import State  # noqa: E402
from prefect.states import Completed  # noqa: E402
from prefect.utilities.annotations import quote  # noqa: E402

from orsaflow.plans.job import Job  # noqa: E402
from orsaflow.runtime.cache import cached  # noqa: E402
from orsaflow.schemas.results.catalogue import Tables, result_table  # noqa: E402
from orsaflow.schemas.study import Study  # noqa: E402

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
progress = logging.getLogger("orsaflow")


def step(name: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """A Prefect task with a readable name, in which a word in braces stands for that argument.

    Within `caching`, a step may be skipped, so it must have no effect but its result and its warnings.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(function)
        def announced(*args: Arguments.args, **kwargs: Arguments.kwargs) -> State[Any]:
            arguments = inspect.signature(function).bind(*args, **kwargs).arguments
            label = name.format(**arguments)

            def compute() -> Result:
                progress.info(label)
                return function(*args, **kwargs)

            result, reused = cached(function, arguments, compute)
            if reused:
                progress.info("%s: from the cache", label)
            return Completed(name="Cached" if reused else "Completed", data=result)

        as_task = task(
            name=re.sub(r" on \{key\}| \{name\}", "", name).format(model="a model", method="a method"),
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
        )(announced)

        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            # Nearly every step takes the study, and those links would bury the others in Prefect's graph.
            unlinked = (quote(value) if isinstance(value, Job | Study) else value for value in args)
            return cast(Result, cast(Callable[..., State[Any]], as_task)(*unlinked, **kwargs).result())

        return call

    return decorate


def results(*parts: Tables, **tables: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A step's result tables, put together from their parts and validated by pandera."""
    by_name = defaultdict(list)
    for part in (*parts, tables):
        for name, frame in part.items():
            if len(frame):
                by_name[name].append(frame)
    return {name: result_table(name).validate(pd.concat(frames)) for name, frames in by_name.items()}
