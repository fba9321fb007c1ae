"""The supervisor's templates, as sheets of the workbook."""

from collections.abc import Iterator

from orsaflow.reports.sections.position import leading_rules
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.reports.workbook.xlsx import Tab
from orsaflow.schemas.results.solvency import RATIOS
from orsaflow.warehouse.run import Run


def descriptions() -> dict[str, str]:
    return {
        "S.02.01": _(
            "The balance sheet. All property is shown as an investment, type 2 equities as unlisted, and other"
            " business net of its own reinsurance."
        ),
        "S.23.01": _(
            "Own funds. C0010: total; C0020, C0030: tier 1, unrestricted and restricted; C0040, C0050: tiers 2 and 3."
            " Share capital and surplus funds are left in the reconciliation reserve."
        ),
        "S.25.01": _(
            "The SCR by module. C0030: net of the loss that bonuses absorb; C0040: gross of it; C0100: the SCR."
        ),
        "S.26.01": _(
            "Market risk. C0020, C0030: assets and liabilities before the shock; C0040, C0050, C0070: after it;"
            " C0060, C0080: net and gross SCR."
        ),
        "S.26.03": _(
            "Life underwriting risk. C0020, C0030: assets and liabilities before the shock; C0040, C0050, C0070: after"
            " it; C0060, C0080: net and gross SCR."
        ),
        "S.28.01": _(
            "The MCR. C0040: linear result; C0050: net best estimate; C0060: capital at risk; C0070: the MCR."
        ),
    }


def qrt_tabs(run: Run, remark: str) -> Iterator[Tab]:
    """A row for each row code and a column for each column code, the rules in force first."""
    for template, cells in run["qrt_cells"].groupby("template"):
        wide = cells.pivot(index=["rules", "row_code", "item"], columns="column_code", values="value")
        frame = wide.reset_index().sort_values("rules", ascending=leading_rules(run) == "2016", kind="stable")
        ratios = frame["item"].isin(RATIOS).tolist()
        frame["item"] = frame["item"].map(lambda item: named("item", item)).astype("str")
        frame = frame.rename(columns={"rules": _("Rules"), "row_code": _("Row"), "item": _("Item")})
        yield Tab(str(template), frame, dict.fromkeys(wide.columns, "#,##0.00"), remark, ratios)
