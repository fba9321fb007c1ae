"""Simulations in chunks, each a Prefect task."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from orsaflow.schemas.study import Study

Shared, Chunk, Result = TypeVar("Shared"), TypeVar("Chunk"), TypeVar("Result")


def map_chunks(
    study: Study, name: str, work: Callable[[Shared, Chunk], Result], shared: Shared, chunks: Sequence[Chunk]
) -> list[Result]:
    """`work(shared, chunk)` for each chunk, in order. All three must pickle, and `work` must touch no file."""

    @task(name=name, cache_policy=NO_CACHE, persist_result=False)
    def one(shared: Shared, chunk: Chunk) -> Result:
        return work(shared, chunk)

    return [one(quote(shared), quote(chunk)) for chunk in chunks]  # type: ignore[call-overload]
