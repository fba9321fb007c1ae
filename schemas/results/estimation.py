"""Results on estimation risk: the books on experience tables refitted to resampled deaths."""

from dataclasses import replace

from orsaflow.schemas.columns import BEST_ESTIMATE, SEX, YEAR, share
from orsaflow.schemas.declaration import Column, Table

_KEY = (
    Column("book", "text", "Book", "annuities or loans, gross of reinsurance", values=("annuities", "loans")),
    Column("method", "text", "Method", "The method of graduation, or chosen for each sex's chosen table"),
)


def _amount(name: str, label: str, meaning: str) -> Column:
    return Column(name, "number", label, meaning, "currency")


def _with_errors(*columns: Column) -> tuple[Column, ...]:
    return tuple(each for column in columns for each in (column, column.se))


_INTERVAL = _with_errors(
    _amount("low", "2.5% quantile", "Lower end of the 95% interval over the refitted tables"),
    _amount("high", "97.5% quantile", "Upper end of that interval"),
)
_DISPERSIONS = _with_errors(
    share(
        "dispersion",
        "c(Ψ)",
        "Root of the mean sum of squared gaps in the discounted yearly flows so far, over the value of those flows",
    ).or_empty("where that value is zero"),
    share(
        "value_dispersion",
        "Dispersion of the value",
        "Root mean square gap in the value of those flows, over that value",
    ).or_empty("where it is zero"),
)

TABLES = (
    Table(
        "estimation_risk",
        "The best estimate on each method's tables, and its spread over the refitted ones.",
        _KEY,
        (
            replace(BEST_ESTIMATE, meaning="On the tables fitted to the deaths observed"),
            *_with_errors(_amount("mean", "Mean", "Over the refitted tables")),
            *_INTERVAL,
            *_with_errors(_amount("capital", "One-in-200 rise", "The 99.5% quantile less the best estimate")),
            *_DISPERSIONS,
            Column("samples", "integer", "Tables", "Refitted tables used", low=0),
            Column("failed_refits", "integer", "Failed refits", "Samples left out", low=0),
        ),
    ),
    Table(
        "estimation_risk_by_sex",
        "The whole book's best estimate when only one sex's table is refitted.",
        (*_KEY, SEX),
        (
            replace(BEST_ESTIMATE, meaning="On the tables fitted to the deaths observed"),
            *_with_errors(_amount("mean", "Mean", "Over the refitted tables")),
            *_INTERVAL,
            *_with_errors(_amount("capital", "One-in-200 rise", "The 99.5% quantile less the best estimate")),
        ),
    ),
    Table(
        "estimation_risk_by_year",
        "The same for each year's cash flow.",
        (*_KEY, YEAR),
        (
            _amount("cash_flow", "Cash flow", "Benefits and expenses less premiums, undiscounted and without bonuses"),
            *_INTERVAL,
            *_DISPERSIONS,
        ),
    ),
    Table(
        "estimation_risk_distribution",
        "Histogram of the change in the best estimate over the refitted tables.",
        (*_KEY, _amount("loss_from", "Loss from", "Lower end of the bin")),
        (
            _amount("loss_to", "Loss to", "Upper end of the bin"),
            *_with_errors(share("share", "Share", "Of the refitted tables")),
        ),
    ),
)
