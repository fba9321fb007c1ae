"""The solvency position and its outlook, in words."""

from orsaflow.reports.sections.plan import lowest_ratios
from orsaflow.reports.sections.position import eligible, falls_short, items, leading_rules
from orsaflow.reports.sections.scenarios import scenario_names
from orsaflow.reports.words.figures import amount, percent, rounded
from orsaflow.reports.words.language import _
from orsaflow.schemas.results.orsa import PLACEHOLDER
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.warehouse.run import Run


@rounded()
def solvency_finding(run: Run) -> tuple[str, str]:
    """A verdict, and its reason."""
    rules = leading_rules(run)
    other = "2027" if rules == "2016" else "2016"
    own = items(run, rules)
    figures = {item: amount(value, max(abs(value), own["scr"])) for item, value in own.items()}
    if "own_funds" not in own:
        return (
            _("The best estimate is {best_estimate}, and the SCR of the liabilities {scr}.", **figures),
            _("The run has no assets, so it has no market risk, own funds or solvency ratio."),
        )
    if "solvency_ratio" in own:
        verdict = _(
            "The solvency ratio is {ratio} under the {rules} rules in force, and {other_ratio} under those of {other}.",
            ratio=percent(own["solvency_ratio"]),
            rules=rules,
            other_ratio=percent(items(run, other).get("solvency_ratio", float("nan"))),
            other=other,
        )
    else:
        verdict = _("The SCR is nil, so there is no solvency ratio.")
    alarm = {
        ("scr", "mcr"): _("Neither the SCR nor the MCR is covered."),
        ("scr",): _("The SCR is not covered."),
        ("mcr",): _("The MCR is not covered."),
    }.get(tuple(falls_short(run)), "")
    reason = _("Own funds are {own_funds}, against an SCR of {scr} and an MCR of {mcr}.", **figures)
    if eligible(own) < own["own_funds"] - 0.01:
        reason += " " + _("The limits on tiers leave {eligible_own_funds} of them eligible for the SCR.", **figures)
    if own["own_funds"] < 0:
        reason += " " + _("With negative own funds, a larger SCR raises the ratio: compare amounts, not ratios.")
    return f"{alarm} {verdict}".strip(), " ".join([reason, *outlook(run), *_economic_capital(run)])


def outlook(run: Run) -> list[str]:
    """What the ORSA says of the years ahead."""
    scenarios = run["orsa_scenarios"].dropna(subset="lowest_ratio").sort_values("lowest_ratio").to_dict("records")
    ratios = lowest_ratios(run) if scenarios else {}
    lows = {row["scenario"]: {"ratio": ratios[row["scenario"]], "year": int(row["lowest_year"])} for row in scenarios}
    if CENTRAL not in lows:
        return []
    last = run["orsa"]["year"].max()
    said = [_("In the central plan to {last}, the lowest ratio is {ratio}, in {year}.", last=last, **lows.pop(CENTRAL))]
    if lows:
        worst = next(iter(lows))
        name = scenario_names(run)[worst].rstrip("†")
        said.append(_("The worst stress, “{name}”, takes it to {ratio} in {year}.", name=name, **lows[worst]))
        if any(row["scenario"] == worst and row["source"] == PLACEHOLDER for row in scenarios):
            said.append(_("That stress is a placeholder, not the firm's own."))
        breaches = run["orsa_breaches"].dropna(subset="first_year")
        counts = breaches["threshold"][breaches["scenario"] != CENTRAL].value_counts()
        if "scr" in counts:
            said.append(_("The SCR is breached in {count} of the {all} stresses.", count=counts["scr"], all=len(lows)))
        if "mcr" in counts:
            said.append(_("The MCR is breached in {count} of the {all} stresses.", count=counts["mcr"], all=len(lows)))
        if "scr" not in counts and "mcr" not in counts:
            said.append(_("No stress breaches the SCR or the MCR."))
    return said


def _economic_capital(run: Run) -> list[str]:
    return [
        _(
            "By nested simulations, the risks simulated need {value} of economic capital (95% interval: {low} to"
            " {high}).",
            **{figure: amount(row[figure], row["value"]) for figure in ("value", "low", "high")},
        )
        for row in run["economic_capital"].query("item == 'capital'").to_dict("records")
    ]
