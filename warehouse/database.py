"""The DuckDB file: taking turns at it, its format version, and the analysts' snapshot."""

import ctypes
import errno
import logging
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path

import duckdb
import sqlalchemy as sa
from filelock import FileLock, Timeout
from tenacity import Retrying, retry_if_exception, stop_after_delay, wait_random_exponential

from orsaflow.errors import OrsaflowError
from orsaflow.schemas.names import is_utf8, legible
from orsaflow.warehouse.files import replacing

FORMATS = ("0001", "0002")  # the migrations, oldest first
PATIENCE = 60.0  # seconds to wait for a program that has opened the file itself
LONGEST_TURN = 900.0  # seconds to wait for another orsaflow
_CONFIG = {"autoinstall_known_extensions": "false", "storage_compatibility_version": "v1.4.0"}
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_WINDOWS_DISK_FULL = 112


class Database:
    """DuckDB allows one writing process, so connections are short and orsaflow's processes queue on a lock."""

    def __init__(self, folder: Path) -> None:
        if not is_utf8(folder):
            raise OrsaflowError(
                f"{legible(folder)} cannot be a workspace, because its path is not UTF-8. Rename it, or name another."
            )
        self.file = folder / "warehouse.duckdb"
        self.snapshot = folder / "snapshot.duckdb"
        self._lock = FileLock(folder / "warehouse.lock")
        self._checked: tuple[int, int] | None = None  # the file as it was when its format was last right

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self.turn(), _transaction(self.file, read_only=True) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction: all of it or none."""
        with self.turn(), _transaction(self.file) as connection:
            yield connection

    def refresh_snapshot(self) -> bool:
        """A copy that a notebook can hold open without blocking a run. The results are safe without it."""
        try:
            with self.turn(), replacing(self.snapshot) as partial:  # Windows does not replace an open file
                self._copy_to(partial)
        except OrsaflowError as error:
            logging.getLogger("orsaflow").warning(f"{self.snapshot} is out of date. {error}")
            return False
        return True

    def compact(self) -> None:
        """DuckDB keeps the room, and the bytes, of deleted rows. A copy of the others takes the file's place."""
        with self.turn(), replacing(self.file) as partial:
            _checkpoint(self.file)
            try:
                with _transaction(partial) as connection:
                    quote = connection.dialect.identifier_preparer.quote_identifier
                    fresh = quote(connection.scalar(sa.text("SELECT current_database()")))
                    driver = connection.connection.driver_connection
                    assert driver is not None
                    path = str(self.file).replace("'", "''")
                    # Through the driver, since SQLAlchemy would take a colon or a percent sign for a parameter.
                    driver.execute(f"ATTACH '{path}' AS whole (READ_ONLY)")
                    connection.exec_driver_sql(f"COPY FROM DATABASE whole TO {fresh}")
                _checkpoint(partial)
            finally:
                _log_of(partial).unlink(missing_ok=True)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """No other orsaflow reads or writes meanwhile. One turn may hold others."""
        try:
            with ExitStack() as held:
                try:
                    held.enter_context(self._lock.acquire(LONGEST_TURN))
                except OSError as error:  # a read-only archive has no writer to wait for
                    if error.errno not in (errno.EROFS, errno.EACCES, errno.EPERM):
                        raise
                if not self.file.exists() or self._checked != self._stamp():
                    self._bring_up_to_date()
                yield
                self._checked = self._stamp()
        except RuntimeError as error:  # what DuckDB makes of Ctrl-C
            if "Query interrupted" in str(error):
                raise KeyboardInterrupt from None
            raise
        except Timeout:
            raise OrsaflowError(f"Another orsaflow has held {self.file} for too long. Resume it or stop it.") from None
        except (sa.exc.DBAPIError, duckdb.Error, OSError) as error:
            cause = str(getattr(error, "orig", error)).splitlines()[0].rstrip(".")
            if _is_held(error, self.file):
                cause += f". Close it there, and query {self.snapshot.name} instead"
            elif _is_full(error):
                cause = "its disk is full. Earlier runs are whole; free some space"
            raise OrsaflowError(f"{self.file} cannot be used: {cause}.") from None

    def _stamp(self) -> tuple[int, int]:
        status = self.file.stat()
        return status.st_ino, status.st_mtime_ns

    def _bring_up_to_date(self) -> None:
        found = self._format() if self.file.exists() else None
        if found == FORMATS[-1]:
            return
        if self.file.exists() and found not in FORMATS:
            raise OrsaflowError(
                f"{self.file} has format {found or 'none'}, and this orsaflow knows formats up to {FORMATS[-1]}. "
                "It is untouched. Upgrade orsaflow, or use another workspace."
            )
        if not found and self.snapshot.exists():  # an empty warehouse would overwrite the last copy of the runs
            raise OrsaflowError(
                f"{self.file} is missing. Copy {self.snapshot.name} to that name to get the runs back, "
                "or delete it too to start afresh."
            )
        from orsaflow.warehouse.migrations import upgrade

        if found:
            with replacing(self.file.with_name(f"warehouse.format-{found}.duckdb")) as backup:
                self._copy_to(backup)
        # Migrating a copy means that a crash leaves the old file, or none, and never half of the new one.
        with replacing(self.file) as partial:
            if found:
                self._copy_to(partial)
            with _transaction(partial) as connection:
                upgrade(connection)
            _checkpoint(partial)
            _log_of(self.file).unlink(missing_ok=True)  # of a deleted warehouse: DuckDB would replay it into this one

    def _format(self) -> str | None:
        with _transaction(self.file, read_only=True) as connection:
            if not sa.inspect(connection).has_table("alembic_version"):
                return None
            return connection.scalar(sa.text("SELECT version_num FROM alembic_version"))  # type: ignore[no-any-return]

    def _copy_to(self, copy: Path) -> None:
        _checkpoint(self.file)
        shutil.copyfile(self.file, copy)


def _log_of(file: Path) -> Path:
    return file.with_name(f"{file.name}.wal")


def _checkpoint(file: Path) -> None:
    """Closing a connection moves DuckDB's log into the file, but says nothing if that fails."""
    if _log_of(file).exists():
        with _transaction(file) as connection:
            connection.execute(sa.text("CHECKPOINT"))


@contextmanager
def _transaction(file: Path, read_only: bool = False) -> Iterator[sa.Connection]:
    if "?" in str(file) and not read_only:  # DuckDB takes what follows for the parameters of a URL
        raise OrsaflowError(f"DuckDB cannot write under {file.parent}, which has a question mark. Name another.")
    patiently = Retrying(
        retry=retry_if_exception(lambda error: _is_held(error, file)),
        wait=wait_random_exponential(0.05, max=2),
        stop=stop_after_delay(PATIENCE),
        reraise=True,
    )
    with patiently(_connect, file, read_only) as connection, connection.begin():
        yield connection


def _connect(file: Path, read_only: bool) -> sa.Connection:
    try:
        return _engine(file, read_only).connect()
    except UnicodeDecodeError as error:  # DuckDB's message quotes Windows, in the local code page
        raise OSError(error.object.decode(errors="replace")) from None


@lru_cache(maxsize=8)
def _engine(file: Path, read_only: bool) -> sa.Engine:
    """Holds no connection; only what SQLAlchemy has learnt and compiled."""
    return sa.create_engine(
        sa.URL.create("duckdb", database=str(file)),
        poolclass=sa.NullPool,
        connect_args={"read_only": read_only, "config": dict(_CONFIG)},
    )


def _is_held(error: BaseException, file: Path) -> bool:
    """By DuckDB's own words only: the system's, which it quotes, are in the user's language."""
    if "Cannot open file" in str(error):  # on Windows, of a file that is open elsewhere
        return file.is_file() and os.access(file, os.R_OK | os.W_OK)
    return any(words in str(error) for words in ("lock on file", "already open in", "different configuration"))


def _is_full(error: BaseException) -> bool:
    """DuckDB gives no error number, so ask the system how it words those of a full disk."""
    wordings = [os.strerror(number) for number in _FULL]
    if sys.platform == "win32":
        wordings.append(ctypes.FormatError(_WINDOWS_DISK_FULL))
    return getattr(error, "errno", None) in _FULL or any(words in str(error) for words in wordings)
