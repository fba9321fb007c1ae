"""From every stage's tables to the stored run, its report and Prefect's run page."""

import json

import pandas as pd

from orsaflow.errors import Journal
from orsaflow.reports.artifacts import Links, publish_artifacts
from orsaflow.reports.html import write_html
from orsaflow.reports.workbook.sheets import write_workbook
from orsaflow.runtime.links import reports_link
from orsaflow.runtime.recording import Recording
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.schemas.study import Study
from orsaflow.sentences import Sentence, arguments_of
from orsaflow.versions import refuse_changed_code
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.workspace import Draft


@step("Gather the tables and warnings", cache=False)
def gather_tables(run: Recording, parts: list[Tables]) -> Tables:
    refuse_changed_code()
    rejected = [(*place, cause) for place, cause in run.journal.rejected.items()]
    return results(
        *parts,
        warnings=_warnings(run.journal),
        rejected_rows=pd.DataFrame(rejected, columns=["file", "line", "cause"]),
    )


@step("Write the report", cache=False)
def write_report(run: Recording, study: Study, tables: Tables) -> Draft:
    def write(draft: Run) -> None:
        write_html(draft)
        write_workbook(draft)

    return run.workspace.draft_report(run.run_id, study, tables, write)


@step("Store the results", cache=False)
def store_results(run: Recording, study: Study, tables: Tables, draft: Draft) -> Run:
    run.workspace.complete_run(run.run_id, study, tables, draft)
    stored = run.workspace.open_run(run.run_id)
    stored.hold(tables)
    return stored


@step("Show the headline figures", cache=False)
def show_headline(stored: Run) -> None:
    link = reports_link(stored.workspace)
    publish_artifacts(stored, Links(*link) if link else None)


def _warnings(journal: Journal) -> pd.DataFrame:
    leading = {entry.message for entry in journal if entry.first_page}
    rows = []
    for number, message in enumerate(journal.warnings, 1):
        row = {"number": number, "message": str(message), "page": "first" if message in leading else None}
        if isinstance(message, Sentence):
            row |= {"id": message.id, "arguments": json.dumps(arguments_of(message), ensure_ascii=False)}
        rows.append(row)
    return pd.DataFrame(rows)
