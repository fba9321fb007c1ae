"""A workspace: the warehouse, a copy of every input, and each run's reports."""

import json
import os
import secrets
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import sqlalchemy as sa
from filelock import FileLock, Timeout

from orsaflow.errors import OrsaflowError
from orsaflow.schemas.catalogue import RESULTS, Tables, result_table
from orsaflow.schemas.lineage import INPUTS, RUNS
from orsaflow.schemas.study import Study
from orsaflow.warehouse import tables
from orsaflow.warehouse.database import Database
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.versions import versions

DEFAULT = "orsaflow-workspace"


class Workspace:
    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        self.folder = Path(folder or os.environ.get("ORSAFLOW_WORKSPACE") or DEFAULT).expanduser().resolve()
        self.database = Database(self.folder)
        self._alive: dict[str, FileLock] = {}

    def prepare(self) -> None:
        """Creates the workspace if need be, and shows that it can be written."""
        if "?" in str(self.folder):
            raise OrsaflowError(f"DuckDB cannot write under {self.folder}, which has a question mark. Name another.")
        try:
            for name in ("inputs", "reports", "running"):
                (self.folder / name).mkdir(parents=True, exist_ok=True)
            with self.database.writing():
                pass
        except OSError as error:
            raise OrsaflowError(
                f"{self.folder} cannot be a workspace ({error.strerror}). Name another folder."
            ) from None

    def keep_input(self, sha256: str, content: bytes) -> None:
        kept = self.folder / "inputs" / sha256
        if not kept.exists():
            partial = kept.with_suffix(f".{secrets.token_hex(4)}.partial")
            partial.write_bytes(content)
            partial.replace(kept)

    def start_run(self, study: Study, inputs: pd.DataFrame, flow_run_id: str | None) -> str:
        started = _now()
        run_id = f"{started:%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"
        self._alive[run_id] = self._sign_of_life(run_id)
        self._alive[run_id].acquire()
        record = {
            "run_id": run_id,
            "name": study.name,
            "valuation_date": study.valuation_date,
            "state": "running",
            "started_at": started,
            "synthetic": bool(inputs["synthetic"].any()),
            "seed": study.seed,
            "flow_run_id": flow_run_id,
            "study": study.model_dump_json(),
            "versions": json.dumps(versions()),
        }
        with self.database.writing() as connection:
            connection.execute(tables.runs.insert().values(record))
            tables.append(connection, INPUTS, run_id, INPUTS.validate(inputs))
        return run_id

    def complete_run(self, run_id: str, study: Study, results: Tables) -> None:
        """Stores every result and the run's new state in one transaction."""
        valid = {name: result_table(name).validate(frame) for name, frame in results.items()}
        with self.database.writing() as connection:
            if not self._finish(connection, run_id, state="completed", study=study.model_dump_json()):
                raise OrsaflowError(f"Run {run_id} is over, and its results are never changed.")
            for name, frame in valid.items():
                tables.append(connection, RESULTS[name], run_id, frame)
        self._let_go(run_id)
        self.database.refresh_snapshot()

    def fail_run(self, run_id: str, error: str) -> None:
        try:
            with self.database.writing() as connection:
                self._finish(connection, run_id, state="failed", error=error)
        finally:
            self._let_go(run_id)

    def runs(self) -> pd.DataFrame:
        """Oldest first."""
        if not self.database.file.exists():
            raise OrsaflowError(
                f"{self.folder} holds no run. Start one with `orsaflow run`, or name another workspace."
            )
        with self.database.reading() as connection:
            runs = tables.fetch(connection, RUNS).sort_values("started_at", ignore_index=True)
            dead = [run_id for run_id in runs["run_id"][runs["state"] == "running"] if not self._is_alive(run_id)]
        return runs.assign(state=runs["state"].mask(runs["run_id"].isin(dead), "crashed"))

    def open_run(self, run_id: str | None = None) -> Run:
        """A completed run, by its id or the start of it; by default the latest."""
        runs = self.runs()
        if run_id is None:
            found = runs[runs["state"] == "completed"].sort_values("finished_at").tail(1)
        else:
            found = runs[runs["run_id"].str.startswith(run_id)]
        if len(found) != 1:
            which = f"{len(found)} runs whose id starts with {run_id}" if run_id else "no completed run"
            raise OrsaflowError(f"{self.folder} has {which}. `orsaflow runs` lists them.")
        record = {str(name): value for name, value in found.iloc[0].items()}
        if record["state"] != "completed":
            raise OrsaflowError(f"Run {record['run_id']} has no results: its state is {record['state']}.")
        return Run(self.database, self.folder / "reports", record)

    def _finish(self, connection: sa.Connection, run_id: str, **values: str) -> bool:
        running = (tables.runs.c.run_id == run_id) & (tables.runs.c.state == "running")
        if not connection.scalar(sa.select(sa.func.count()).where(running)):
            return False
        connection.execute(tables.runs.update().where(running).values(finished_at=_now(), **values))
        return True

    def _sign_of_life(self, run_id: str) -> FileLock:
        """The system frees this lock when the run's process dies, however it dies."""
        return FileLock(self.folder / "running" / f"{run_id}.lock", thread_local=False)

    def _is_alive(self, run_id: str) -> bool:
        try:
            with self._sign_of_life(run_id).acquire(timeout=0):
                return False
        except Timeout:
            return True

    def _let_go(self, run_id: str) -> None:
        if lock := self._alive.pop(run_id, None):
            lock.release()
            Path(lock.lock_file).unlink(missing_ok=True)


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
