"""Results on the insurer's own book."""

from dataclasses import replace

from orsaflow.schemas.columns import (
    BEST_ESTIMATE,
    EQUIVALENT_SHOCK,
    MATURITY,
    MODEL,
    POLICY_ID,
    SCR_LONGEVITY,
    SPOT_RATE,
    YEAR,
)
from orsaflow.schemas.declaration import Column, Table

CAPITAL_ITEMS = {
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "scr_longevity": "Longevity SCR",
    "scr_expense": "Expense SCR",
    "scr_life": "Life underwriting SCR",
    "bscr": "Basic SCR",
    "scr_operational": "Operational SCR",
    "scr": "SCR",
}
VIEWS = {"standard": "Standard formula", "towers": "Towers Perrin", "run_off": "Model run-off", "one_year": "One-year"}

_RULES = Column("rules", "text", "Rules", "2016, or 2027 for those from 30 January 2027", values=("2016", "2027"))
_VIEW = Column("view", "text", "View", ", ".join(VIEWS), values=tuple(VIEWS))
_CAPITAL = Column("capital", "number", "Longevity capital", "Capital for longevity risk under the view", "currency")
_FIGURES = (_CAPITAL, _CAPITAL.se, EQUIVALENT_SHOCK, EQUIVALENT_SHOCK.se)
_SHARE = Column("share", "number", "Share", "Share of the scenarios in the bin", "decimal", low=0, high=1)


def _amount(name: str, meaning: str) -> Column:
    return Column(name, "number", CAPITAL_ITEMS.get(name, name.replace("_", " ").capitalize()), meaning, "currency")


TABLES = (
    Table(
        "curve",
        "The risk-free curve used, for 1 to 150 years.",
        (MATURITY,),
        (
            SPOT_RATE,
            Column("discount_factor", "number", "Discount factor", "Value today of 1 at maturity", low=0),
        ),
    ),
    Table("policy_values", "Each policy's value.", (POLICY_ID,), (BEST_ESTIMATE, SCR_LONGEVITY), personal=True),
    Table(
        "cash_flows",
        "Expected cash flows of the book, undiscounted.",
        (replace(YEAR, meaning="The calendar year in which the year of projection ends"),),
        (_amount("payments", "Annuity payments"), _amount("expenses", "Expenses")),
    ),
    Table(
        "capital",
        "Provisions and capital today, under both sets of rules. Market and default risk are not included.",
        (_RULES, Column("item", "text", "Item", ", ".join(CAPITAL_ITEMS), values=tuple(CAPITAL_ITEMS))),
        (_amount("value", "On the study's basis"),),
    ),
    Table(
        "capital_run_off",
        "The capital behind the risk margin, on each anniversary of the valuation date.",
        (_RULES, replace(YEAR, meaning="Calendar year of the anniversary")),
        (
            BEST_ESTIMATE,
            SCR_LONGEVITY,
            _amount("scr_expense", "Cost of the expense shock"),
            _amount("scr_life", "Longevity and expense risk, diversified"),
            _amount("scr_operational", "Operational risk"),
            _amount("scr", "Life underwriting plus operational risk"),
            _amount("margin_cost", "Today's value of the cost of holding that SCR; adds up to the risk margin"),
        ),
    ),
    Table(
        "longevity_views",
        "The book's longevity capital under each view.",
        (_VIEW,),
        (
            *_FIGURES,
            Column("scenarios", "integer", "Scenarios", "Scenarios behind the figure; 0 if exact", low=0),
            Column("failed_refits", "integer", "Failed refits", "Scenarios left out because a refit failed", low=0),
        ),
    ),
    Table(
        "model_risk",
        "The run-off view under every fitted model, each applied to the study's basis.",
        (MODEL,),
        (
            *_FIGURES,
            replace(BEST_ESTIMATE, meaning="With this model's table as the forecast").or_empty("on another basis"),
        ),
    ),
    Table(
        "longevity_views_by_age",
        "The same for each band of ages on its own. A band of under five policies joins its neighbour.",
        (_VIEW, Column("band_start", "integer", "Ages from", "Lowest age of the band's annuitants", "years")),
        (Column("policies", "integer", "Policies", "Number of policies", low=1), BEST_ESTIMATE, *_FIGURES),
    ),
    Table(
        "loss_distribution",
        "Histogram of the simulated rise in the book's value.",
        (_VIEW, _amount("loss_from", "Lower edge of the bin")),
        (_amount("loss_to", "Upper edge of the bin"), _SHARE, _SHARE.se),
    ),
)
