"""From a study's path to a job: the study and the bytes of every file that it names."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, Self

from orsaflow.errors import Fault, Faults, InputError, OrsaflowError, some, warn
from orsaflow.plans.job import Job
from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.mortality_table import official_source
from orsaflow.readers.study import read_study, written_values
from orsaflow.schemas.names import typed_text
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.fields import OFFICIAL_TABLES
from orsaflow.schemas.study.stages import WHOLE, limited_to
from orsaflow.schemas.study.url import Url
from orsaflow.sentences import say
from orsaflow.warehouse.changes import Change, changes_from

SWEEP = "sweep"


@dataclass(frozen=True)
class Order:
    """What a run is asked to do. The run records all of it, so that it can be asked again."""

    source: Source  # the study file
    overrides: Mapping[str, Any]
    stage: str
    stored: Mapping[str, Source] = field(default_factory=dict)  # by key: inputs that are not to be opened again
    rerun_of: str | None = None
    scheduled: bool = False
    label: str | None = None
    varied: Mapping[str, Sequence[Any]] | None = None  # in a sweep, the values of each key

    @classmethod
    def of(
        cls, path: Path, overrides: Mapping[str, Any] | None = None, stage: str = WHOLE, label: str | None = None
    ) -> Self:
        source = Source.load(Path(path).expanduser().resolve())
        return cls(source, as_recorded(overrides), stage, label=typed_text(label, "The label"))

    def study(self) -> Study:
        return limited_to(read_study(self.source, self.overrides), "valuation" if self.stage == SWEEP else self.stage)

    def changes(self) -> list[Change]:
        return changes_from(written_values(self.source), self.overrides)

    def urls(self, study: Study) -> dict[str, Url]:
        """The files that must be fetched, by key."""
        return {key: at for key, at in study.files().items() if isinstance(at, Url) and key not in self.stored}

    def load(self, study: Study, faults: Faults, fetched: Mapping[str, Source]) -> Job:
        """Files that cannot be opened are added to `faults`. A URL that has not been fetched is left out."""
        if not self.source.unicode_encoding:
            warn(
                say(
                    "study-not-utf8",
                    "{file} is not UTF-8, so its accents are read as Windows-1252.",
                    file=self.source.name,
                )
            )
        sources, at_hand = {"study": self.source}, {**self.stored, **fetched}
        for key, name in study.tables().items():
            if name in OFFICIAL_TABLES:
                sources[key] = at_hand.get(key) or official_source(name)
        for key, place in study.files().items():
            with faults.gather():
                if key in at_hand:
                    sources[key] = at_hand[key]
                elif not isinstance(place, Url):
                    sources[key] = _open(study, key, place)
        return Job(study, sources)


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


def _open(study: Study, key: str, place: Path) -> Source:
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
