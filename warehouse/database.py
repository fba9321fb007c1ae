"""The DuckDB file: taking turns at it, its format version, and the analysts' snapshot."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa
from filelock import FileLock
from tenacity import Retrying, retry_if_exception, stop_after_delay, wait_random_exponential

from orsaflow.errors import OrsaflowError

FORMATS = ("0001",)  # the migrations, oldest first
PATIENCE = 60.0  # seconds to wait for a program that has opened the file itself
_CONFIG = {"autoinstall_known_extensions": "false", "storage_compatibility_version": "v1.4.0"}


class Database:
    """DuckDB allows one writing process, so connections are short and orsaflow's processes queue on a lock."""

    def __init__(self, folder: Path) -> None:
        self.file = folder / "warehouse.duckdb"
        self.snapshot = folder / "snapshot.duckdb"
        self._lock = FileLock(folder / "warehouse.lock")
        self._checked: tuple[int, int] | None = None  # the file as it was when its format was last right

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self._turn(), self._transaction(self.file, read_only=True) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction: all of it or none."""
        with self._turn(), self._transaction(self.file) as connection:
            yield connection

    def refresh_snapshot(self) -> None:
        """A copy that a notebook can hold open without blocking a run."""
        partial = self.snapshot.with_suffix(".partial")
        with self._turn():
            with self._transaction(self.file) as connection:
                connection.execute(sa.text("CHECKPOINT"))
            try:
                shutil.copyfile(self.file, partial)
                partial.replace(self.snapshot)
            except OSError as error:  # Windows does not replace an open file; the results are safe all the same
                partial.unlink(missing_ok=True)
                message = f"{self.snapshot} could not be refreshed ({error.strerror}), so it lacks the latest run."
                logging.getLogger("orsaflow").warning(message)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        try:
            with self._lock:
                if not self.file.exists() or self._checked != self._stamp():
                    self._bring_up_to_date()
                yield
                self._checked = self._stamp()
        except sa.exc.DBAPIError as error:
            advice = f" Close it there, and query {self.snapshot.name} instead." if _is_held(error) else ""
            raise OrsaflowError(f"{self.file} cannot be used: {str(error.orig).splitlines()[0]}.{advice}") from None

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
        # Migrating a copy means that a crash leaves the old file, or none, and never half of the new one.
        partial = self.file.with_name("migrating.duckdb")
        for leftover in (partial, partial.with_name(f"{partial.name}.wal")):
            leftover.unlink(missing_ok=True)
        if found:
            with self._transaction(self.file) as connection:
                connection.execute(sa.text("CHECKPOINT"))
            shutil.copyfile(self.file, self.file.with_name(f"warehouse.format-{found}.duckdb"))
            shutil.copyfile(self.file, partial)
        from orsaflow.warehouse.migrations import upgrade

        with self._transaction(partial) as connection:
            upgrade(connection)
        partial.replace(self.file)

    def _format(self) -> str | None:
        with self._transaction(self.file, read_only=True) as connection:
            if not sa.inspect(connection).has_table("alembic_version"):
                return None
            return connection.scalar(sa.text("SELECT version_num FROM alembic_version"))  # type: ignore[no-any-return]

    @contextmanager
    def _transaction(self, file: Path, read_only: bool = False) -> Iterator[sa.Connection]:
        engine = sa.create_engine(
            sa.URL.create("duckdb", database=str(file)),
            poolclass=sa.NullPool,
            connect_args={"read_only": read_only, "config": dict(_CONFIG)},
        )
        patiently = Retrying(
            retry=retry_if_exception(_is_held),
            wait=wait_random_exponential(0.05, max=2),
            stop=stop_after_delay(PATIENCE),
            reraise=True,
        )
        with patiently(engine.connect) as connection, connection.begin():
            yield connection


def _is_held(error: BaseException) -> bool:
    return any(words in str(error) for words in ("lock on file", "another process", "different configuration"))
