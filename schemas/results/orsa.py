"""Results of the ORSA."""

from dataclasses import replace

from orsaflow.schemas.columns import EQUIVALENT_SHOCK, RULES, YEAR, amount, share
from orsaflow.schemas.declaration import Column, Table
from orsaflow.schemas.results.last_year import BRIDGE as BRIDGE
from orsaflow.schemas.results.last_year import TABLES as LAST_YEAR
from orsaflow.schemas.results.solvency import OWN_FUNDS, SOLVENCY_RATIO, item

SCENARIOS = {
    "central": "Central",
    "longevity_trend": "Faster longevity trend",
    "calibrated_shock": "Calibrated longevity shock",
    "pandemic": "Pandemic",
    "rates_up": "Rates up",
    "rates_down": "Rates down",
    "equity_fall": "Equity fall",
    "sovereign_spreads": "Sovereign spreads",
    "mass_lapse": "Mass lapse",
    "disability": "More disability",
    "expenses_and_inflation": "Expenses and inflation",
    "reinsurer_default": "Reinsurers' default",
    "financial_crisis": "Financial crisis",
    "long_lives_low_rates": "Long lives and low rates",
    "climate_transition": "Climate, under 2 °C",
    "climate_physical": "Climate, well over 2 °C",
}
PLACEHOLDER, WHOLE_RISK = "placeholder", "whole_risk"
_SCENARIO = Column("scenario", "text", "Scenario", "central, or a stress's name")
_THRESHOLD = Column("threshold", "text", "Threshold", "A name in `orsa.appetite`, or scr, or mcr")
_LEVEL = share("level", "Level", "Of the solvency ratio; for mcr, of the MCR ratio")
_CALIBRATED = "unless the stress rests on a simulated view"
_OLDER = "in runs of older releases"
_NO_ASSETS = f"with no assets, and {_OLDER}"
_FIRST_SHOCKS = {
    "longevity": "Cut in q",
    "trend": "Faster trend",
    "pandemic": "Pandemic",
    "mass_lapse": "Mass lapse",
    "rates": "Rates",
    "spread": "Spreads",
    "equity": "Shares",
    "property": "Property",
}
_LATER_SHOCKS = {
    "sovereign_spread": "Sovereign spreads",
    "expenses": "Expenses",
    "inflation": "Inflation",
    "disability": "Disability",
    "reinsurer_default": "Reinsurers' default",
}

_YEARS = (_SCENARIO, replace(YEAR, meaning="Calendar year, from the valuation year on"))
_POSITION = (
    replace(RULES, meaning="Those in force on that date"),
    item("assets").or_empty("if there are none"),
    *(item(name) for name in ("best_estimate", "risk_margin", "scr_longevity", "scr_life", "scr_health")),
    item("scr_market").or_empty("with no assets"),
    item("scr"),
    item("mcr"),
    OWN_FUNDS,
    SOLVENCY_RATIO,
    SOLVENCY_RATIO.se.or_empty(_CALIBRATED),
    item("mcr_ratio").or_empty("with no assets"),
    amount("tax", "Tax", "Paid that day, on the year's gain in own funds"),
    amount("dividend", "Dividend", "Paid that day"),
    *(item(name).or_empty(_NO_ASSETS) for name in ("eligible_own_funds", "deferred_tax_liability")),
    *(item(name).or_empty(_OLDER) for name in ("scr_default", "scr_operational", "adjustment_tax")),
    *(
        item(f"scr_{risk}").or_empty(_NO_ASSETS)
        for risk in ("interest_up", "interest_down", "equity", "spread", "concentration", "currency")
    ),
    Column("interest_shock", "text", "Binding interest shock", "up or down", values=("up", "down")).or_empty(
        "where neither costs anything"
    ),
    share("symmetric_adjustment", "Symmetric adjustment", "On that date").or_empty(_OLDER),
    amount("excess_return", "Return over the forward rate", "Earned in the year").or_empty(_OLDER),
    amount("overheads", "Overheads", "Paid that day").or_empty(_OLDER),
    amount(
        "new_business_value", "Value of new business", "Of that day's, net of its costs and before its risk margin"
    ).or_empty(_OLDER),
)

TABLES = (
    Table(
        "orsa",
        "The position on the valuation date and on each anniversary, net of reinsurance and before management actions.",
        _YEARS,
        _POSITION,
    ),
    Table(
        "orsa_after_actions",
        "The same once management has acted. Only for a study with `orsa.actions`.",
        _YEARS,
        (
            *_POSITION,
            amount("dividend_withheld", "Dividend withheld", "That day, by an action"),
            amount("shares_sold", "Shares sold", "That day"),
            amount("capital_raised", "Capital raised", "That day"),
            amount("debt_raised", "Debt raised", "That day"),
            amount("interest", "Interest", "Paid that day, on the debt raised"),
        ),
    ),
    Table(
        "orsa_scenarios",
        "What each scenario assumes, and how low it goes.",
        (_SCENARIO,),
        (
            *(share(key, label, f"The stress's `{key}`") for key, label in _FIRST_SHOCKS.items()),
            share("longevity_se", "Standard error", "Monte-Carlo standard error of `longevity`").or_empty(_CALIBRATED),
            Column("view", "text", "View", "The view that gave `longevity`, or whole_risk").or_empty(_CALIBRATED),
            share("lowest_ratio", "Lowest ratio", "From the stress on").or_empty("with no assets"),
            replace(YEAR, name="lowest_year", meaning="Of the lowest ratio").or_empty("with no assets"),
            amount(
                "capital_needed", "Capital needed", "The largest shortfall of own funds against the highest threshold"
            ).or_empty("with no assets"),
            *(share(key, label, f"The stress's `{key}`").or_empty(_OLDER) for key, label in _LATER_SHOCKS.items()),
            Column("after_years", "integer", "Strikes after", "The stress's `after_years`", "years").or_empty(_OLDER),
            Column("source", "text", "Source", "`placeholder` for a built-in stress's round figures").or_empty(
                "otherwise"
            ),
            share("lowest_ratio_after_actions", "Lowest ratio after actions", "From the stress on").or_empty(
                "with no actions"
            ),
        ),
    ),
    Table(
        "orsa_breaches",
        "When each scenario first goes under each threshold, before management actions.",
        (_SCENARIO, _THRESHOLD),
        (
            _LEVEL,
            replace(YEAR, name="first_year", label="First breach", meaning="The first year under it").or_empty(
                "if none"
            ),
            Column("source", "text", "Source", "`placeholder` for a default threshold").or_empty("otherwise"),
        ),
    ),
    Table(
        "orsa_needs",
        "The own funds that hold each threshold in every scenario and year, before management actions.",
        (replace(_THRESHOLD, meaning="A name in `orsa.appetite`, or scr"),),
        (
            replace(_LEVEL, meaning="Of the solvency ratio"),
            replace(_SCENARIO, label="Worst scenario", meaning="The one that needs most"),
            replace(YEAR, meaning="In which it does"),
            amount("headroom", "Headroom", "Eligible own funds over the threshold then; negative for a shortfall"),
            _NEEDED := amount("own_funds_needed", "Own funds needed", "Today's eligible own funds, less the headroom"),
            _NEEDED.se.or_empty(_CALIBRATED),
        ),
    ),
    Table(
        "orsa_own_scr",
        "Today's SCR with the firm's own one-year longevity risk in place of the 20%, net of reinsurance.",
        (Column("view", "text", "View", "The view that gave the shock, or whole_risk"),),
        (
            EQUIVALENT_SHOCK,
            EQUIVALENT_SHOCK.se,
            _OWN := replace(item("scr_longevity"), meaning="With the annuities' charge at that shock"),
            _OWN.se,
            item("scr"),
            item("scr").se,
            SOLVENCY_RATIO,
            SOLVENCY_RATIO.se,
        ),
    ),
    Table(
        "orsa_reverse_stress",
        "The least lasting shock of each kind that alone takes the solvency ratio to 100%, with no dividend or action.",
        (Column("horizon", "text", "Horizon", "today, or plan for any of its years", values=("today", "plan")),),
        (
            share("longevity_shock", "Cut in q", "0 if the ratio is under 100% already").or_empty("if no cut does"),
            share("rates_down", "Fall in rates", "Of the liquid ones").or_empty("if none up to 5 points does"),
            share("rates_up", "Rise in rates", "Of the liquid ones").or_empty("if none up to 5 points does"),
            share("equity", "Fall in shares", "With the symmetric adjustment").or_empty("if none does"),
            share("spread", "Rise in corporate spreads", "Of every such bond").or_empty("if none up to 20 points does"),
            share("sovereign_spread", "Rise in sovereign spreads", "Of every such bond").or_empty(
                "if none up to 20 points does"
            ),
        ),
    ),
    *LAST_YEAR,
)
