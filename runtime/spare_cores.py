"""Other interpreters on this machine, for work that is mostly Python's own, which threads cannot share out.

They only ever save time: whatever goes wrong in one, the work is done here instead. A process pool would import the
user's script again, and outlive a killed run. These stop when their standard input closes.
"""

import gc
import importlib
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from queue import SimpleQueue
from typing import Any, TypeVar

from orsaflow.cores import THREADS
from orsaflow.errors import keep_journal
from orsaflow.runtime.pickling import faithful_pickle, unpickled
from orsaflow.threads import one_thread
from orsaflow.versions import versions

Result = TypeVar("Result")
Interpreter = subprocess.Popen[bytes]
MOST_BYTES = 32 * 2**20  # of one argument: more takes longer to send than it saves
_idle: ContextVar[SimpleQueue[Interpreter] | None] = ContextVar("idle", default=None)


@contextmanager
def spare_cores(modules: Sequence[str]) -> Iterator[SimpleQueue[Interpreter]]:
    """Gives the interpreters that are idle. Each joins them once it has imported `modules`; with none, none starts."""
    idle: SimpleQueue[Interpreter] = SimpleQueue()
    started, token = [], _idle.set(idle)
    try:
        with suppress(OSError):
            for _ in range(THREADS - 1 if modules else 0):
                started.append(_start(modules, idle))
        yield idle
    finally:
        _idle.reset(token)
        for interpreter in started:
            with suppress(OSError), interpreter:
                interpreter.kill()


def on_any_core(work: Callable[..., Result], *arguments: object) -> Result:
    """`work(*arguments)`, with the same bits and warnings wherever it runs. It must leave its arguments as they are."""
    if (idle := _idle.get()) and (done := _elsewhere(idle, work, arguments)):
        result: Result = done[0]
        done[1].replay()
        return result
    return work(*arguments)


def _start(modules: Sequence[str], idle: SimpleQueue[Interpreter]) -> Interpreter:
    pipe, command = subprocess.PIPE, [sys.executable, "-P", "-m", __name__, *modules]
    interpreter = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, start_new_session=True)

    def welcome() -> None:
        with suppress(Exception):
            if _answer(interpreter) == versions():
                idle.put(interpreter)

    threading.Thread(target=welcome, daemon=True).start()
    return interpreter


def _elsewhere(idle: SimpleQueue[Interpreter], work: Callable[..., object], arguments: Sequence[object]) -> Any:
    with suppress(Exception):  # none is idle, or this one has died and is not put back
        interpreter, done = idle.get_nowait(), None
        if parts := _packed(work, *arguments):
            assert interpreter.stdin
            pickle.dump(parts, interpreter.stdin)
            interpreter.stdin.flush()
            done = _answer(interpreter)
        idle.put(interpreter)
        return done and _unpacked(done)
    return None


def _packed(*values: object) -> list[bytes] | None:
    with suppress(Exception):
        return [b"".join(faithful_pickle(value, MOST_BYTES)) for value in values]
    return None


def _unpacked(packed: bytes) -> Any:
    return unpickled(memoryview(bytearray(packed)))


def _answer(interpreter: Interpreter) -> Any:
    assert interpreter.stdout
    return pickle.load(interpreter.stdout)


def _serve(modules: Sequence[str]) -> None:
    gc.set_threshold(200_000)
    for module in modules:
        importlib.import_module(module)
    unpacked = lru_cache(8)(_unpacked)  # an argument that comes again keeps what it has worked out
    answer: object = versions()
    while True:
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        parts, answer = pickle.load(sys.stdin.buffer), None
        # An error, or a library's warning, comes again when the run does the work itself.
        with suppress(Exception), warnings.catch_warnings(action="error"), keep_journal() as journal, one_thread():
            work, *arguments = map(unpacked, parts)
            answer = b"".join(faithful_pickle((work(*arguments), journal), MOST_BYTES))


if __name__ == "__main__":
    _serve(sys.argv[1:])
