"""The books by age and sex, and on other mortality bases, as the report's tables set them out."""

import pandas as pd

from orsaflow.reports.sections.position import leading_rules
from orsaflow.reports.words.figures import NONE, Sheet, amount, points, sheet
from orsaflow.reports.words.language import _
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.warehouse.run import Run


def table_impact(run: Run) -> Sheet:
    impact = run["table_impact"]
    sides = ["gross", "net"] if "reinsurance" in run else ["net"]
    impact = impact[(impact["rules"] == leading_rules(run)) & impact["reinsurance"].isin(sides)]
    figures = [name for name in ("reserve", "best_estimate", "scr", "solvency_ratio") if impact[name].notna().any()]
    shown = sheet(RESULTS["table_impact"], impact, ["basis", *["reinsurance"] * (len(sides) - 1), *figures])
    own = impact[impact["basis"] == "study"].set_index("reinsurance")
    for name, heading in (("best_estimate", _("Change in best estimate")), ("solvency_ratio", _("Change in ratio"))):
        if name in figures:
            shown.headings.append(heading)
            shown.numeric.append(True)
            changes = impact[name] - impact["reinsurance"].map(own[name])
            for row, basis, change in zip(shown.rows, impact["basis"], changes, strict=True):
                text = points(change) if name == "solvency_ratio" else amount(change, own[name].abs().max())
                row.append(NONE if basis == "study" else text)
    return shown


def bands_that_move(run: Run) -> pd.DataFrame:
    """Gross rows of `book_by_band`, for the books whose value depends on the basis."""
    bands = run["book_by_band"].query("reinsurance == 'gross'")
    moves = bands.groupby(["book", "sex", "band_start"])["best_estimate"].transform("nunique") > 1
    return bands[bands["book"].isin(bands["book"][moves])]
