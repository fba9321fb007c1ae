"""The difference between two runs, on the terminal."""

import sys

import pandas as pd

from orsaflow.reports.sections import comparison
from orsaflow.reports.sections.headline import SYNTHETIC
from orsaflow.reports.sections.identity import title
from orsaflow.reports.terminal.summary import print_frame, print_sheet
from orsaflow.reports.words.figures import Sheet
from orsaflow.warehouse.difference import Difference

# The figures that are shown one by one. Those of other tables are counted.
_HEADLINE = {"capital": "value", "longevity_views": "capital", "economic_capital": "value", "orsa": "solvency_ratio"}
_HEADLINE_ROWS = (
    r"^view=|^scenario=central;|item=(?:best_estimate|risk_margin|own_funds|capital|scr|mcr|solvency_ratio)$"
)


def print_difference(difference: Difference, form: str) -> None:
    if not _begin(difference, form):
        print_frame(difference.to_frame(), form)
        return
    for name, changed in comparison.unlike(difference).items():
        if changed.rows:
            print_sheet(changed)
        else:
            print(f"\nThe {name} are the same.")
    for first, second in difference.warnings.to_numpy():
        print(f"\nOnly {'A' if pd.isna(second) else 'B'} warns: {first if pd.isna(second) else second}")
    if difference.same_figures:
        print("\nEvery figure is the same, bit for bit.")
    else:
        _print_figures(difference)


def print_bridge(difference: Difference, steps: pd.DataFrame, form: str) -> None:
    if _begin(difference, form):
        print_sheet(comparison.bridge(steps))
    else:
        print_frame(steps, form)


def _begin(difference: Difference, form: str) -> bool:
    """Says which runs these are, and whether the output is for a person."""
    if difference.a.record["synthetic"] or difference.b.record["synthetic"]:
        print(SYNTHETIC, file=sys.stderr)
    if form == "table":
        print()
        for side, run in (("A", difference.a), ("B", difference.b)):
            print(f"{side}: {run.id}, {title(run)}")
    return form == "table"


def _print_figures(difference: Difference) -> None:
    figures = difference.figures
    shown = figures[figures["table"].map(_HEADLINE) == figures["column"]]
    shown = shown[shown["row"].str.contains(_HEADLINE_ROWS)]
    is_ratio = (shown["column"] == "solvency_ratio") | shown["row"].str.endswith("item=solvency_ratio")
    rows = [
        [cell["table"], cell["row"], *comparison.compared(cell["a"], cell["b"], ratio)]
        for cell, ratio in zip(shown.to_dict("records"), is_ratio, strict=True)
    ]
    if rows:
        print_sheet(Sheet(["Figures", "", "A", "B", "Change", ""], rows, [False, False, True, True, True, True]))
    counts = []
    for name, cells in figures.groupby("table", sort=False):
        sizes = [len(run[str(name)]) for run in (difference.a, difference.b)]
        counts.append([str(name), *(f"{size:,}" for size in sizes), f"{cells['row'].nunique():,}"])
    print_sheet(
        Sheet(["Tables that differ", "Rows in A", "Rows in B", "Rows that differ"], counts, [False, *[True] * 3])
    )
    print(f"\n{len(figures):,} figures differ. `orsaflow diff A B --format csv` lists them all.")
    if (figures["table"] == "capital").any():
        print("`orsaflow diff A B --bridge` splits the change in best estimate and SCR by cause.")
