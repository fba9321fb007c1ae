"""From a study's path to a job: the study and the bytes of every file that it names. No Prefect."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from orsaflow.errors import Fault, Faults, InputError, OrsaflowError, some, warn
from orsaflow.plans.job import Job
from orsaflow.plans.preflight import check_job
from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.mortality_table import official_source
from orsaflow.readers.study import read_study
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.fields import OFFICIAL_TABLES, Location
from orsaflow.schemas.study.stages import WHOLE, limited_to
from orsaflow.schemas.study.url import Url
from orsaflow.schemas.watching import Watched
from orsaflow.tasks.handover import once

if TYPE_CHECKING:
    from orsaflow.readers.cells.fetch import Secrets


@dataclass(frozen=True)
class Order:
    """What a run is asked to do. The run records all of it, so that it can be asked again."""

    source: Source  # the study file
    overrides: Mapping[str, Any]
    stage: str
    stored: Mapping[str, Source] = field(default_factory=dict)  # by key: inputs that are not to be opened again
    rerun_of: str | None = None
    scheduled: bool = False

    @classmethod
    def of(cls, path: Path, overrides: Mapping[str, Any] | None = None, stage: str = WHOLE) -> Self:
        return cls(Source.load(path.expanduser().resolve()), as_recorded(overrides), stage)

    def study(self) -> Study:
        return limited_to(read_study(self.source, self.overrides), self.stage)

    def load(self, faults: Faults, secrets: "Secrets | None" = None) -> Job:
        """A faulty study is refused at once. Files that cannot be opened are added to `faults`."""
        study = self.study()
        if not self.source.unicode_encoding:
            warn(f"{self.source.name} is not UTF-8, so its accents are read as Windows-1252.")
        sources = {"study": self.source}
        for key, name in study.tables().items():
            if name in OFFICIAL_TABLES:
                sources[key] = self.stored.get(key) or official_source(name)
        for key, place in study.files().items():
            with faults.gather():
                sources[key] = self.stored.get(key) or _open(study, key, place, secrets)
        return Job(study, {key: _WatchedSource.of(source) for key, source in sources.items()})

    def check(self, secrets: "Secrets | None" = None) -> Job:
        """Raises every fault at once."""
        faults = Faults()
        return check_job(self.load(faults, secrets), faults)


def check_study(path: Path, overrides: Mapping[str, Any] | None = None, stage: str = WHOLE) -> Job:
    return Order.of(path, overrides, stage).check()


def as_recorded(overrides: Mapping[str, Any] | None) -> dict[str, Any]:
    """Through JSON before their first use, so that a rerun gets the very same values."""

    def plain(value: Any) -> object:
        if isinstance(value, date | Path):
            return str(value)
        if hasattr(value, "tolist"):  # numpy's numbers and arrays
            return value.tolist()
        raise TypeError(f"a {type(value).__name__} is not accepted")

    try:
        return dict(json.loads(json.dumps(dict(overrides or {}), default=plain)))
    except TypeError as error:
        raise OrsaflowError(f"A study key cannot be set: {error}. Give a value that TOML can hold.") from None


def _open(study: Study, key: str, place: Location, secrets: "Secrets | None") -> Source:
    if isinstance(place, Url):
        from orsaflow.readers.cells.fetch import fetch

        return once(place, lambda: fetch(place, study.credentials, secrets), lasting=False)
    try:
        return Source.load(place)
    except InputError as error:
        fault = replace(error.faults[0], key=key)
    if "{" in str(place):
        fault = replace(fault, remedy="The placeholders are {year}, {year-1}, {month} and {day}")
    elif key in study.tables() and not place.suffix and not os.path.exists(place):  # noqa: PTH110  (never raises)
        cause = f"{place.name} is neither a known table nor a file"
        fault = Fault("the study", cause, f"Name a file, or one of {some(OFFICIAL_TABLES)}", key=key)
    raise InputError(fault)


class _WatchedSource(Watched, Source):
    @classmethod
    def of(cls, source: Source) -> Self:
        return cls(**{own.name: getattr(source, own.name) for own in fields(source)})

    def contents(self) -> dict[str, object]:
        return {own.name: getattr(self, own.name) for own in fields(self)} | {"stored": self.sha256}
