"""The headline figures on Prefect's run page."""

import os
import re
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import ArtifactCreate

from orsaflow.reports.sections.breaches import breaches
from orsaflow.reports.sections.digest import digest
from orsaflow.reports.sections.headline import SYNTHETIC, headline
from orsaflow.reports.words.figures import Sheet
from orsaflow.schemas.study import Study
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.workspace import Workspace


def publish_artifacts(run: Run) -> None:
    """On the page of the whole run, and not of the stage that publishes."""
    answer, address = headline(run), report_address(run)
    parts = [
        f"# {_text(run.record['name'])}",
        f"**{SYNTHETIC}**" if run.record["synthetic"] else "",
        *(f"**{own.verdict}** {_quoted(own.reason)}" for own in (answer.solvency, answer.mortality) if own),
        f"**[Open the report]({address})**" if address else "",
        *map(_table, digest(run, answer)),
        "\n".join(f"- {_text(breach)}" for breach in breaches(run)),
        "\n".join(f"- Warning: {_text(warning)}" for warning in run["warnings"]["message"]),
        f"Run {run.id}. Report: {_text(str(run.report))}",
    ]
    text, page = "\n\n".join(filter(None, parts)), UUID(run.record["flow_run_id"])
    artifact = ArtifactCreate(
        key="headline", type="markdown", description="Headline figures", data=text, flow_run_id=page
    )
    with get_client(sync_client=True) as client:
        client.create_artifact(artifact)


def name_flow_run(flow_run_id: str, study: Study) -> None:
    """Its name and date are known only once the study is read."""
    with get_client(sync_client=True) as client:
        client.update_flow_run(UUID(flow_run_id), name=f"{study.name}, at {study.valuation_date}")


def report_address(run: Run) -> str | None:
    """A browser follows no link from a page to a file, so `serve` also offers its workspace's reports by HTTP."""
    base = os.environ.get("ORSAFLOW_REPORTS_URL")
    offered = base and run.report.is_relative_to(Workspace().folder)
    return f"{str(base).rstrip('/')}/{run.id}/{run.report.name}" if offered else None


def _table(shown: Sheet) -> str:
    rule = ["--:" if right else ":--" for right in shown.numeric]
    rows = [[_cell(label), *figures] for label, *figures in shown.rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in (shown.headings, rule, *rows))


def _cell(label: str) -> str:
    """A row may be named after a user's scenario."""
    return label if re.fullmatch(r"[^\W_](?:[^\W_]|[ ,%-])*", label) else _text(label.replace("|", "¦"))


def _quoted(sentences: str) -> str:
    return re.sub(r"(?s)“(.*)”", lambda name: _text(name[1]), sentences)


def _text(words: str) -> str:
    """A user's words as a code span, in which neither Markdown nor HTML acts."""
    return "`" + " ".join(words.replace("`", "'").split()) + "`"
