"""The whole longevity risk of the annuities."""

from dataclasses import replace

from orsaflow.schemas.columns import AGE, BEST_ESTIMATE, EQUIVALENT_SHOCK, MODEL, SEX, YEAR, amount, share
from orsaflow.schemas.declaration import Column, Table

NAMES = {  # by column
    "horizon": {"one_year": "One year", "run_off": "Run-off"},
    "component": {
        "trend": "National trend",
        "chance": "Chance deaths",
        "level": "Level of the table",
        "basis": "Book against nation",
        "total": "All together",
    },
    "trend": {"study": "The study's moving drift", "since_1980": "Moving drift, 1980-2019"},
    "calibration": {
        "study": "Used in this run",
        "since_1950": "Six countries, 1950-2019",
        "since_1980": "Six countries, 1980-2019",
        "population": "The study's population",
    },
    "bias": {"experience": "Experience against the basis", "amounts": "Amounts against lives"},
}


def _coded(name: str, label: str) -> Column:
    return Column(name, "text", label, ", ".join(NAMES[name]), values=tuple(NAMES[name]))


def _with_se(*columns: Column) -> tuple[Column, ...]:
    return tuple(both for column in columns for both in (column, column.se))


def _sd(name: str, label: str, meaning: str) -> Column:
    return Column(name, "number", label, meaning, "decimal", low=0)


def _count(name: str, label: str, meaning: str) -> Column:
    return Column(name, "integer", label, meaning, low=0)


_HORIZON, _COMPONENT = _coded("horizon", "Horizon"), _coded("component", "Component")
_CAPITAL = amount("capital", "Longevity capital", "The 99.5% quantile of the book's value, less its best estimate")
_FIGURES = _with_se(_CAPITAL, EQUIVALENT_SHOCK)
_ASSUMED = Column("assumed", "flag", "Assumed", "Rests on judgement, in whole or in part")
_SHARE = share("share_of_total", "Share of the total", "Mean part of the loss in the worst 1% of scenarios")
_RISK = (*_FIGURES, *_with_se(_SHARE.or_empty("if there is no loss")), _ASSUMED)
_SPAN = Column("span", "integer", "Years ahead", "1, or the years of payments of a temporary annuity", "years", low=1)

TABLES = (
    Table(
        "longevity_risk",
        "The annuities' longevity risk before reinsurance: each component alone, and all together.",
        (_HORIZON, _COMPONENT),
        _RISK,
    ),
    Table(
        "longevity_risk_net",
        "The same after the treaties, whose reinsurers are taken to pay. Its flat shocks are on the net book.",
        (_HORIZON, _COMPONENT),
        _RISK,
    ),
    Table(
        "longevity_risk_by_age",
        "The same before reinsurance, for each band of ages on its own. A band of under five people is merged.",
        (_HORIZON, _COMPONENT, Column("band_start", "integer", "Ages from", "Lowest age of the band", "years")),
        (_count("people", "People", "Annuitants"), BEST_ESTIMATE, *_FIGURES, _ASSUMED),
    ),
    Table(
        "longevity_range",
        "The total under each trend in turn. Models that back-test poorly are left out.",
        (_HORIZON, Column("trend", "text", "Trend", "study, since_1980, or a fitted model")),
        (
            *_FIGURES,
            *_with_se(
                amount("unassumed_capital", "Capital without what is assumed", "Without the assumed components"),
                replace(EQUIVALENT_SHOCK, name="unassumed_equivalent_shock", label="Shock without what is assumed"),
            ),
        ),
    ),
    Table(
        "longevity_verdict",
        "Whether the flat 20% fits the annuities.",
        (_HORIZON,),
        (
            *_with_se(
                EQUIVALENT_SHOCK,
                share("low", "Low", "The lowest flat shock of `longevity_range`").or_empty("where no cut does"),
                share("high", "High", "The highest, which is no upper bound").or_empty("where no cut does"),
            ),
            Column(
                "verdict",
                "text",
                "Verdict",
                "too_little, more_than_enough or cannot_tell",
                values=("too_little", "more_than_enough", "cannot_tell"),
            ),
            Column("reason", "text", "Reason", "Why"),
            amount("standard_capital", "Cost of the flat 20% shock", "Before reinsurance"),
            _count("scenarios", "Scenarios", "Scenarios behind the figures"),
        ),
    ),
    Table(
        "longevity_catch_up",
        "The one-year total if the next year of data also brought the news of the years that the data lack.",
        (_count("missing_years", "Missing years", "Between the last year of data and the valuation date"),),
        _FIGURES,
    ),
    Table(
        "longevity_levels",
        "The error in the level of each sex's table.",
        (SEX,),
        (
            _sd("sd", "Standard deviation", "Of the log of the force of mortality"),
            _ASSUMED,
            Column("from_refits", "flag", "Widened by the refits", "To the spread of `estimation_risk`"),
        ),
    ),
    Table(
        "longevity_biases",
        "Gaps that the experience shows. They are corrections to the best estimate, and are in no capital.",
        (_coded("bias", "Bias"), SEX),
        (
            share("ratio", "Observed / expected", "On the basis; or by amounts, over that by lives"),
            amount("correction", "Correction to the best estimate", "With the force of mortality times that ratio"),
        ),
    ),
    Table(
        "moving_drift",
        "The trend's three yearly standard deviations. The population's are its likelihood's maximum, on ages 60-89.",
        (_coded("calibration", "Calibration"),),
        (
            _sd("noise", "Passing noise", "Of a year's passing rise or fall"),
            _sd("level", "Step in the level", "Of a lasting step in the level"),
            _sd("drift", "Step in the drift", "Of a lasting step in the yearly improvement"),
        ),
    ),
    Table(
        "capital_backtest",
        "At each past year-end, the trend's bounds on an annuity, and what the following years did to its value.",
        (SEX, AGE, _SPAN, replace(YEAR, meaning="The last year known")),
        (
            share("outcome", "Outcome", "Rise in the annuity's value, as a share of it"),
            share("bound_95", "95% bound", "The rise that one future in 20 exceeds"),
            share("bound_99_5", "99.5% bound", "The rise that one future in 200 exceeds"),
        ),
    ),
    Table(
        "model_risk_one_year",
        "The one-year view under every fitted model, each applied to the study's basis.",
        (MODEL,),
        (*_FIGURES, _count("years_of_news", "Years of news", "From the last year fitted to the next year of data")),
    ),
)
