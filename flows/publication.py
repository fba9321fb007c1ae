"""From every stage's tables to the stored run, the report, the workbook, the run page and notifications."""

from collections.abc import Sequence
from typing import Protocol

from orsaflow.runtime.recording import Recording
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study import Study
from orsaflow.tasks.notification import notify_of_results
from orsaflow.tasks.publication import gather_tables, show_headline, store_results, write_report


class StageResult(Protocol):
    @property
    def tables(self) -> Sequence[Tables]: ...


@stage("publication")
def publication(run: Recording, study: Study, stages: Sequence[StageResult], notify: bool) -> str:
    for result in stages:
        study = study.settled(getattr(result, "settled", {}))
    tables = gather_tables(run, [part for result in stages for part in result.tables])
    stored = store_results(run, study, tables, write_report(run, study, tables))
    show_headline(stored)
    if study.notify and notify:
        notify_of_results(study.notify, stored)
    return stored.id
