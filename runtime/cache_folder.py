"""The cache's files. Any of them may be gone or damaged, and the step then runs again.

A file is named after its key, and holds a pickle and a signature. Loading a pickle can run code, so the signing key
stays in the user's home and not in the workspace.
"""

import hmac
import logging
import os
import secrets
import shutil
import threading
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

from orsaflow.errors import OrsaflowError
from orsaflow.runtime.pickling import faithful_pickle, unpickled
from orsaflow.runtime.served import prefect_home
from orsaflow.warehouse.files import replacing

MOST_MIB = 2048
SPARE_BYTES = 2**30  # the cache never takes the room that the results need
_SIGNATURE = 32
_log = logging.getLogger("orsaflow.cache")


class CacheFolder:
    def __init__(self, folder: Path, key: bytes, most_bytes: int) -> None:
        self._folder, self._key, self._most_bytes = folder, key, most_bytes
        self._waiting: dict[Path, list[bytes | memoryview]] = {}
        self._writing = threading.Lock()
        self._writer = ThreadPoolExecutor(1)  # so that no step waits for the disk
        self._written: dict[Path, Future[None]] = {}

    @classmethod
    def open(cls, folder: Path) -> Self | None:
        most = os.environ.get("ORSAFLOW_CACHE_MIB") or str(MOST_MIB)
        if not most.isdecimal():
            raise OrsaflowError(f"ORSAFLOW_CACHE_MIB is {most}. Give a whole number of MiB, or 0 for no cache.")
        try:
            return cls(folder, _signing_key(), int(most) * 2**20)
        except OSError as error:
            _log.warning("Nothing is cached, because %s cannot be written (%s).", error.filename, error.strerror)
            return None

    def find(self, key: str) -> object:
        """What an earlier call gave, or else None."""
        file = self._file(key)
        try:
            if file in self._written:
                self._written[file].result()
            content = np.fromfile(file, np.uint8, -1 if self._most_bytes else 0).data
            pickled, signature = content[:-_SIGNATURE], content[-_SIGNATURE:]
            if hmac.compare_digest(self._sign(file, [pickled]), signature):
                os.utime(file)
                return unpickled(pickled)
        except Exception as error:
            _log.debug("%s cannot be used: %r", file.name, error)
        return None

    def keep(self, key: str, value: object) -> None:
        try:
            parts, file = faithful_pickle(value, self._most_bytes // 4), self._file(key)
            self._waiting[file] = [*parts, self._sign(file, parts)]
        except Exception as error:
            _log.debug("A result is not kept: %r", error)
        self._write()

    def close(self) -> None:
        """Drops what has gone unused for longest. Another run may be doing the same."""
        self._write()
        self._writer.shutdown()
        files = []
        for file in self._folder.glob("*.step"):
            with suppress(OSError):
                status = file.stat()
                files.append((status.st_mtime_ns, status.st_size, file))
        total = 0
        for _, size, file in sorted(files, reverse=True):
            total += size
            if total > self._most_bytes:
                with suppress(OSError):
                    file.unlink()

    def _write(self) -> None:
        """Waits for the workspace, which a study that is refused must not create."""
        if not self._folder.parent.is_dir():
            return
        with self._writing, suppress(OSError, RuntimeError):  # the last if a step outlives its run
            for file, parts in [self._waiting.popitem() for _ in range(len(self._waiting))]:
                self._folder.mkdir(exist_ok=True)
                self._written[file] = self._writer.submit(self._store, file, parts)

    def _store(self, file: Path, parts: list[bytes | memoryview]) -> None:
        """They were signed at once, so an array that has changed since spoils the entry and no figure."""
        with suppress(OSError):
            if shutil.disk_usage(self._folder).free > SPARE_BYTES + sum(map(len, parts)):
                with replacing(file, durable=False) as partial, partial.open("wb") as stream:
                    stream.writelines(parts)

    def _file(self, key: str) -> Path:
        return self._folder / f"{key}.step"

    def _sign(self, file: Path, parts: Iterable[bytes | memoryview]) -> bytes:
        signature = hmac.new(self._key, file.name.encode(), "sha256")
        for part in parts:
            signature.update(part)
        return signature.digest()


def _signing_key() -> bytes:
    file = prefect_home() / "orsaflow-cache.key"
    with suppress(FileNotFoundError):
        if len(key := file.read_bytes()) == _SIGNATURE:
            return key
    file.parent.mkdir(parents=True, exist_ok=True)
    with open(file, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as stream:
        stream.write(key := secrets.token_bytes(_SIGNATURE))
    return key
