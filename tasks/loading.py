"""From a study's path to a job: the study and the bytes of every file that it names. No Prefect."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from orsaflow.errors import Faults
from orsaflow.readers.source import Source
from orsaflow.readers.study import load_sources, read_study
from orsaflow.schemas.stages import WHOLE, limited_to
from orsaflow.tasks.job import Job
from orsaflow.tasks.preflight import check_job


def load_job(path: Path, overrides: Mapping[str, Any] | None, stage: str, faults: Faults) -> Job:
    """A faulty study is refused at once. Files that cannot be opened are added to `faults`."""
    source = Source.load(path.resolve())
    study = limited_to(read_study(source, overrides), stage)
    return Job(study, {"study": source, **load_sources(study, faults)})


def check_study(path: Path, overrides: Mapping[str, Any] | None = None, stage: str = WHOLE) -> Job:
    """Raises every fault at once."""
    faults = Faults()
    return check_job(load_job(path, overrides, stage, faults), faults)
