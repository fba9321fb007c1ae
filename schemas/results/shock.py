"""Results of the Towers Perrin calibration on model lives."""

from dataclasses import replace

from orsaflow.schemas.columns import AGE, BEST_ESTIMATE, EQUIVALENT_SHOCK, SEX, YEAR
from orsaflow.schemas.declaration import Column, Table

_BAND = Column("band_start", "integer", "Ages from", "Lowest age of the band", "years", low=0)
_TERM = Column("term", "integer", "Term", "Number of yearly payments", "years", low=1)
_NORMALITY = Column("normality_p", "number", "Normality (p)", "Shapiro-Wilk p-value", low=0, high=1).or_empty(
    "where there is no sample, or it does not vary"
)
_SHOCK = Column("shock", "number", "Mean shock", "Mean fall in the probability of dying within the term", "decimal")
_CALIBRATED = Column(
    "scr_calibrated",
    "number",
    "Calibrated SCR",
    "99.5% quantile less median of the value",
    "per 1 a year",
    low=0,
)
_CAPITAL = (
    replace(BEST_ESTIMATE, meaning="Value of 1 a year in advance", unit="per 1 a year"),
    Column(
        "scr_standard",
        "number",
        "Standard SCR",
        "Rise in the value when every q falls by 20%",
        "per 1 a year",
    ),
    _CALIBRATED,
    _CALIBRATED.se,
    EQUIVALENT_SHOCK,
    EQUIVALENT_SHOCK.se,
)
_CROSSING = Column(
    "crossing_term",
    "number",
    "Crossing term",
    "Where the calibrated SCR first overtakes the standard one",
    "years",
).or_empty("if it never does")
_SAVED = Column("lives_saved", "number", "Lives saved", "Mean extra survivors under the projection", "lives")

TABLES = (
    Table(
        "improvement_factors",
        "Yearly fall in mortality by band of ages.",
        (SEX, _BAND),
        (
            Column("mean", "number", "Mean", "Mean factor", "decimal"),
            Column("sd", "number", "Standard deviation", "With n − 1 below", "decimal", low=0),
            Column("observations", "integer", "Factors", "Number of factors").or_empty("if the study gives them"),
            _NORMALITY,
        ),
    ),
    Table(
        "improvement_history",
        "The factors behind `improvement_factors`.",
        (SEX, _BAND, replace(YEAR, meaning="The year in which the step ends")),
        (Column("factor", "number", "Factor", "Annualised fall in the band's death rate", "decimal", high=1),),
    ),
    Table(
        "shock_grid",
        "The mean shock by age and term. It does not compare with the 20%.",
        (SEX, AGE, _TERM),
        (
            _SHOCK,
            _SHOCK.se,
            Column("shock_sd", "number", "Standard deviation", "Of the shock across scenarios", "decimal", low=0),
            _NORMALITY,
        ),
    ),
    Table(
        "scr_grid",
        "Standard against calibrated SCR, at the study's terms and for life.",
        (SEX, AGE, _TERM.or_empty("for life")),
        _CAPITAL,
    ),
    Table("scr_by_term", "The same at every term: the curves that cross.", (SEX, AGE, _TERM), _CAPITAL),
    Table(
        "crossing_terms",
        "The term beyond which 20% stops being enough.",
        (SEX, AGE),
        (_CROSSING, _CROSSING.se),
    ),
    Table(
        "lives_saved",
        "Extra survivors out of 100,000 alive today, on a generational and on a period table.",
        (
            SEX,
            AGE,
            Column("table_kind", "text", "Kind", "generational or period", values=("generational", "period")),
            Column("attained_age", "integer", "Attained age", "Age at which survivors are counted", "years"),
        ),
        (
            Column("table_name", "text", "Table", "The basis, or the official French table of the other kind"),
            Column("survivors", "number", "Survivors", "On the table as it stands", "lives", low=0),
            _SAVED,
            _SAVED.se,
        ),
    ),
)
