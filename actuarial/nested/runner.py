"""How the mathematics hands out chunks of work without knowing who does them."""

from collections.abc import Callable, Sequence
from typing import Any

# Gives `work(shared, chunk)` for each chunk, from a name, `work`, `shared` and the chunks.
Runner = Callable[[str, Callable[[Any, Any], Any], Any, Sequence[Any]], list[Any]]


def in_turn(name: str, work: Callable[[Any, Any], Any], shared: Any, chunks: Sequence[Any]) -> list[Any]:
    return [work(shared, chunk) for chunk in chunks]
