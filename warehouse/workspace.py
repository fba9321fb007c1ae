"""A workspace: the warehouse, a copy of every input, and each run's reports."""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import sqlalchemy as sa
from filelock import FileLock

from orsaflow.errors import OrsaflowError, some
from orsaflow.schemas.results import catalogue
from orsaflow.schemas.results.catalogue import RESULTS, Tables
from orsaflow.schemas.results.lineage import INPUTS, RUNS, SIGNATURES
from orsaflow.schemas.study import Study
from orsaflow.versions import versions
from orsaflow.warehouse import tables
from orsaflow.warehouse.database import Database
from orsaflow.warehouse.files import remove_abandoned, write_whole
from orsaflow.warehouse.run import Run

DEFAULT = "orsaflow-workspace"
SIGNED = "signed"  # in place of an id: the run that was signed last
_SHORTEST_PREFECT_ID = 8  # its first group; less would be mistaken for a part of ours


class Draft(NamedTuple):
    """A report that waits for its run's results."""

    finished_at: datetime
    fault: Exception | None = None  # in the report's own code, which should not cost the results


class Workspace:
    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        self.folder = Path(folder or os.environ.get("ORSAFLOW_WORKSPACE") or DEFAULT).expanduser().resolve()
        self.database = Database(self.folder)
        self.drafts = self.folder / "running"
        self._alive: dict[str, FileLock] = {}

    def prepare(self) -> None:
        """Creates the workspace if need be, and shows that it can be written."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with self.database.writing():  # which refuses a newer format before anything is added
                pass
            for name in ("inputs", "reports", "running"):
                (self.folder / name).mkdir(exist_ok=True)
        except OSError as error:
            raise OrsaflowError(
                f"{self.folder} cannot be a workspace ({error.strerror}). Name another folder."
            ) from None

    def keep_input(self, sha256: str, content: bytes) -> None:
        """Also mends a copy that is damaged."""
        if not self.has_input(sha256):
            with self._writing_files():
                write_whole(self.folder / "inputs" / sha256, content)

    def has_input(self, sha256: str) -> bool:
        """Whether the copy is there and whole."""
        with suppress(OSError), (self.folder / "inputs" / sha256).open("rb") as copy:
            return hashlib.file_digest(copy, "sha256").hexdigest() == sha256
        return False

    def kept_input(self, sha256: str) -> bytes | None:
        """None if the copy is gone or damaged."""
        with suppress(OSError):
            content = (self.folder / "inputs" / sha256).read_bytes()
            if hashlib.sha256(content).hexdigest() == sha256:
                return content
        return None

    def cache_note(self, run_id: str) -> Path:
        """It lists the cache's entries that a run used, so that a prune can tell whose they are."""
        return self.folder / "cache" / f"{run_id}.used"

    def note_cache_use(self, run_id: str, keys: Iterable[str]) -> None:
        with suppress(OSError):
            self.cache_note(run_id).write_text("\n".join(sorted(keys)), encoding="utf-8")

    def cache_use(self, run_id: str) -> list[str]:
        with suppress(OSError):
            return self.cache_note(run_id).read_text(encoding="utf-8", errors="replace").split()
        return []

    def start_run(
        self,
        study: Study,
        inputs: pd.DataFrame,
        flow_run_id: str | None,
        *,
        flow: str = "study",
        overrides: str = "{}",
        rerun_of: str | None = None,
        label: str | None = None,
        changes: str | None = None,
        varied: str | None = None,
    ) -> str:
        started = now()
        run_id = f"{started:%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"
        record = {
            "run_id": run_id,
            "name": study.name,
            "valuation_date": study.valuation_date,
            "state": "running",
            "started_at": started,
            "synthetic": bool(inputs["synthetic"].any()),
            "seed": study.seed,
            "flow": flow,
            "overrides": overrides,
            "rerun_of": rerun_of,
            "flow_run_id": flow_run_id,
            "study": study.model_dump_json(),
            "versions": json.dumps(versions()),
            "label": label,
            "changes": changes,
            "varied": varied,
        }
        try:
            with self.database.writing() as connection:
                self._clear_up(connection)
                self._alive[run_id] = self._sign_of_life(run_id)
                self._alive[run_id].acquire()
                connection.execute(tables.runs.insert().values(record))
                tables.append(connection, INPUTS, run_id, INPUTS.validate(inputs))
        except BaseException:
            self._let_go(run_id)
            raise
        return run_id

    def draft_report(self, run_id: str, study: Study, results: Tables, write: Callable[[Run], object]) -> Draft:
        """The report is written before the results are stored, out of sight, so that a run has both or neither."""
        started, folder, finished = self.find_run(run_id), self.drafts / run_id, now()
        frames = {**results, INPUTS.name: started[INPUTS.name].drop(columns="run_id")}
        ending = {"state": "completed", "study": study.model_dump_json(), "finished_at": pd.Timestamp(finished)}
        with self._writing_files(), ExitStack() as on_error:
            on_error.callback(shutil.rmtree, folder, ignore_errors=True)
            folder.mkdir()
            try:
                write(Run(self.database, folder, started.record | ending, frames))
            except Exception as error:
                for cause in (error, error.__context__):  # xlsxwriter wraps the system's errors
                    if isinstance(cause, OSError):
                        raise cause from None
                return Draft(finished, error)
            on_error.pop_all()
        return Draft(finished)

    def complete_run(self, run_id: str, study: Study, results: Tables, draft: Draft | None = None) -> None:
        """Stores every result and the run's new state in one transaction, and then shows its report."""
        valid, (finished, unreported) = catalogue.results(results), draft or Draft(now())
        ending = {"state": "completed", "study": study.model_dump_json(), "finished_at": finished}
        with self.database.writing() as connection:
            if not self._finish(connection, run_id, **ending):
                raise OrsaflowError(f"Run {run_id} is over, and its results are never changed.")
            for name, frame in valid.items():
                tables.append(connection, RESULTS[name], run_id, frame)
        self._reveal_reports([run_id])
        self._let_go(run_id)
        self.database.refresh_snapshot()
        if unreported:
            raise OrsaflowError(
                f"The results of run {run_id} are stored, but its report is not: {unreported!r}."
            ) from unreported

    def fail_run(self, run_id: str, error: str, cancelled: bool = False) -> None:
        """If even this cannot be written, as on a full disk, the run shows as crashed."""
        state = "cancelled" if cancelled else "failed"
        try:
            with suppress(OrsaflowError), self.database.writing() as connection:
                if self._finish(connection, run_id, state=state, error=error, finished_at=now()):
                    shutil.rmtree(self.drafts / run_id, ignore_errors=True)
        finally:
            self._let_go(run_id)

    def runs(self) -> pd.DataFrame:
        """Oldest first. `signed_by` names every signer, and `signed_at` is the time of the last signature."""
        if not (self.database.file.exists() or self.database.snapshot.exists()):
            raise OrsaflowError(
                f"{self.folder} holds no run. Start one with `orsaflow run`, or name another workspace."
            )
        with self.database.reading() as connection:
            runs = tables.fetch(connection, RUNS).sort_values("started_at", ignore_index=True)
            signatures = tables.fetch(connection, SIGNATURES).groupby("run_id")
            dead = [run_id for run_id in runs["run_id"][runs["state"] == "running"] if not self._is_alive(run_id)]
        self._reveal_reports(runs["run_id"][runs["state"] == "completed"])
        signed = signatures.agg({"signed_by": ", ".join, "signed_at": "max"}).astype({"signed_by": "str"})
        return runs.assign(state=runs["state"].mask(runs["run_id"].isin(dead), "crashed")).join(signed, "run_id")

    def find_run(self, run_id: str | None = None) -> Run:
        """A run in any state: by any part of its id, by Prefect's id, or `signed`. By default the latest completed."""
        named = _named(self.runs(), run_id)
        if len(named) != 1:
            which = {None: "no completed run", SIGNED: "no signed run"}.get(run_id, f"no run whose id has {run_id}")
            if len(named):
                which = f"{len(named)} runs whose id has {run_id}: {some(named['run_id'], 3)}"
            raise OrsaflowError(f"{self.folder} has {which}. `orsaflow runs` lists them.")
        return self.run_of(named.iloc[0])

    def run_of(self, row: "pd.Series[Any]") -> Run:
        """From a row of `runs()`."""
        record = {str(name): value for name, value in row.items()}
        return Run(self.database, self.folder / "reports" / record["run_id"], record)

    def open_run(self, run_id: str | None = None) -> Run:
        """As `find_run`, for a run that has results."""
        run = self.find_run(run_id)
        if run.record["state"] != "completed":
            raise OrsaflowError(f"Run {run.id} has no results: its state is {run.record['state']}.")
        return run

    def _reveal_reports(self, completed: Iterable[str]) -> None:
        """Any command does it, in case a run was killed between storing its results and this."""
        with suppress(OSError):
            drafts = {draft.name for draft in self.drafts.iterdir()}
            for run_id in drafts.intersection(completed):
                (self.drafts / run_id).rename(self.folder / "reports" / run_id)

    def _clear_up(self, connection: sa.Connection) -> None:
        """Records the runs that have died, and removes what they were writing."""
        states = {row.run_id: row.state for row in connection.execute(sa.select(*tables.runs.c["run_id", "state"]))}
        for run_id in [run_id for run_id, state in states.items() if state == "running" and not self._is_alive(run_id)]:
            self._finish(connection, run_id, state="crashed")
            states[run_id] = "crashed"
        self._reveal_reports(run_id for run_id, state in states.items() if state == "completed")
        for left in self.drafts.glob("*"):
            if left.is_dir() and states.get(left.name) not in ("running", "completed"):  # None, after a killed import
                shutil.rmtree(left, ignore_errors=True)
            elif left.suffix == ".lock" and states.get(left.stem) != "running":
                with suppress(OSError):
                    left.unlink()
        remove_abandoned(self.folder)

    @contextmanager
    def _writing_files(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OrsaflowError(
                f"{self.folder} cannot be written ({error.strerror or error}). Earlier runs are whole, and this one "
                "has no results. Free some space, or name another workspace."
            ) from None

    def _finish(self, connection: sa.Connection, run_id: str, **values: object) -> bool:
        running = (tables.runs.c.run_id == run_id) & (tables.runs.c.state == "running")
        if not connection.scalar(sa.select(sa.func.count()).where(running)):
            return False
        connection.execute(tables.runs.update().where(running).values(**values))
        return True

    def _sign_of_life(self, run_id: str) -> FileLock:
        """The system frees this lock when the run's process dies, however it dies."""
        return FileLock(self.drafts / f"{run_id}.lock", thread_local=False)

    def _is_alive(self, run_id: str) -> bool:
        try:
            with self._sign_of_life(run_id).acquire(timeout=0):
                return False
        except OSError:  # it is held; or we can only read the workspace, and cannot tell
            return True

    def _let_go(self, run_id: str) -> None:
        if lock := self._alive.pop(run_id, None):
            lock.release()
            with suppress(OSError):
                Path(lock.lock_file).unlink()


def _named(runs: pd.DataFrame, name: str | None) -> pd.DataFrame:
    if name is None:
        return runs[runs["state"] == "completed"].sort_values("finished_at").tail(1)
    if name == SIGNED:
        return runs.dropna(subset="signed_at").sort_values("signed_at").tail(1)
    part = name.strip().lower()
    if (starting := runs["run_id"].str.startswith(part)).any():
        return runs[starting]
    prefects = runs["flow_run_id"].fillna("").str.startswith(part) & (len(part) >= _SHORTEST_PREFECT_ID)
    return runs[runs["run_id"].str.contains(part, regex=False) | prefects]


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
