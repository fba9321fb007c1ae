"""Results of the ORSA."""

from dataclasses import replace

from orsaflow.schemas.columns import RULES, YEAR, amount, share
from orsaflow.schemas.declaration import Column, Table
from orsaflow.schemas.results.solvency import OWN_FUNDS, SOLVENCY_RATIO, item
from orsaflow.schemas.study.orsa import Stress

SCENARIOS = {
    "central": "Central",
    "longevity_trend": "Faster longevity trend",
    "calibrated_shock": "Calibrated longevity shock",
    "pandemic": "Pandemic",
    "rates_up": "Rates up",
    "rates_down": "Rates down",
    "equity_fall": "Equity fall",
    "mass_lapse": "Mass lapse",
    "financial_crisis": "Financial crisis",
    "long_lives_low_rates": "Long lives and low rates",
}
_SCENARIO = Column("scenario", "text", "Scenario", "central, or a stress's name")
_CALIBRATED = "unless the stress rests on a simulated view"
_LABELS = {"longevity": "Cut in q", "trend": "Faster trend", "rates": "Rates", "spread": "Spreads", "equity": "Shares"}

BRIDGE_STEPS = ("opening", "time", "data", "mortality", "curve", "rules")
BRIDGE = Table(
    "bridge",
    "From one run to a later one: the position once each change is made in turn. The last row is the later run's.",
    (Column("step", "text", "Step", ", ".join(BRIDGE_STEPS), values=BRIDGE_STEPS),),
    (
        item("best_estimate"),
        item("scr"),
        amount("best_estimate_change", "Change in best estimate", "From the step before").or_empty("at the opening"),
        amount("scr_change", "Change in SCR", "From the step before").or_empty("at the opening"),
    ),
)

TABLES = (
    Table(
        "orsa",
        "The position on the valuation date and on each anniversary of the plan, net of reinsurance.",
        (_SCENARIO, replace(YEAR, meaning="Calendar year, from the valuation year on")),
        (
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
        ),
    ),
    Table(
        "orsa_scenarios",
        "What each scenario assumes, and how low it goes.",
        (_SCENARIO,),
        (
            *(
                share(key, _LABELS.get(key, key.replace("_", " ").capitalize()), f"The stress's `{key}`")
                for key in Stress.model_fields
            ),
            share("longevity_se", "Standard error", "Monte-Carlo standard error of `longevity`").or_empty(_CALIBRATED),
            Column("view", "text", "View", "The view that gave `longevity`").or_empty(_CALIBRATED),
            share("lowest_ratio", "Lowest ratio", "Over the plan").or_empty("with no assets"),
            replace(YEAR, name="lowest_year", meaning="Of the lowest ratio").or_empty("with no assets"),
            amount(
                "capital_needed", "Capital needed", "The largest shortfall of own funds against the highest threshold"
            ).or_empty("with no assets"),
        ),
    ),
    Table(
        "orsa_breaches",
        "When each scenario first goes under each threshold.",
        (_SCENARIO, Column("threshold", "text", "Threshold", "A name in `orsa.appetite`, or scr, or mcr")),
        (
            share("level", "Level", "Of the solvency ratio; for mcr, of the MCR ratio"),
            replace(YEAR, name="first_year", label="First breach", meaning="The first year under it").or_empty(
                "if none"
            ),
        ),
    ),
    Table(
        "orsa_reverse_stress",
        "The lasting cut in annuitants' q that takes the solvency ratio to 100%.",
        (Column("horizon", "text", "Horizon", "today, or plan for any of its years", values=("today", "plan")),),
        (share("longevity_shock", "Cut in q", "0 if the ratio is under 100% already").or_empty("if no cut does"),),
    ),
)
