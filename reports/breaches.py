"""The thresholds that a run's solvency ratio falls under, a sentence each."""

from orsaflow.warehouse.run import Run


def breaches(run: Run) -> list[str]:
    if "orsa_breaches" in run:
        return [
            f"In the scenario {row['scenario']}, the ratio is under {row['level']:.0%} ({row['threshold']}) "
            f"in {row['first_year']}."
            for row in run["orsa_breaches"].dropna(subset="first_year").to_dict("records")
        ]
    return [
        f"Under the {row['rules']} rules, own funds cover {row['value']:.1%} of the SCR."
        for row in run["capital"].query("item == 'solvency_ratio' and value < 1").to_dict("records")
    ]
