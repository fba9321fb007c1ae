"""The ORSA's stresses in words: what they assume, what breaks the firm, and why a ratio moves as it does."""

from collections import defaultdict
from typing import Any

import pandas as pd

from orsaflow.reports.sections.scenarios import scenario_names
from orsaflow.reports.words.figures import NONE, Sheet, amount, listed, percent, plain, rounded
from orsaflow.reports.words.language import _, digits
from orsaflow.reports.words.names import named
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.warehouse.run import Run

_IN_POINTS = ("rates", "spread", "sovereign_spread", "inflation")
_MODULES = ("scr_market", "scr_life", "scr_health", "scr_default", "scr_operational", "adjustment_tax")
_VISIBLE = 0.005  # in the ratio
_HELD = {
    "equity": ("equity_type_1", "equity_type_2"),
    "spread": ("corporate_bond", "covered_bond"),
    "sovereign_spread": ("government_bond", "other_government_bond"),
}


def assumptions(run: Run) -> Sheet:
    names, first = scenario_names(run), run["orsa"]["year"].min()
    rows = [
        [names[row["scenario"]], str(first + (0 if pd.isna(row["after_years"]) else row["after_years"])), _assumed(row)]
        for row in run["orsa_scenarios"].to_dict("records")
        if row["scenario"] != CENTRAL
    ]
    return Sheet([_("Scenario"), _("Year"), _("What it assumes")], rows, [False, False, False])


def _assumed(stress: dict[Any, Any]) -> str:
    sentences = {
        "longevity": _("Mortality falls by {size} for good."),
        "trend": _("Mortality falls by a further {size} a year."),
        "pandemic": _("{size} of the insured die at once."),
        "mass_lapse": _("{size} of the borrowers leave at once."),
        "disability": _("Incapacity becomes {size} more frequent."),
        "rates": _("Liquid rates move by {size}."),
        "spread": _("Corporate spreads widen by {size}."),
        "sovereign_spread": _("Sovereign spreads widen by {size}."),
        "equity": _("Shares fall by {size}."),
        "property": _("Property falls by {size}."),
        "expenses": _("Expenses rise by {size}."),
        "inflation": _("Expense inflation moves by {size}."),
        "reinsurer_default": _("The reinsurers fail: the treaties end, and {size} of their unsecured debt is lost."),
    }
    sizes = {key: plain(round(100 * stress[key], 4), "%") for key in sentences if stress[key] and pd.notna(stress[key])}
    for key in sizes.keys() & _IN_POINTS:
        sizes[key] = _("{count} basis points", count="+" * (stress[key] > 0) + plain(round(1e4 * stress[key], 2)))
    if stress["longevity_se"] > 0:
        sizes["longevity"] = f"{percent(stress['longevity'])} ± {percent(stress['longevity_se'])}"
    return " ".join(sentences[key].format(size=size) for key, size in sizes.items()) or NONE


def reverse(run: Run) -> Sheet:
    shocks, columns = run["orsa_reverse_stress"].set_index("horizon"), RESULTS["orsa_reverse_stress"]
    mix = run["asset_mix"]
    kinds = ["longevity_shock"] * ("annuities" in set(run["provisions"]["cover"])) + ["rates_down", "rates_up"]
    kinds += [kind for kind, held in _HELD.items() if mix["market_value"][mix["kind"].isin(held)].any()]

    def size(kind: str, shock: float) -> str:
        in_points = kind not in ("longevity_shock", "equity")
        if pd.isna(shock):
            return NONE
        return _("{count} basis points", count=plain(round(1e4 * shock))) if in_points else percent(shock)

    rows = [[_(columns[kind].label), *(size(kind, shocks[kind][when]) for when in ("today", "plan"))] for kind in kinds]
    return Sheet([_("Shock"), _("On the valuation date"), _("In some year of the plan")], rows, [False, True, True])


@rounded()
def explanations(run: Run) -> list[str]:
    paths = {str(name): years.set_index("year") for name, years in run["orsa"].groupby("scenario", sort=False)}
    names = scenario_names(run)
    rises = (_why_higher(names[name], years, paths[CENTRAL]) for name, years in paths.items() if name != CENTRAL)
    return [*filter(None, rises), *_switches(paths, names)]


def _why_higher(name: str, years: pd.DataFrame, central: pd.DataFrame) -> str | None:
    """In the first year that shows it."""
    higher = (years["solvency_ratio"] - central["solvency_ratio"] > _VISIBLE).to_numpy()
    if not higher.any():
        return None
    stressed, base = years[higher].iloc[0], central[higher].iloc[0]

    def change(*items: str) -> float:
        return float(sum(stressed[item] - base[item] for item in items))

    def signed(value: float) -> str:
        return "+" * (value > 0) + amount(value, base["scr"])

    figures = {"name": name, "year": stressed.name}
    figures |= {"central": percent(base["solvency_ratio"]), "ratio": percent(stressed["solvency_ratio"])}
    funds, scr = change("eligible_own_funds") / abs(base["eligible_own_funds"]), change("scr") / base["scr"]
    if scr < 0 and -scr > funds:
        return _(
            "“{name}” raises the ratio in {year}, from {central} to {ratio}, because the SCR falls by {scr}, most of"
            " all in the item “{module}”, while own funds move by {funds}.",
            scr=percent(-scr),
            module=named("item", min(_MODULES, key=change)),
            funds=digits(f"{funds:+.1%}"),
            **figures,
        )
    return _(
        "“{name}” raises the ratio in {year}, from {central} to {ratio}, because own funds move by {funds} and the SCR"
        " by {scr}: technical provisions change by {provisions}, and assets by {assets}.",
        funds=digits(f"{funds:+.1%}"),
        scr=digits(f"{scr:+.1%}"),
        provisions=signed(change("best_estimate", "risk_margin")),
        assets=signed(change("assets")),
        **figures,
    )


def _switches(paths: dict[str, pd.DataFrame], names: dict[str, str]) -> list[str]:
    """Each change from the year before, or from today's unstressed position. The central plan's are told once."""
    today = paths[CENTRAL]["interest_shock"].iloc[0]
    switching: dict[tuple[Any, str], list[str]] = defaultdict(list)
    for name, years in paths.items():
        binding = years["interest_shock"].dropna()
        before = binding.shift(fill_value=today)
        for year, shock in binding[before.notna() & (binding != before)].items():
            if CENTRAL not in switching[year, shock]:
                switching[year, shock].append(name)
    sentences = {
        "up": _(
            "In {year}, under {scenarios}, a rise in rates comes to cost more than a fall. The formula does not"
            " correlate a rise with shares, property and spreads, which lowers the market SCR."
        ),
        "down": _(
            "In {year}, under {scenarios}, a fall in rates comes to cost more than a rise. The formula correlates a"
            " fall with shares, property and spreads, which raises the market SCR."
        ),
    }
    return [
        sentences[shock].format(year=year, scenarios=listed(_("“{name}”", name=names[name]) for name in scenarios))
        for (year, shock), scenarios in sorted(switching.items())
    ]
