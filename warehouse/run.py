"""A completed run's results."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from orsaflow.schemas.results.catalogue import RESULTS, Tables
from orsaflow.schemas.results.lineage import INPUTS, SIGNATURES
from orsaflow.warehouse import tables
from orsaflow.warehouse.database import Database

REPORT, WORKBOOK = "report.html", "results.xlsx"


class Run(Mapping[str, pd.DataFrame]):
    """A completed run. `run["capital"]` is that table as a DataFrame; iterating gives the tables with rows."""

    def __init__(self, database: Database, folder: Path, record: dict[str, Any], frames: Tables | None = None) -> None:
        """`frames` are all the tables of a run that is about to be stored."""
        self._database = database
        self._read = dict(frames or {})
        self._listed = None if frames is None else _with_rows(frames)
        self.record = record
        """The run's row of the table `runs`, with `signed_by` and `signed_at`."""
        self.id: str = record["run_id"]
        self.report: Path = folder / REPORT
        self.workbook: Path = folder / WORKBOOK

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in RESULTS:
            raise KeyError(f"There is no table {name}. This run has {', '.join(self)}.")
        self.load([name])
        frame = self._read[name].copy() if len(self._read.get(name, ())) else RESULTS[name].conform(pd.DataFrame())
        frame.insert(0, "run_id", self.id)
        return frame

    def load(self, names: Iterable[str]) -> None:
        """Reads these tables ahead, through one connection, which costs more than most of them do."""
        unread = [name for name in names if name in RESULTS and name not in self._read]
        if wanted := [name for name in unread if self._listed is None or name in self._listed]:
            with self._database.reading() as connection:
                self._read |= {name: tables.fetch(connection, RESULTS[name], self.id) for name in wanted}

    def hold(self, frames: Tables) -> None:
        """Takes the results that have just been stored, so as not to read them back."""
        self.load([INPUTS.name])
        self._read |= frames
        self._listed = _with_rows(self._read)

    @property
    def workspace(self) -> Path:
        """The folder that holds it."""
        return self._database.file.parent

    @cached_property
    def signatures(self) -> pd.DataFrame:
        """Its rows of the table `signatures`, oldest first."""
        if pd.isna(self.record.get("signed_by")):
            return SIGNATURES.conform(pd.DataFrame())
        with self._database.reading() as connection:
            return tables.fetch(connection, SIGNATURES, self.id)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<Run {self.id}: {', '.join(self)}>"

    @property
    def _names(self) -> list[str]:
        """Asking every table takes longer than reading a few."""
        if self._listed is None:
            with self._database.reading() as connection:
                self._listed = tables.with_rows(connection, self.id)
        return self._listed


def _with_rows(frames: Tables) -> list[str]:
    return [name for name in RESULTS if len(frames.get(name, ()))]
