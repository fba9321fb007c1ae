"""Format 0002: more result tables, and more columns, which are empty in older runs."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from alembic import op

from orsaflow.warehouse.migrations.versions.format_0001 import _TYPES

revision = "0002"
down_revision = "0001"

# A question mark lets a column be empty.
_NEW_TABLES: dict[str, str] = {
    "bridge": (
        "run_id:text step:text best_estimate:number scr:number best_estimate_change:number? scr_change:number? "
        "own_funds:number? solvency_ratio:number? own_funds_change:number? ratio_change:number?"
    ),
    "capital_backtest": (
        "run_id:text sex:text age:integer span:integer year:integer outcome:number bound_95:number bound_99_5:number"
    ),
    "comparisons": "a:text b:text steps:text warnings:text",
    "concentrations": (
        "run_id:text number:integer issuer:text exposure:number credit_step:integer threshold:number excess:number "
        "charge:number"
    ),
    "estimation_risk_by_sex": (
        "run_id:text book:text method:text sex:text best_estimate:number mean:number mean_se:number low:number "
        "low_se:number high:number high_se:number capital:number capital_se:number"
    ),
    "experience_levels": (
        "run_id:text sex:text first_age:integer last_age:integer deaths:number effective_deaths:number "
        "level_sd:number by_lives:number by_amounts:number? credibility:number trend:text? base_year:number?"
    ),
    "life_statuses": "run_id:text status:text treatment:text rows:integer",
    "longevity_biases": "run_id:text bias:text sex:text ratio:number correction:number",
    "longevity_catch_up": (
        "run_id:text missing_years:integer capital:number capital_se:number equivalent_shock:number? "
        "equivalent_shock_se:number?"
    ),
    "longevity_levels": "run_id:text sex:text sd:number assumed:flag from_refits:flag",
    "longevity_range": (
        "run_id:text horizon:text trend:text capital:number capital_se:number equivalent_shock:number? "
        "equivalent_shock_se:number? unassumed_capital:number unassumed_capital_se:number "
        "unassumed_equivalent_shock:number? unassumed_equivalent_shock_se:number?"
    ),
    "longevity_risk": (
        "run_id:text horizon:text component:text capital:number capital_se:number equivalent_shock:number? "
        "equivalent_shock_se:number? share_of_total:number? share_of_total_se:number? assumed:flag"
    ),
    "longevity_risk_by_age": (
        "run_id:text horizon:text component:text band_start:integer people:integer best_estimate:number "
        "capital:number capital_se:number equivalent_shock:number? equivalent_shock_se:number? assumed:flag"
    ),
    "longevity_risk_net": (
        "run_id:text horizon:text component:text capital:number capital_se:number equivalent_shock:number? "
        "equivalent_shock_se:number? share_of_total:number? share_of_total_se:number? assumed:flag"
    ),
    "longevity_verdict": (
        "run_id:text horizon:text equivalent_shock:number? equivalent_shock_se:number? low:number? low_se:number? "
        "high:number? high_se:number? verdict:text reason:text standard_capital:number scenarios:integer"
    ),
    "model_risk_one_year": (
        "run_id:text model:text capital:number capital_se:number equivalent_shock:number? "
        "equivalent_shock_se:number? years_of_news:integer"
    ),
    "moving_drift": "run_id:text calibration:text noise:number level:number drift:number",
    "orsa_after_actions": (
        "run_id:text scenario:text year:integer rules:text assets:number? best_estimate:number risk_margin:number "
        "scr_longevity:number scr_life:number scr_health:number scr_market:number? scr:number mcr:number "
        "own_funds:number? solvency_ratio:number? solvency_ratio_se:number? mcr_ratio:number? tax:number "
        "dividend:number eligible_own_funds:number? deferred_tax_liability:number? scr_default:number? "
        "scr_operational:number? adjustment_tax:number? scr_interest_up:number? scr_interest_down:number? "
        "scr_equity:number? scr_spread:number? scr_concentration:number? scr_currency:number? interest_shock:text? "
        "symmetric_adjustment:number? excess_return:number? overheads:number? new_business_value:number? "
        "dividend_withheld:number shares_sold:number capital_raised:number debt_raised:number interest:number"
    ),
    "orsa_needs": (
        "run_id:text threshold:text level:number scenario:text year:integer headroom:number own_funds_needed:number "
        "own_funds_needed_se:number?"
    ),
    "orsa_own_scr": (
        "run_id:text view:text equivalent_shock:number? equivalent_shock_se:number? scr_longevity:number "
        "scr_longevity_se:number scr:number scr_se:number solvency_ratio:number? solvency_ratio_se:number?"
    ),
    "portfolio_by_year": ("run_id:text sex:text year:integer exposure_years:number deaths:number mean_age:number"),
    "previous_run": (
        "run_id:text last_run:text name:text valuation_date:date rules:text synthetic:flag signed_by:text?"
    ),
    "previous_year": "run_id:text item:text previous:number? planned:number? actual:number?",
    "prudent_annuities": (
        "run_id:text sex:text age:integer best_estimate:number upper_value:number prudent_value:number "
        "official_value:number?"
    ),
    "sensitivities": ("run_id:text key:text value:text rules:text item:text figure:number change:number? usual:text?"),
    "signatures": ("run_id:text signed_by:text signed_at:timestamp note:text? digest:text parts:text"),
    "statutory_reserves": (
        "run_id:text book:text technical_rate:number male_table:text? female_table:text? factor:number reserve:number?"
    ),
    "swap_fixed_leg": "run_id:text date:date amount:number",
    "yearly_parameters": ("run_id:text sex:text method:text year:integer alpha:number beta:number gamma:number"),
}
_NEW_COLUMNS: dict[str, str] = {
    "capital_run_off": "scr_default:number?",
    "cash_flows": "other_business:number?",
    "exposures": "amount_days:number? amount_deaths:number? amount_squares:number?",
    "exposures_by": "amount_days:number? amount_deaths:number? amount_squares:number?",
    "graduation_comparison": "drift:number? drift_p:number?",
    "lapse_rates": "at_risk:integer?",
    "observed_expected": "amount_ratio:number? amount_low:number? amount_high:number?",
    "orsa": (
        "eligible_own_funds:number? deferred_tax_liability:number? scr_default:number? scr_operational:number? "
        "adjustment_tax:number? scr_interest_up:number? scr_interest_down:number? scr_equity:number? "
        "scr_spread:number? scr_concentration:number? scr_currency:number? interest_shock:text? "
        "symmetric_adjustment:number? excess_return:number? overheads:number? new_business_value:number?"
    ),
    "orsa_breaches": "source:text?",
    "orsa_reverse_stress": (
        "rates_down:number? rates_up:number? equity:number? spread:number? sovereign_spread:number?"
    ),
    "orsa_scenarios": (
        "sovereign_spread:number? expenses:number? inflation:number? disability:number? reinsurer_default:number? "
        "after_years:integer? source:text? lowest_ratio_after_actions:number?"
    ),
    "runs": "label:text? changes:text? varied:text?",
    "warnings": "id:text? arguments:text? page:text?",
}


def upgrade() -> None:
    for table, columns in _NEW_TABLES.items():
        op.create_table(table, *_columns(columns))
    for table, columns in _NEW_COLUMNS.items():
        for column in _columns(columns):
            op.add_column(table, column)


def _columns(described: str) -> Iterator["sa.Column[Any]"]:
    for name, kind in (word.split(":") for word in described.split()):
        yield sa.Column(name, _TYPES[kind.rstrip("?")], nullable=kind.endswith("?"))
