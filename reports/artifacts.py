"""The headline figures on Prefect's run page."""

from prefect.artifacts import create_markdown_artifact

from orsaflow.reports.figures import Sheet
from orsaflow.reports.headline import SYNTHETIC, headline
from orsaflow.warehouse.run import Run


def publish_artifacts(run: Run) -> None:
    answer = headline(run)
    parts = [
        f"# {_text(run.record['name'])}",
        f"**{SYNTHETIC}**" if run.record["synthetic"] else "",
        f"**{answer.verdict}** {answer.reason}",
        *(_table(shown) for shown in (answer.views, answer.capital) if shown),
        "\n".join(f"- Warning: {_text(warning)}" for warning in run["warnings"]["message"]),
        f"Run {run.id}. Report: {_text(str(run.report))}",
    ]
    create_markdown_artifact("\n\n".join(filter(None, parts)), key="headline", description="Headline figures")


def _table(shown: Sheet) -> str:
    rule = ["--:" if right else ":--" for right in shown.numeric]
    return "\n".join(f"| {' | '.join(row)} |" for row in (shown.headings, rule, *shown.rows))


def _text(words: str) -> str:
    """A user's words as a code span, in which neither Markdown nor HTML acts."""
    return "`" + " ".join(words.replace("`", "'").split()) + "`"
