"""Files that appear whole or not at all."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

ABANDONED_AFTER = 3600  # seconds without a write


@contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[Path]:
    """Gives a file to write, which takes the place of `path` once it is on the disk. On any error, it is removed.

    Unless it is `durable`, a power cut may damage it.
    """
    partial = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
    try:
        yield partial
        if durable:
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def remove_abandoned(folder: Path) -> None:
    """What killed processes were writing, in a folder and those just under it."""
    for pattern in ("*.partial", "*.partial.wal", "*/*.partial"):
        for partial in folder.glob(pattern):
            with suppress(OSError):
                if time.time() - partial.stat().st_mtime > ABANDONED_AFTER:
                    partial.unlink()
