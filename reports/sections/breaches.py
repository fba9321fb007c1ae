"""The thresholds that a run's own funds fall under, a sentence for each scenario."""

from orsaflow.reports.sections.position import items, leading_rules
from orsaflow.schemas.results.orsa import PLACEHOLDER
from orsaflow.warehouse.run import Run


def breaches(run: Run) -> list[str]:
    if "orsa_breaches" in run:
        found: dict[str, list[str]] = {}
        for row in run["orsa_breaches"].dropna(subset="first_year").to_dict("records"):
            found.setdefault(row["scenario"], []).append(
                f"{row['threshold']} ({row['level']:.0%}{', a placeholder' * (row['source'] == PLACEHOLDER)})"
                f" in {row['first_year']}"
            )
        return [f"The scenario {scenario} breaches {', '.join(own)}." for scenario, own in found.items()]
    ratios = items(run) if "capital" in run else {}
    return [
        f"Under the {leading_rules(run)} rules in force, own funds cover {ratios[item]:.1%} of the {requirement}."
        for item, requirement in (("solvency_ratio", "SCR"), ("mcr_ratio", "MCR"))
        if ratios.get(item, 1) < 1
    ]
