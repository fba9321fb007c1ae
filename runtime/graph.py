"""The edges of Prefect's graph: from the step that made a value to each step that takes it.

Prefect would guess them from every object deep within an argument. That draws false edges, and others again when
a result comes from the cache, as a copy. So arguments are hidden from it, and the edges are named.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from typing import Any
from uuid import UUID

from prefect.client.schemas.objects import State, StateDetails
from prefect.states import Completed
from prefect.utilities.annotations import quote

_ANYONES = (type(None), int, float, str, date)  # equal ones may be one object, whoever made them


class Graph:
    """Of one flow run."""

    def __init__(self) -> None:
        self._makers: dict[int, tuple[object, UUID]] = {}  # holding the value keeps its id from reuse

    def record(self, result: object, arguments: Iterable[object], maker: UUID) -> None:
        taken = {id(value) for value in _with_members(list(arguments))}
        self._makers |= {id(value): (value, maker) for value in _with_members(result) if id(value) not in taken}

    def linked(self, args: Iterable[object], kwargs: Mapping[str, Any]) -> tuple[list[Any], dict[str, Any]]:
        """The arguments of a call, as Prefect should get them."""
        options = {name: kwargs[name] for name in ("return_state", "wait_for") if name in kwargs}
        named = {name: value for name, value in kwargs.items() if name not in options}
        makers = dict.fromkeys(self._makers_of([*args, *named.values()]))
        options["wait_for"] = [*(options.get("wait_for") or ()), *map(_done, makers)]
        return [quote(value) for value in args], {name: quote(value) for name, value in named.items()} | options

    def _makers_of(self, value: object) -> Iterator[UUID]:
        if id(value) in self._makers:
            yield self._makers[id(value)][1]
        else:
            for member in _members(value):
                yield from self._makers_of(member)


current_graph: ContextVar[Graph | None] = ContextVar("graph", default=None)


@contextmanager
def new_graph() -> Iterator[None]:
    token = current_graph.set(Graph())
    try:
        yield
    finally:
        current_graph.reset(token)


def _members(value: object) -> Iterable[object]:
    return value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()


def _with_members(value: object) -> Iterator[object]:
    if not isinstance(value, _ANYONES) and not (isinstance(value, tuple) and not value):
        yield value
    for member in _members(value):
        yield from _with_members(member)


def _done(run: UUID) -> State[Any]:
    """Of a task run or a subflow's: the server's graph knows either by its id."""
    return Completed(data=True, state_details=StateDetails(task_run_id=run))
