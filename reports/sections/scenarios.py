"""What the report calls the ORSA's scenarios and thresholds."""

from orsaflow.reports.words.figures import percent, plain
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named, own_name
from orsaflow.schemas.results.orsa import PLACEHOLDER, WHOLE_RISK
from orsaflow.warehouse.run import Run


def scenario_names(run: Run) -> dict[str, str]:
    """A calibrated shock carries its size, and a placeholder a dagger."""
    names = {}
    for row in run["orsa_scenarios"].to_dict("records"):
        name = own_name("scenario", row["scenario"])
        if row["scenario"] == "calibrated_shock":
            name = f"{name} ({percent(row['longevity'])})"
        names[row["scenario"]] = name + "†" * (row["source"] == PLACEHOLDER)
    return names


def threshold_names(run: Run) -> dict[str, str]:
    names = {}
    for row in run["orsa_breaches"].drop_duplicates("threshold").to_dict("records"):
        name = own_name("threshold", row["threshold"])
        if row["threshold"] not in ("scr", "mcr"):
            name = f"{name} ({plain(100 * row['level'], '%')})"
        names[row["threshold"]] = name + "†" * (row["source"] == PLACEHOLDER)
    return names


def placeholders(run: Run) -> list[str]:
    """A sentence for the stresses and one for the thresholds, where some are not the firm's own."""
    sentences = {
        "orsa_scenarios": _("† A placeholder: a round figure built into the program, not the firm's own scenario."),
        "orsa_breaches": _("† The thresholds are placeholders too: the study gives none of its own."),
    }
    marked = [table for table in sentences if (run[table]["source"] == PLACEHOLDER).any()]
    if marked == ["orsa_breaches"]:
        return [_("† The thresholds are placeholders: the study gives none of its own.")]
    return [sentences[table] for table in marked]


def view_name(view: str) -> str:
    return _("Whole longevity risk, over one year") if view == WHOLE_RISK else named("view", view)
