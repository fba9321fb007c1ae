"""Results on the insurer's own book."""

from dataclasses import replace

from orsaflow.schemas.columns import (
    BASIS,
    BEST_ESTIMATE,
    EQUIVALENT_SHOCK,
    MATURITY,
    MODEL,
    POLICY_ID,
    REINSURANCE,
    RESERVE,
    SCR_LONGEVITY,
    SEX,
    SPOT_RATE,
    YEAR,
    amount,
    number,
)
from orsaflow.schemas.declaration import Column, Table

VIEWS = {"standard": "Standard formula", "towers": "Towers Perrin", "run_off": "Model run-off", "one_year": "One-year"}

_VIEW = Column("view", "text", "View", ", ".join(VIEWS), values=tuple(VIEWS))
_CAPITAL = Column("capital", "number", "Longevity capital", "Capital for longevity risk under the view", "currency")
_FIGURES = (_CAPITAL, _CAPITAL.se, EQUIVALENT_SHOCK, EQUIVALENT_SHOCK.se)
_SHARE = Column("share", "number", "Share", "Share of the scenarios in the bin", "decimal", low=0, high=1)


_BOOK = Column("book", "text", "Book", "annuities or loans", values=("annuities", "loans"))
_BAND = Column("band_start", "integer", "Ages from", "Lowest age of the band", "years")
_POLICIES = Column("policies", "integer", "Policies", "Number of policies", low=1)
_SCR_MORTALITY = amount("scr_mortality", "Mortality SCR", "Rise in the best estimate when every q rises by 15%")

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
    Table(
        "curve_parameters",
        "What an extrapolation used, whether given, found or taken by default.",
        (Column("parameter", "text", "Parameter", "A key of `[curve]`"),),
        (number("value", "Value", "Its value"),),
    ),
    Table(
        "policy_values",
        "Each policy's value, before reinsurance.",
        (_BOOK, POLICY_ID),
        (
            BEST_ESTIMATE,
            SCR_LONGEVITY,
            _SCR_MORTALITY,
            RESERVE,
            *(
                column.or_empty("for an annuity")
                for column in (
                    amount("outstanding", "Outstanding capital", "The whole debt, whatever the cover"),
                    amount("claims_value", "Death claims", "Present value of the death claims"),
                    amount("premiums_value", "Death premiums", "Present value of the premiums for death cover"),
                    amount("expenses_value", "Expenses", "Present value of the expenses and commissions"),
                    amount("disability_value", "Disability claims", "Present value of the instalments paid"),
                    amount("disability_premiums_value", "Disability premiums", "Present value of their premiums"),
                )
            ),
        ),
        personal=True,
    ),
    Table(
        "cash_flows",
        "Expected cash flows of all the books, undiscounted.",
        (replace(YEAR, meaning="The calendar year in which the year of projection ends"),),
        (
            amount("payments", "Annuity payments", "With their bonuses, before reinsurance"),
            amount("claims", "Borrowers' claims", "On death and in incapacity, before reinsurance"),
            amount("expenses", "Expenses", "With commissions"),
            amount("premiums", "Premiums", "Before reinsurance"),
            amount("recovered", "From reinsurers", "What they pay, less what they receive after today"),
            amount("other_business", "Other business", "Its outgo less its premiums").or_empty("if there is none"),
        ),
    ),
    Table(
        "statutory_reserves",
        "Each book's statutory reserve before reinsurance, and its basis.",
        (_BOOK,),
        (
            Column("technical_rate", "number", "Technical rate", "The rate of discount", "decimal"),
            Column("male_table", "text", "Men's table", "As the study names it").or_empty("if it has none"),
            Column("female_table", "text", "Women's table", "As the study names it").or_empty("if it has none"),
            Column("factor", "number", "Share of the table", "What multiplies q", "decimal", low=0),
            RESERVE,
        ),
    ),
    Table(
        "swap_fixed_leg",
        "What the insurer pays under its longevity swap. Export it to give it as `fixed_leg` at later valuations.",
        (Column("date", "date", "Date", "When the amount falls due"),),
        (amount("amount", "Amount", "The whole amount due on that date, fee included"),),
    ),
    Table(
        "book_by_band",
        "Each book by sex and age, on the study's basis and on those of `[table_impact]`. Thin bands are merged.",
        (BASIS, _BOOK, REINSURANCE, SEX, _BAND),
        (
            _POLICIES,
            amount("size", "Size", "Annual amount of the annuities, or outstanding capital; the same when net"),
            RESERVE,
            BEST_ESTIMATE,
            _SCR_MORTALITY,
            SCR_LONGEVITY,
        ),
    ),
    Table(
        "longevity_views",
        "The annuities' longevity capital under each view, before reinsurance.",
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
        (_VIEW, _BAND),
        (_POLICIES, BEST_ESTIMATE, *_FIGURES),
    ),
    Table(
        "loss_distribution",
        "Histogram of the simulated rise in the book's value.",
        (_VIEW, amount("loss_from", "Loss from", "Lower edge of the bin")),
        (amount("loss_to", "Loss to", "Upper edge of the bin"), _SHARE, _SHARE.se),
    ),
)
