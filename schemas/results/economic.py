"""Results of the nested simulations, and the firm's own table of scenarios as it is read."""

from dataclasses import replace

from orsaflow.schemas.columns import number, share
from orsaflow.schemas.declaration import Column, Table

ECONOMIC_ITEMS = {
    "assets": "Assets",
    "liabilities": "Economic value of liabilities",
    "time_value": "Of which time value of the guarantee",
    "own_funds": "Economic own funds today",
    "own_funds_mean": "Own funds in a year, on average",
    "own_funds_quantile": "Own funds in a year, 0.5% quantile",
    "capital": "Economic capital",
    "coverage_ratio": "Own funds over economic capital",
    "ruin_probability": "Probability of ruin within a year",
}
RISKS = {
    "interest": "Interest rates",
    "equity": "Shares",
    "property": "Property",
    "volatility": "Implied volatility",
    "mortality": "Longevity and mortality",
    "diversification": "Diversification",
    "quiet_year": "Result of a quiet year",
    "total": "Total",
}
SCENARIO_TABLES = {
    "base": "Base table",
    "low_rates": "Adjusted to the lowest rates",
    "high_rates": "Adjusted to the highest rates",
    "high_volatility": "Adjusted to the highest volatility",
}
SCENARIO_TESTS = {
    "deflator": "Martingale test of the deflator",
    "zero_coupon": "Martingale test of zero-coupons",
    "equity": "Martingale test of shares",
    "property": "Martingale test of property",
    "equity_volatility": "Volatility of shares",
    "property_volatility": "Volatility of property",
    "bond_volatility": "Volatility of a ten-year bond",
    "equity_property_correlation": "Correlation of shares and property",
    "equity_bond_correlation": "Correlation of shares and bonds",
    "leakage": "Leakage test",
}


def _one_of(name: str, label: str, values: dict[str, str], more: str = "") -> Column:
    return Column(name, "text", label, ", ".join(values) + more, values=tuple(values))


def _amount(name: str, label: str, meaning: str) -> Column:
    return Column(name, "number", label, meaning, "currency")


def _count(name: str, label: str, meaning: str) -> Column:
    return Column(name, "integer", label, meaning, low=0)


_FACTORS = (
    share("long_rate", "Ten-year rate", "The ten-year spot rate in a year"),
    share("equity_return", "Return on shares", "Over the first year"),
    share("property_return", "Return on property", "Over the first year"),
    share("asset_return", "Return on the assets", "Over the first year"),
    share("implied_volatility", "Implied volatility", "Of shares, in a year").or_empty("where it is constant"),
    share(
        "mortality_change", "Surprise in mortality", "The model's rates over the central ones, less 1, across its ages"
    ).or_empty("without mortality risk"),
)
FACTORS = {column.name: column.label for column in _FACTORS}
_LOW = _amount("low", "95% interval, from", "Lower end of the 95% interval")
_HIGH = _amount("high", "95% interval, to", "Upper end of the 95% interval")
_CAPITAL = _amount("capital", "Economic capital", "Today's value of the loss in one year out of 200")
_RISK = _one_of("risk", "Risk", RISKS)
_SHARE = Column("share", "number", "Share", "Share of the scenarios in the bin", "decimal", low=0, high=1)
_MEAN = share("mean", "All scenarios", "Mean over all primary scenarios")
_TAIL_MEAN = share("tail_mean", "Worst 0.5%", "Mean over the 0.5% with the lowest own funds")

TABLES = (
    Table(
        "economic_capital",
        "The economic balance sheet, with no risk margin, and the capital that keeps ruin under 0.5%.",
        (_one_of("item", "Item", ECONOMIC_ITEMS),),
        (
            _amount("value", "Value", "An amount, but a decimal for the ratio and the probability"),
            replace(_amount("se", "Standard error", "From primary scenarios and secondary paths together"), low=0),
            _LOW,
            _HIGH,
        ),
    ),
    Table(
        "economic_capital_by_risk",
        "Each risk alone, as a loss from a quiet year in which nothing moves. The other rows add up to `total`.",
        (_RISK,),
        (_CAPITAL, _CAPITAL.se, _LOW, _HIGH),
    ),
    Table(
        "own_funds_distribution",
        "Histogram of own funds in a year. In the accelerated mode, all but the tail comes from the proxy.",
        (_amount("own_funds_from", "Own funds from", "Lower edge of the bin"),),
        (_amount("own_funds_to", "Own funds to", "Upper edge of the bin"), _SHARE, _SHARE.se),
    ),
    Table(
        "worst_scenarios",
        "The worst 0.5% of the primary scenarios, up to 50 of them.",
        (_count("rank", "Rank", "1 for the lowest own funds"),),
        (
            _count("scenario", "Scenario", "Its number among the primary scenarios"),
            _amount("own_funds", "Own funds in a year", "Valued in full"),
            *_FACTORS,
        ),
    ),
    Table(
        "tail_profile",
        "How the worst primary scenarios differ from the others.",
        (_one_of("factor", "Factor", FACTORS),),
        (_MEAN, _MEAN.se, _TAIL_MEAN, _TAIL_MEAN.se),
    ),
    Table(
        "secondary_convergence",
        "The capital with fewer secondary paths, from the table split into parts.",
        (_count("paths", "Secondary paths", "In each part"),),
        (
            _count("tables", "Tables", "Number of parts"),
            replace(_CAPITAL, meaning="Mean over the parts"),
            _amount("bias", "Bias", "That mean less the estimated limit for endless paths"),
            _amount("table_error", "Error of one table", "Standard deviation of the capital between such tables"),
        ),
    ),
    Table(
        "proxy_check",
        "The accelerated mode's proxy of own funds, against the full calculation on the scenarios that have both.",
        (_RISK,),
        (
            _count("scenarios", "Scenarios", "Ranked by the proxy"),
            _count("valued_in_full", "Valued in full", "The tail, those near it, and a sample of the others"),
            _amount("typical_error", "Typical error", "Root mean square"),
            _amount("largest_error", "Largest error", "In absolute value"),
            _amount("quantile_error", "Error at the quantile", "Of the proxy alone; the capital does not contain it"),
        ),
    ),
    Table(
        "scenario_checks",
        "Tests of the secondary table. All but the leakage test are made before it is rescaled.",
        (
            _one_of("scenario_table", "Table", SCENARIO_TABLES),
            _one_of("test", "Test", SCENARIO_TESTS),
            _count("year", "Year", "Years from the table's start"),
            _count("maturity", "Maturity", "Of the zero-coupon; 0 in other tests"),
        ),
        (
            number("expected", "Expected", "From the curve, the model or the base table; for leakage, the assets"),
            number("observed", "Observed", "Over the paths; for leakage, liabilities plus shareholders' value"),
            replace(_LOW, unit=""),
            replace(_HIGH, unit=""),
            Column("passed", "flag", "Passed", "Whether chance explains the gap, at odds of one in a million"),
        ),
    ),
)


def _level(name: str, label: str, meaning: str, high: float | None = None) -> Column:
    return Column(name, "number", label, meaning, optional=name not in ("equity", "zc_1"), low=0, high=high)


ZERO_COUPONS = tuple(
    _level(f"zc_{maturity}", "Zero-coupon", f"Price of 1 due {maturity} years later", high=1.5**maturity)
    for maturity in range(1, 151)
)
SECONDARY_TABLE = Table(
    "secondary_table",
    "The firm's own market-consistent scenarios.",
    (
        Column("scenario", "integer", "Scenario", "Number of the path", low=0),
        Column("year", "integer", "Year", "Years from the valuation date", low=0, high=150),
    ),
    (
        _level("equity", "Shares", "Total-return index"),
        _level("property", "Property", "Total-return index"),
        _level("deflator", "Deflator", "By default, the product of the one-year prices"),
        *ZERO_COUPONS,
    ),
)
