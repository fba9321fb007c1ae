"""Prefect's blocks: secrets to read, and people to tell. Prefect is imported only when a study names one."""

from typing import Any

from orsaflow.errors import OrsaflowError
from orsaflow.runtime.prefect_server import connected


def read_secret(name: str) -> str | None:
    block = _load(f"secret/{name}")
    value = block and block.get()
    return str(value) if isinstance(value, str | int) else None


def notification_block(name: str) -> Any:
    if not hasattr(block := _load(name), "notify"):
        raise OrsaflowError(f"The Prefect server has no notification block {name}. Create it in the UI, under Blocks.")
    return block


def send(names: list[str], subject: str, body: str) -> None:
    """Tries every block, and then raises if any failed."""
    failures = []
    for name in names:
        try:
            block = notification_block(name)
            with block.raise_on_failure():  # most of Prefect's blocks otherwise fail in silence
                block.notify(body, subject)
        except OrsaflowError as error:
            failures.append(str(error))
        except Exception as error:  # its words may hold the webhook's address, which is a secret
            failures.append(f"{name} could not deliver it ({type(error).__name__}). Check the block's settings.")
    if failures:
        raise OrsaflowError(" ".join([f'The message "{subject}" was not sent to everyone.', *failures]))


def _load(name: str) -> Any:
    with connected():
        from prefect.blocks.core import Block

        try:
            return Block.load(name)
        except (ValueError, KeyError):  # no such block, or one whose package is not installed
            return None
