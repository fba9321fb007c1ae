"""Results of the mortality models: fits, their validation, and the forecast."""

from dataclasses import replace

from orsaflow.schemas.columns import AGE, MODEL, SEX, YEAR, Q, number, share
from orsaflow.schemas.declaration import Column, Table

_TERM = Column("term", "text", "Term", "a, b, k1, k2... or g")
_POSITION = Column("position", "integer", "Position", "The age of a and b, the year of a k, the cohort of g")
_BOOTSTRAP_SD = Column("sd", "number", "Standard error", "Standard deviation over the bootstrap", low=0).or_empty(
    "with no bootstrap"
)
_INTEREST = Column("interest", "number", "Interest", "Flat yearly rate", "decimal")
_KIND = Column("table_kind", "text", "Kind", "period or cohort", values=("period", "cohort"))


def _annuity(name: str, meaning: str) -> Column:
    return Column(name, "number", name.replace("_", " ").capitalize(), meaning, "per 1 a year", low=0)


_LOW = number("low", "Low", "Lower end of the exact 95% interval, drift uncertainty included")
_HIGH = number("high", "High", "Its upper end")

TABLES = (
    Table(
        "model_fit",
        "How closely each model fits. Poisson and binomial likelihoods do not compare.",
        (SEX, MODEL),
        (
            number("log_likelihood", "Log-likelihood", "With its constant, on unrounded deaths"),
            number("deviance", "Deviance", "Cells with no deaths included"),
            Column("parameters", "integer", "Parameters", "Net of constraints"),
            Column("observations", "integer", "Cells", "Cells with weight"),
            number("aic", "AIC", "Akaike's criterion"),
            number("bic", "BIC", "Schwarz's criterion"),
            Column("formula", "text", "Formula", "The predictor that was fitted"),
            Column("failed_bootstraps", "integer", "Failed refits", "Refits left out").or_empty("with no bootstrap"),
        ),
    ),
    Table(
        "model_parameters",
        "The fitted terms.",
        (SEX, MODEL, _TERM, _POSITION),
        (number("value", "Value", "Under the model's constraints"), _BOOTSTRAP_SD, _BOOTSTRAP_SD.se),
    ),
    Table(
        "residuals",
        "What each fit leaves unexplained.",
        (SEX, MODEL, AGE, YEAR),
        (
            Column("cohort", "integer", "Cohort", "Year less age"),
            number("residual", "Residual", "Deviance residual, scaled by the dispersion"),
        ),
    ),
    Table(
        "backtests",
        "Forecasts from earlier origins against what followed.",
        (SEX, MODEL, Column("horizon", "integer", "Horizon", "Years after the last one known", "years", low=1)),
        (
            Column("cells", "integer", "Cells", "Cells compared, over all origins"),
            share("error", "Error", "Absolute errors in deaths, added up, over deaths"),
            share("naive_error", "No improvement", "The same if the last crude rates had stayed"),
            share("bias", "Bias", "Forecast deaths over actual ones, less 1"),
            share("coverage", "Coverage", "Share of cells inside the 95% interval"),
        ),
    ),
    Table(
        "model_verdicts",
        "What the back-test says of each model.",
        (SEX, MODEL),
        (
            Column(
                "verdict",
                "text",
                "Verdict",
                "good, fair, poor or untested",
                values=("good", "fair", "poor", "untested"),
            ),
            Column("reason", "text", "Why", "The figures behind it"),
            Column("origins", "integer", "Origins", "Earlier years fitted up to"),
            Column("failed_fits", "integer", "Failed fits", "Origins at which the fit failed"),
        ),
    ),
    Table(
        "random_walks",
        "The random walk of each period index.",
        (SEX, MODEL, _TERM),
        (
            number("drift", "Drift", "Last index less first, over the years between"),
            number("sd", "Standard deviation", "Of the one-year steps"),
            number("correlation", "Correlation", "Of the steps of men and of women").or_empty("without both"),
        ),
    ),
    Table(
        "projected_indices",
        "The period indices in later years.",
        (SEX, MODEL, _TERM, replace(_POSITION, meaning="The year")),
        (number("value", "Value", "Central forecast"), _LOW, _HIGH),
    ),
    Table(
        "fitted_rates",
        "Fitted and projected rates, before any closure.",
        (SEX, MODEL, AGE, YEAR),
        (
            Column("rate", "number", "Rate", "The model's rate", "decimal", low=0),
            Column("measure", "text", "Measure", "m under a log link, q under a logit link", values=("m", "q")),
            Column(
                "kind",
                "text",
                "Kind",
                "fitted, projected, or filled for a past cell with no weight",
                values=("fitted", "filled", "projected"),
            ),
            share("observed", "Observed", "The crude rate, in the same measure").or_empty("without data"),
            replace(_LOW, unit="decimal").or_empty("in the past"),
            replace(_HIGH, unit="decimal").or_empty("in the past"),
        ),
    ),
    Table("projected_table", "The first model's closed table. Its CSV can be a study's basis.", (SEX, AGE, YEAR), (Q,)),
    Table(
        "life_tables",
        "The period table of the year after valuation, and the cohort table of a life of `reference_age`.",
        (SEX, _KIND, AGE),
        (
            Q,
            Column("lx", "number", "l(x)", "Survivors, from 100,000 at the first age", "lives"),
            Column("dx", "number", "d(x)", "Deaths", "lives"),
            Column("years_lived", "number", "L(x)", "l(x + 1) + d(x) / 2", "years"),
            Column("years_left", "number", "T(x)", "Years lived from that age on", "years"),
            Column("expectancy", "number", "Life expectancy", "Complete expectation of life", "years"),
        ),
    ),
    Table(
        "life_expectancies",
        "At `reference_age`, for those who spend each year at that age.",
        (SEX, AGE, YEAR),
        (
            Column("period", "number", "Period", "On that year's rates", "years"),
            Column("cohort", "number", "Cohort", "On the rates of the years that they will live", "years"),
        ),
    ),
    Table(
        "commutation",
        "Commutation columns of the cohort table, at each of `interest_rates`.",
        (SEX, _INTEREST, AGE),
        (
            number("Dx", "Dx", "l(x) discounted over x years"),
            number("Nx", "Nx", "Sum of D from x on"),
            number("Cx", "Cx", "d(x) discounted over x + 1 years"),
            number("Mx", "Mx", "Sum of C from x on"),
            number("Rx", "Rx", "Sum of M from x on"),
        ),
    ),
    Table(
        "annuity_values",
        "Yearly annuities on the cohort table, at each of `interest_rates`.",
        (SEX, AGE, _INTEREST),
        (
            _annuity("in_advance", "For life"),
            _annuity("in_arrears", "For life"),
            _annuity("temporary", "In advance, for `annuity_term` years"),
            _annuity("deferred", "In advance, after `annuity_term` years"),
        ),
    ),
)
