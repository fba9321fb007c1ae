"""The ORSA's projection, as the report's tables set it out."""

from typing import Any

import pandas as pd

from orsaflow.reports.words.figures import NONE, Sheet, percent, plain, written
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import own_name
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.schemas.study.orsa import CENTRAL
from orsaflow.warehouse.run import Run

_YEARS_ACROSS = 6  # more would not fit a page
_CENTRAL = ("rules", "assets", "best_estimate", "risk_margin", "tax", "dividend", "own_funds", "scr", "mcr")


def years_shown(run: Run) -> pd.DataFrame:
    """The rows of `orsa` for a table: of a long plan, evenly spaced years and the last."""
    orsa = run["orsa"]
    years = sorted(set(orsa["year"]))
    step = -(-(len(years) - 1) // (_YEARS_ACROSS - 1)) or 1
    return orsa[orsa["year"].isin([*years[::step], years[-1]])]


def central(run: Run) -> Sheet:
    shown = years_shown(run)
    own = shown[shown["scenario"] == CENTRAL]
    columns = [RESULTS["orsa"][name] for name in (*_CENTRAL, "solvency_ratio", "mcr_ratio") if own[name].any()]
    largest = own["scr"].max()
    rows = [
        [_(c.label), *(value if c.kind == "text" else written(value, c, largest=largest) for value in own[c.name])]
        for c in columns
    ]
    totals = {place: "total" for place, column in enumerate(columns) if column.name == "solvency_ratio"}
    return Sheet(["", *map(str, own["year"])], rows, [False, *[True] * len(own)], totals)


def breaches(run: Run) -> Sheet:
    frame = run["orsa_breaches"]
    levels = dict(zip(frame["threshold"], frame["level"], strict=True))
    headings = [threshold_name(name, level) for name, level in levels.items()]
    first = {(row["scenario"], row["threshold"]): row["first_year"] for row in frame.to_dict("records")}
    rows = [
        [
            own_name("scenario", row["scenario"]),
            lowest_ratio(run, row["scenario"]),
            *(written(first.get((row["scenario"], name)), RESULTS["orsa_breaches"]["first_year"]) for name in levels),
            written(row["capital_needed"] or None, RESULTS["orsa_scenarios"]["capital_needed"]),
        ]
        for row in run["orsa_scenarios"].to_dict("records")
    ]
    return Sheet(
        [_("Scenario"), _("Lowest ratio"), *headings, _("Capital needed")], rows, [False] + [True] * (len(levels) + 2)
    )


def lowest_ratio(run: Run, scenario: str) -> str:
    orsa = run["orsa"]
    lowest = orsa[orsa["scenario"] == scenario].sort_values("solvency_ratio").iloc[0]
    return written(lowest["solvency_ratio"], RESULTS["orsa"]["solvency_ratio"], lowest["solvency_ratio_se"])


def threshold_name(name: str, level: float) -> str:
    shown = own_name("threshold", name)
    return shown if name in ("scr", "mcr") else f"{shown} ({plain(100 * level, '%')})"


def stresses(run: Run) -> Sheet:
    own = [row for row in run["orsa_scenarios"].to_dict("records") if row["scenario"] != CENTRAL]
    rows = [[own_name("scenario", row["scenario"]), _assumed(row)] for row in own]
    return Sheet([_("Scenario"), _("What it assumes")], rows, [False, False])


def _assumed(stress: dict[Any, Any]) -> str:
    sentences = {
        "longevity": _("Annuitants' mortality falls by {size} for good."),
        "trend": _("Annuitants' mortality falls by a further {size} a year."),
        "pandemic": _("{size} of the insured die at once."),
        "mass_lapse": _("{size} of the borrowers leave at once."),
        "rates": _("The whole curve moves by {size}."),
        "spread": _("Corporate spreads widen by {size}."),
        "equity": _("Shares fall by {size}."),
        "property": _("Property falls by {size}."),
    }
    sizes = {key: plain(round(100 * stress[key], 4), "%") for key in sentences if stress[key]}
    for key in sizes.keys() & {"rates", "spread"}:
        sizes[key] = _("{count} basis points", count="+" * (stress[key] > 0) + plain(round(1e4 * stress[key], 2)))
    if stress["longevity_se"] > 0:
        sizes["longevity"] = f"{percent(stress['longevity'])} ± {percent(stress['longevity_se'])}"
    return " ".join(sentences[key].format(size=size) for key, size in sizes.items()) or NONE


def reverse_stresses(run: Run) -> pd.DataFrame:
    """Today's and the plan's, or the one that says more if they are alike."""
    found = run["orsa_reverse_stress"].round(6).sort_values("horizon", ascending=False)
    return found.drop_duplicates("longevity_shock", keep="first" if found["longevity_shock"].notna().any() else "last")
