"""Results on the insurer's own lives: exposure, raw rates, graduation and its tests."""

from dataclasses import replace

from orsaflow.schemas.columns import AGE, SEX, YEAR, Q, number, share
from orsaflow.schemas.declaration import Column, Table

_METHOD = Column("method", "text", "Method", "The method of graduation")
_COMPARED = replace(_METHOD, meaning="The method, or reference, or prudent")
_DEATHS = Column("deaths", "number", "Deaths", "Deaths observed", "lives", low=0)
_DAYS = Column("exposure_days", "number", "Days exposed", "Days lived under observation; 365.25 make a year", low=0)
_YEARS = Column("exposure_years", "number", "Years exposed", "Years lived under observation", "years", low=0)
_ANY_YEAR = YEAR.or_empty("if the lives have no dates")
_TABLE_YEAR = YEAR.or_empty("for a period table")
_BY = Column("by", "text", "Split by", "seniority, amount_band, or a column that the study names")
_VALUE = Column("value", "text", "Value", "Its value")
_BY_AMOUNTS = tuple(
    Column(name, "number", label, meaning, low=0).or_empty("without amounts")
    for name, label, meaning in (
        ("amount_days", "Days by amounts", "Each day exposed, times the life's amount"),
        ("amount_deaths", "Deaths by amounts", "The amounts of those who died"),
        ("amount_squares", "Their squares", "The squares of those amounts, added up"),
    )
)


def _if_fitted(*columns: Column) -> tuple[Column, ...]:
    return tuple(replace(column, optional=True) for column in columns)


def _p(name: str, label: str, meaning: str) -> Column:
    return Column(name, "number", label, f"p-value of {meaning}", low=0, high=1)


TABLES = (
    Table(
        "data_quality",
        "An account of the lives file.",
        (Column("item", "text", "Check", "What is counted"),),
        (Column("count", "integer", "Count", "Rows, or ages", low=0),),
    ),
    Table(
        "portfolio",
        "The lives observed, by their age when observation starts.",
        (SEX, Column("band_start", "integer", "Ages from", "Lowest age of the band", "years")),
        (
            Column("spells", "integer", "Spells", "Rows observed in the window", low=0),
            Column("mean_age", "number", "Mean age", "When observation starts", "years"),
            _DEATHS,
            Column("amount", "number", "Amount", "Total of the column amount", "currency").or_empty("without it"),
        ),
    ),
    Table(
        "exposures", "Exact exposure and deaths, at every age.", (SEX, AGE, _ANY_YEAR), (_DAYS, _DEATHS, *_BY_AMOUNTS)
    ),
    Table(
        "exposures_by", "The same, split further.", (SEX, _BY, _VALUE, AGE, _ANY_YEAR), (_DAYS, _DEATHS, *_BY_AMOUNTS)
    ),
    Table(
        "lapse_rates",
        "Lapses by whole years of seniority, both sexes together.",
        (Column("seniority", "integer", "Seniority", "Whole years since the policy started", "years", low=0),),
        (
            replace(_DEATHS, name="lapses", label="Lapses", meaning="Lapses observed"),
            _YEARS,
            share("lapse_rate", "Lapse rate", "Kaplan-Meier's; a lapse on an anniversary ends the year before"),
            *_if_fitted(
                Column("at_risk", "integer", "At risk", "The fewest policies, of the year's start, middle and end")
            ),
        ),
    ),
    Table(
        "raw_rates",
        "Raw rates at every age. A figure is empty where the data cannot give it.",
        (SEX, AGE),
        (
            _DEATHS,
            _YEARS,
            *_if_fitted(
                share("hoem_rate", "Hoem", "Deaths over years exposed: a central rate m, not a q"),
                share("hoem_low", "Low", "Lower end of its exact 95% interval"),
                share("hoem_high", "High", "Upper end"),
                share("band_low", "Band, low", "Lower end of Šidák's 95% band over the graduated ages"),
                share("band_high", "Band, high", "Upper end"),
                share("kaplan_meier_q", "Kaplan-Meier", "Probability of dying within the age, with late entry"),
                share("kaplan_meier_se", "Standard error", "Greenwood's"),
                share("kaplan_meier_low", "Low", "Lower end of its 95% interval, on the log-log scale"),
                share("kaplan_meier_high", "High", "Upper end"),
            ),
        ),
    ),
    Table(
        "survival_curve",
        "Kaplan-Meier survival from the first graduated age.",
        (SEX, AGE),
        (
            share("survival", "Survival", "To that exact age"),
            *_if_fitted(
                share("greenwood_se", "Standard error", "Greenwood's"),
                share("band_low", "Band, low", "Lower end of Nair's equal-precision 95% band"),
                share("band_high", "Band, high", "Upper end"),
            ),
        ),
    ),
    Table(
        "graduated_rates",
        "Each method's whole table; to 60 years after valuation if it depends on the year.",
        (SEX, _METHOD, AGE, _TABLE_YEAR),
        (Q,),
    ),
    Table(
        "graduation_parameters",
        "Each method's parameters and its own tests.",
        (SEX, _METHOD, Column("parameter", "text", "Parameter", "Its name; one that ends in _p is a p-value")),
        (number("value", "Value", "Its value"),),
    ),
    Table(
        "age_range_errors",
        "Each method on each of `age_ranges`.",
        (SEX, _METHOD, replace(AGE, name="first_age", label="From"), replace(AGE, name="last_age", label="To")),
        (share("error", "Error", "Root mean square error of q over the range, relative to the mean q"),),
    ),
    Table(
        "graduation_comparison",
        "The methods side by side, on the graduated ages. A figure is empty where it cannot be had.",
        (SEX, _METHOD),
        (
            Column(
                "status", "text", "Status", "chosen, fitted or not fitted", values=("chosen", "fitted", "not fitted")
            ),
            Column("note", "text", "Note", "Why it is chosen, or why it cannot be fitted", optional=True),
            Column("doubt", "text", "Doubt", "Why its table is not plausible, however well it fits", optional=True),
            Column("reference", "text", "Reference", "The reference table"),
            *_if_fitted(
                Column("parameters", "number", "Parameters", "Their number, or the effective one", digits=1),
                Column("deviance", "number", "Deviance", "Poisson, over ages and years", digits=1),
                Column("aic", "number", "AIC", "Deviance plus twice the parameters", digits=1),
                Column("chi_square", "number", "χ²", "Pearson's, by age, in groups that expect five deaths", digits=1),
                _p("chi_square_p", "χ² (p)", "that χ²"),
                number("fidelity", "Fidelity", "Sum of the absolute differences between raw and graduated q"),
                number("regularity", "Regularity", "Sum of the squared second differences of graduated q"),
                share("observed_over_expected", "Observed / expected", "Over all graduated ages"),
                share("band_coverage", "Inside the band", "Share of ages inside Šidák's band"),
                _p("signs_p", "Signs (p)", "the signs test"),
                _p("runs_p", "Runs (p)", "the test against too few runs"),
                _p("ljung_box_p", "Ljung-Box (p)", "Ljung and Box's test on the residuals by age"),
                Column("holdout_deviance", "number", "Held-out deviance", "On the years held out", digits=1),
                share("holdout_ratio", "Held-out observed / expected", "On the years held out"),
                share("drift", "Yearly drift", "Of observed over expected, with the calendar year"),
                _p("drift_p", "By year (p)", "the test that there is no such drift"),
            ),
        ),
    ),
    Table(
        "observed_expected",
        "Observed against expected deaths, on the graduated ages. By seniority, it is the selection effect.",
        (
            SEX,
            _COMPARED,
            replace(
                _BY,
                meaning="all, age, year, seniority, amount_band, other_ages, seasoned, recent, or a column of the file",
            ),
            _VALUE,
        ),
        (
            _YEARS,
            replace(_DEATHS, name="observed", label="Observed"),
            Column("expected", "number", "Expected", "Exposure × −ln(1 − q)", "lives", low=0),
            share("ratio", "Observed / expected", "Observed over expected"),
            share("low", "95% interval, from", "Lower end of its exact 95% interval"),
            share("high", "to", "Upper end"),
            number("residual", "Residual", "Deviance residual"),
            number("normal_quantile", "Normal quantile", "Of the residual's rank, for a QQ plot"),
            *_if_fitted(
                share("amount_ratio", "By amounts", "Observed over expected, with each life weighted by its amount"),
                share("amount_low", "95% interval, from", "Lower end of its interval, on the effective deaths"),
                share("amount_high", "to", "Upper end"),
            ),
        ),
    ),
    Table(
        "experience_expectancies",
        "Life expectancy by generation, under each method and the reference.",
        (SEX, _COMPARED, AGE, Column("birth_year", "integer", "Born in", "The generation")),
        (Column("expectancy", "number", "Life expectancy", "Complete expectation of life", "years"),),
    ),
    Table(
        "experience_table", "The chosen table, with no margin. Its CSV can be a basis.", (SEX, AGE, _TABLE_YEAR), (Q,)
    ),
    Table(
        "life_statuses",
        "Every status of the lives file. One that few rows share is masked, as it may be about a person.",
        (
            Column("status", "text", "Status", "As the file has it"),
            Column("treatment", "text", "Treatment", "death, lapse, other, or unknown, which counts as other"),
        ),
        (Column("rows", "integer", "Rows", "Rows of the file", low=0),),
    ),
    Table(
        "portfolio_by_year",
        "The lives observed in each calendar year, at every age.",
        (SEX, YEAR),
        (_YEARS, _DEATHS, Column("mean_age", "number", "Mean age", "Weighted by exposure", "years")),
    ),
    Table(
        "yearly_parameters",
        "Bongaarts' parameters, fitted to each year alone.",
        (SEX, _METHOD, YEAR),
        (
            number("alpha", "α", "The level, with β at its mean"),
            number("beta", "β", "The slope, with all three free, unless the study gives it"),
            number("gamma", "γ", "The background mortality, with β at its mean"),
        ),
    ),
    Table(
        "experience_levels",
        "The level and the trend of each chosen table, at the graduated ages.",
        (SEX,),
        (
            replace(AGE, name="first_age", label="From"),
            replace(AGE, name="last_age", label="To"),
            _DEATHS,
            replace(_DEATHS, name="effective_deaths", label="Effective deaths", meaning="(Σ w d)² / Σ w² d"),
            share("level_sd", "Error of the level", "One over the root of the effective deaths"),
            share("by_lives", "By lives", "Observed over expected"),
            share("by_amounts", "By amounts", "The same by amounts").or_empty("without them"),
            share("credibility", "Credibility", "The weight that the deaths earn; applied only if the study asks"),
            Column("trend", "text", "Trend", "Where it is taken from").or_empty("if the graduation stands as it is"),
            number("base_year", "Base year", "From which that trend counts").or_empty("with no such trend"),
        ),
    ),
    Table(
        "prudent_annuities",
        "A life annuity of 1 a year in arrears, at the reserve's technical rate or else at 0%.",
        (SEX, AGE),
        (
            Column("best_estimate", "number", "Best estimate", "On the chosen table", digits=2),
            Column(
                "upper_value",
                "number",
                "Upper value",
                "At the low end of the deaths' interval, and with a trend",
                digits=2,
            ),
            Column("prudent_value", "number", "Prudent table", "On the prudent table", digits=2),
            Column(
                "official_value", "number", "Official table", "On TGH05 or TGF05; the latter for both sexes", digits=2
            ).or_empty("before that table starts"),
        ),
    ),
    Table("prudent_table", "The same with the margin of prudence.", (SEX, AGE, _TABLE_YEAR), (Q,)),
)
