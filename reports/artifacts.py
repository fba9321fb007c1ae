"""The headline figures on Prefect's run page."""

import re
from typing import NamedTuple
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.client.schemas.filters import ArtifactFilter, ArtifactFilterFlowRunId

from orsaflow.reports.sections import comparison, sensitivities
from orsaflow.reports.sections.breaches import breaches
from orsaflow.reports.sections.digest import digest
from orsaflow.reports.sections.headline import SYNTHETIC, headline
from orsaflow.reports.sections.identity import identity, title
from orsaflow.reports.words.figures import Sheet
from orsaflow.warehouse.comparisons import Comparison
from orsaflow.warehouse.difference import Difference
from orsaflow.warehouse.run import Run


class Links(NamedTuple):
    """Where a browser finds a workspace's reports: it follows no link from a page to a file."""

    base: str
    pages: bool  # whether `serve` answers there, with its list and comparisons, and not a plain web server


def publish_artifacts(run: Run, links: Links | None) -> None:
    """On the page of the whole run, and not of the stage that publishes."""
    answer = headline(run)
    parts = [
        f"# {_text(run.record['name'])}",
        _identity(run),
        f"**{SYNTHETIC}**" if run.record["synthetic"] else "",
        *(f"**{own.verdict}** {_quoted(own.reason)}" for own in (answer.solvency, answer.mortality) if own),
        _links(run, links) if links else "",
        *map(_table, digest(run, answer)),
        _table(sensitivities.table(run), values=3) if "sensitivities" in run else "",
        "\n".join(f"- {_text(breach)}" for breach in breaches(run)),
        "\n".join(f"- Warning: {_text(warning)}" for warning in run["warnings"]["message"]),
        f"Run {run.id}. Report: {_text(str(run.report))}",
    ]
    _publish("headline", "Headline figures", parts, run.record["flow_run_id"])


def publish_comparison(difference: Difference, bridge: Comparison, flow_run_id: str, links: Links | None) -> None:
    a, b = difference.a, difference.b
    parts = [
        f"- A: {a.id}, {_text(title(a))}\n- B: {b.id}, {_text(title(b))}",
        f"**{SYNTHETIC}**" if a.record["synthetic"] or b.record["synthetic"] else "",
        f"**[Open the comparison]({links.base}/compare?a={a.id}&b={b.id})**" if links and links.pages else "",
        _table(comparison.positions(difference)),
        _table(comparison.bridge(bridge.steps)),
        "\n".join(f"- Warning: {_text(warning)}" for warning in bridge.warnings),
    ]
    _publish("comparison", "Two runs compared", parts, flow_run_id)


def restate_identity(run: Run) -> None:
    """After a signature, in the artifact that the run left on this server, if it left one."""
    of_run = ArtifactFilter(flow_run_id=ArtifactFilterFlowRunId(any_=[UUID(run.record["flow_run_id"])]))
    with get_client(sync_client=True) as client:
        for artifact in client.read_artifacts(artifact_filter=of_run):
            if artifact.key == "headline" and run.id in str(artifact.data):
                heading, *rest = str(artifact.data).split("\n\n")
                rest = rest[1:] if rest[0].startswith("- ") else rest  # an older release wrote no such list
                text = "\n\n".join([heading, _identity(run), *rest])
                client.update_artifact(artifact.id, ArtifactUpdate(data=text))


def name_flow_run(flow_run_id: str, name: str) -> None:
    with get_client(sync_client=True) as client:
        client.update_flow_run(UUID(flow_run_id), name=name)


def _identity(run: Run) -> str:
    """Prefect's server may not be there to hear of a signature, so the artifact vouches only for its own time."""
    facts = identity(run).facts()
    if run.signatures.empty:
        facts[-1] = ("Signature", "None when the run ended")
    return "\n".join(f"- {name}: {_text(text)}" for name, text in facts)


def _links(run: Run, links: Links) -> str:
    folder = f"{links.base}/{run.id}"
    named = [f"**[Open the report]({folder}/{run.report.name})**", f"[Workbook]({folder}/{run.workbook.name})"]
    return " · ".join(named + [f"[All runs]({links.base}/)"] * links.pages)


def _publish(key: str, description: str, parts: list[str], flow_run_id: str) -> None:
    text = "\n\n".join(filter(None, parts))
    artifact = ArtifactCreate(
        key=key, type="markdown", description=description, data=text, flow_run_id=UUID(flow_run_id)
    )
    with get_client(sync_client=True) as client:
        client.create_artifact(artifact)


def _table(shown: Sheet, values: int = 1) -> str:
    """The first so many `values` of a row may be a user's."""
    rule = ["--:" if right else ":--" for right in shown.numeric]
    rows = [[*map(_cell, row[:values]), *row[values:]] for row in shown.rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in (shown.headings, rule, *rows))


def _cell(label: str) -> str:
    """A row may be named after a user's scenario."""
    return label if not label or re.fullmatch(r"[^\W_](?:[^\W_]|[ ,%-])*", label) else _text(label.replace("|", "¦"))


def _quoted(sentences: str) -> str:
    return re.sub(r"(?s)“(.*)”", lambda name: _text(name[1]), sentences)


def _text(words: str) -> str:
    """A user's words as a code span, in which neither Markdown nor HTML acts."""
    return "`" + " ".join(words.replace("`", "'").split()) + "`"
