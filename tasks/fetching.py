"""An input at a URL. Each attempt is a run of the task, so Prefect does the retrying and shows it."""

from collections.abc import Mapping
from typing import Any
from uuid import UUID

from prefect import Task
from prefect.client.schemas import State, TaskRun
from prefect.context import TaskRunContext

from orsaflow.readers.cells.fetch import ATTEMPTS, Download, TryAgain, fetch, wait_after
from orsaflow.readers.cells.source import Source
from orsaflow.runtime.blocks import read_secret
from orsaflow.runtime.outcomes import stop_if_asked
from orsaflow.runtime.step import step
from orsaflow.schemas.study.operation import Credentials
from orsaflow.schemas.study.url import Url

_awaiting_retry: dict[UUID, Download] = {}  # by task run: Prefect keeps neither a deadline nor a Retry-After


def _may_pass(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, TryAgain)


@step(
    "Fetch {key}",
    cache=False,
    retries=ATTEMPTS - 1,
    retry_delay_seconds=[wait_after(failures) for failures in range(1, ATTEMPTS)],
    retry_condition_fn=_may_pass,
)
def fetch_file(key: str, url: Url, credentials: Mapping[str, Credentials]) -> Source:
    context = TaskRunContext.get()
    if not (context and context.task.fn is fetch_file.fn):  # called through `.fn`, so nobody else retries
        return fetch(url, credentials, read_secret)
    task_run, attempts = context.task_run.id, context.task.retries + 1
    download = _awaiting_retry.pop(task_run, None) or Download(url, credentials, read_secret, attempts, stop_if_asked)
    try:
        return download.attempt()
    except TryAgain:
        _awaiting_retry[task_run] = download
        raise
