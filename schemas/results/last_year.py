"""From last year's run to this one."""

from orsaflow.schemas.columns import RULES, amount, number, share
from orsaflow.schemas.declaration import Column, Table
from orsaflow.schemas.results.solvency import OWN_FUNDS, SOLVENCY_RATIO, item

BRIDGE_STEPS = {
    "opening": "Last year's position",
    "time": "Time passing, as expected",
    "data": "Policies, assets and other assumptions",
    "mortality": "Mortality tables",
    "curve": "Curve and symmetric adjustment",
    "rules": "Rules",
}
COMPARED = ("assets", "best_estimate", "risk_margin", "own_funds", "scr_market", "scr_life", "scr", "mcr")
COMPARED_RATIOS = ("solvency_ratio", "mcr_ratio")
_AT_FIRST = "at the opening"

BRIDGE = Table(
    "bridge",
    "From an earlier run to this one: the position once each change is made in turn. The last row is this run's.",
    (Column("step", "text", "Step", ", ".join(BRIDGE_STEPS), values=tuple(BRIDGE_STEPS)),),
    (
        item("best_estimate"),
        item("scr"),
        amount("best_estimate_change", "Change in best estimate", "From the step before").or_empty(_AT_FIRST),
        amount("scr_change", "Change in SCR", "From the step before").or_empty(_AT_FIRST),
        OWN_FUNDS,
        SOLVENCY_RATIO,
        amount("own_funds_change", "Change in own funds", "From the step before").or_empty(_AT_FIRST),
        share("ratio_change", "Change in ratio", "From the step before").or_empty(_AT_FIRST),
    ),
)

TABLES = (
    Table(
        "previous_run",
        "The run that stands for last year, where the workspace has one.",
        (Column("last_run", "text", "Run", "Its identifier"),),
        (
            Column("name", "text", "Study", "Its study's name"),
            Column("valuation_date", "date", "Valuation date", "Its valuation date"),
            RULES,
            Column("synthetic", "flag", "Synthetic", "Whether any of its inputs is generated data"),
            Column("signed_by", "text", "Signed by", "Who had signed it by the time of this run").or_empty("if nobody"),
        ),
    ),
    Table(
        "previous_year",
        "Last year's position, its plan for this year, and what happened; each under the rules then in force.",
        (Column("item", "text", "Item", "As in `capital`", values=(*COMPARED, *COMPARED_RATIOS)),),
        (
            number("previous", "Last year", "As that run stored it").or_empty("if it has no such item"),
            number("planned", "Last year's plan", "Its central scenario, on this valuation date").or_empty(
                "if it has none for this date"
            ),
            number("actual", "This year", "As in `capital`").or_empty("if this run has no such item"),
        ),
    ),
    BRIDGE,
)
