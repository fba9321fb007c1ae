"""Format 0001: lineage and the first result tables.

A migration spells its tables out, so that it stays what it was when the declarations move on.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TYPES: dict[str, sa.types.TypeEngine[Any]] = {
    "text": sa.String(),
    "integer": sa.BigInteger(),
    "number": sa.Double(),
    "date": sa.Date(),
    "timestamp": sa.DateTime(),
    "flag": sa.Boolean(),
}
# A question mark lets a column be empty.
_TABLES = {
    "runs": (
        "run_id:text name:text valuation_date:date state:text started_at:timestamp finished_at:timestamp? "
        "synthetic:flag seed:integer flow:text overrides:text rerun_of:text? flow_run_id:text? study:text "
        "versions:text error:text?"
    ),
    "curve": "run_id:text maturity:integer spot_rate:number discount_factor:number",
    "curve_parameters": "run_id:text parameter:text value:number",
    "policy_values": (
        "run_id:text book:text policy_id:text best_estimate:number scr_longevity:number scr_mortality:number "
        "reserve:number? outstanding:number? claims_value:number? premiums_value:number? expenses_value:number? "
        "disability_value:number? disability_premiums_value:number?"
    ),
    "cash_flows": (
        "run_id:text year:integer payments:number claims:number expenses:number premiums:number recovered:number"
    ),
    "book_by_band": (
        "run_id:text basis:text book:text reinsurance:text sex:text band_start:integer policies:integer "
        "size:number reserve:number? best_estimate:number scr_mortality:number scr_longevity:number"
    ),
    "longevity_views": (
        "run_id:text view:text capital:number capital_se:number equivalent_shock:number? "
        "equivalent_shock_se:number? scenarios:integer failed_refits:integer"
    ),
    "model_risk": (
        "run_id:text model:text capital:number capital_se:number equivalent_shock:number? "
        "equivalent_shock_se:number? best_estimate:number?"
    ),
    "longevity_views_by_age": (
        "run_id:text view:text band_start:integer policies:integer best_estimate:number capital:number "
        "capital_se:number equivalent_shock:number? equivalent_shock_se:number?"
    ),
    "loss_distribution": "run_id:text view:text loss_from:number loss_to:number share:number share_se:number",
    "capital": "run_id:text rules:text item:text value:number",
    "capital_gross": "run_id:text rules:text item:text value:number",
    "capital_run_off": (
        "run_id:text rules:text year:integer best_estimate:number scr_mortality:number scr_longevity:number "
        "scr_expense:number scr_lapse:number scr_life:number scr_health:number scr_operational:number scr:number "
        "margin_cost:number"
    ),
    "provisions": (
        "run_id:text cover:text benefits:number expenses:number premiums:number gross:number ceded:number net:number"
    ),
    "asset_mix": "run_id:text kind:text market_value:number share:number duration:number?",
    "rules_bridge": (
        "run_id:text number:integer step:text best_estimate:number risk_margin:number scr:number "
        "own_funds:number? solvency_ratio:number? ratio_change:number?"
    ),
    "reinsurance": (
        "run_id:text rules:text treaty:text ceded:number cost:number capital_freed:number margin_freed:number "
        "ratio_change:number?"
    ),
    "table_impact": (
        "run_id:text rules:text basis:text reinsurance:text reserve:number? best_estimate:number "
        "risk_margin:number scr:number own_funds:number? solvency_ratio:number? scr_life:number"
    ),
    "modules_not_computed": "run_id:text module:text given:number?",
    "regulatory_parameters": (
        "run_id:text rules:text parameter:text value:text article:text status:text doubt:text? leads:flag"
    ),
    "qrt_cells": "run_id:text rules:text template:text row_code:text column_code:text item:text value:number",
    "orsa": (
        "run_id:text scenario:text year:integer rules:text assets:number? best_estimate:number risk_margin:number "
        "scr_longevity:number scr_life:number scr_health:number scr_market:number? scr:number mcr:number "
        "own_funds:number? solvency_ratio:number? solvency_ratio_se:number? mcr_ratio:number? tax:number "
        "dividend:number"
    ),
    "orsa_scenarios": (
        "run_id:text scenario:text longevity:number trend:number pandemic:number mass_lapse:number rates:number "
        "spread:number equity:number property:number longevity_se:number? view:text? lowest_ratio:number? "
        "lowest_year:integer? capital_needed:number?"
    ),
    "orsa_breaches": "run_id:text scenario:text threshold:text level:number first_year:integer?",
    "orsa_reverse_stress": "run_id:text horizon:text longevity_shock:number?",
    "economic_capital": "run_id:text item:text value:number se:number low:number high:number",
    "economic_capital_by_risk": "run_id:text risk:text capital:number capital_se:number low:number high:number",
    "own_funds_distribution": "run_id:text own_funds_from:number own_funds_to:number share:number share_se:number",
    "worst_scenarios": (
        "run_id:text rank:integer scenario:integer own_funds:number long_rate:number equity_return:number "
        "property_return:number asset_return:number implied_volatility:number? mortality_change:number?"
    ),
    "tail_profile": "run_id:text factor:text mean:number mean_se:number tail_mean:number tail_mean_se:number",
    "secondary_convergence": "run_id:text paths:integer tables:integer capital:number bias:number table_error:number",
    "proxy_check": (
        "run_id:text risk:text scenarios:integer valued_in_full:integer typical_error:number largest_error:number "
        "quantile_error:number"
    ),
    "scenario_checks": (
        "run_id:text scenario_table:text test:text year:integer maturity:integer expected:number observed:number "
        "low:number high:number passed:flag"
    ),
    "estimation_risk": (
        "run_id:text book:text method:text best_estimate:number mean:number mean_se:number low:number "
        "low_se:number high:number high_se:number capital:number capital_se:number dispersion:number? "
        "dispersion_se:number? value_dispersion:number? value_dispersion_se:number? samples:integer "
        "failed_refits:integer"
    ),
    "estimation_risk_by_year": (
        "run_id:text book:text method:text year:integer cash_flow:number low:number low_se:number high:number "
        "high_se:number dispersion:number? dispersion_se:number? value_dispersion:number? "
        "value_dispersion_se:number?"
    ),
    "estimation_risk_distribution": (
        "run_id:text book:text method:text loss_from:number loss_to:number share:number share_se:number"
    ),
    "improvement_factors": (
        "run_id:text sex:text band_start:integer mean:number sd:number observations:integer? normality_p:number?"
    ),
    "improvement_history": "run_id:text sex:text band_start:integer year:integer factor:number",
    "shock_grid": (
        "run_id:text sex:text age:integer term:integer shock:number shock_se:number shock_sd:number normality_p:number?"
    ),
    "scr_grid": (
        "run_id:text sex:text age:integer term:integer? best_estimate:number scr_standard:number "
        "scr_calibrated:number scr_calibrated_se:number equivalent_shock:number? equivalent_shock_se:number?"
    ),
    "scr_by_term": (
        "run_id:text sex:text age:integer term:integer best_estimate:number scr_standard:number "
        "scr_calibrated:number scr_calibrated_se:number equivalent_shock:number? equivalent_shock_se:number?"
    ),
    "crossing_terms": "run_id:text sex:text age:integer crossing_term:number? crossing_term_se:number?",
    "lives_saved": (
        "run_id:text sex:text age:integer table_kind:text attained_age:integer table_name:text survivors:number "
        "lives_saved:number lives_saved_se:number"
    ),
    "model_fit": (
        "run_id:text sex:text model:text log_likelihood:number deviance:number parameters:integer "
        "observations:integer aic:number bic:number formula:text failed_bootstraps:integer?"
    ),
    "model_parameters": (
        "run_id:text sex:text model:text term:text position:integer value:number sd:number? sd_se:number?"
    ),
    "residuals": "run_id:text sex:text model:text age:integer year:integer cohort:integer residual:number",
    "backtests": (
        "run_id:text sex:text model:text horizon:integer cells:integer error:number naive_error:number "
        "bias:number coverage:number"
    ),
    "model_verdicts": "run_id:text sex:text model:text verdict:text reason:text origins:integer failed_fits:integer",
    "random_walks": "run_id:text sex:text model:text term:text drift:number sd:number correlation:number?",
    "projected_indices": (
        "run_id:text sex:text model:text term:text position:integer value:number low:number high:number"
    ),
    "fitted_rates": (
        "run_id:text sex:text model:text age:integer year:integer rate:number measure:text kind:text "
        "observed:number? low:number? high:number?"
    ),
    "projected_table": "run_id:text sex:text age:integer year:integer q:number",
    "life_tables": (
        "run_id:text sex:text table_kind:text age:integer q:number lx:number dx:number years_lived:number "
        "years_left:number expectancy:number"
    ),
    "life_expectancies": "run_id:text sex:text age:integer year:integer period:number cohort:number",
    "commutation": "run_id:text sex:text interest:number age:integer Dx:number Nx:number Cx:number Mx:number Rx:number",
    "annuity_values": (
        "run_id:text sex:text age:integer interest:number in_advance:number in_arrears:number temporary:number "
        "deferred:number"
    ),
    "data_quality": "run_id:text item:text count:integer",
    "portfolio": "run_id:text sex:text band_start:integer spells:integer mean_age:number deaths:number amount:number?",
    "exposures": "run_id:text sex:text age:integer year:integer? exposure_days:number deaths:number",
    "exposures_by": (
        "run_id:text sex:text by:text value:text age:integer year:integer? exposure_days:number deaths:number"
    ),
    "lapse_rates": "run_id:text seniority:integer lapses:number exposure_years:number lapse_rate:number",
    "raw_rates": (
        "run_id:text sex:text age:integer deaths:number exposure_years:number hoem_rate:number? hoem_low:number? "
        "hoem_high:number? band_low:number? band_high:number? kaplan_meier_q:number? kaplan_meier_se:number? "
        "kaplan_meier_low:number? kaplan_meier_high:number?"
    ),
    "survival_curve": (
        "run_id:text sex:text age:integer survival:number greenwood_se:number? band_low:number? band_high:number?"
    ),
    "graduated_rates": "run_id:text sex:text method:text age:integer year:integer? q:number",
    "graduation_parameters": "run_id:text sex:text method:text parameter:text value:number",
    "age_range_errors": "run_id:text sex:text method:text first_age:integer last_age:integer error:number",
    "graduation_comparison": (
        "run_id:text sex:text method:text status:text note:text? doubt:text? reference:text parameters:number? "
        "deviance:number? aic:number? chi_square:number? chi_square_p:number? fidelity:number? regularity:number? "
        "observed_over_expected:number? band_coverage:number? signs_p:number? runs_p:number? ljung_box_p:number? "
        "holdout_deviance:number? holdout_ratio:number?"
    ),
    "observed_expected": (
        "run_id:text sex:text method:text by:text value:text exposure_years:number observed:number "
        "expected:number ratio:number low:number high:number residual:number normal_quantile:number"
    ),
    "experience_expectancies": "run_id:text sex:text method:text age:integer birth_year:integer expectancy:number",
    "experience_table": "run_id:text sex:text age:integer year:integer? q:number",
    "prudent_table": "run_id:text sex:text age:integer year:integer? q:number",
    "rejected_rows": "run_id:text file:text line:integer cause:text",
    "warnings": "run_id:text number:integer message:text",
    "inputs": "run_id:text role:text file:text path:text sha256:text bytes:integer synthetic:flag",
}


def upgrade() -> None:
    for table, columns in _TABLES.items():
        pairs = (column.split(":") for column in columns.split())
        op.create_table(
            table, *(sa.Column(name, _TYPES[kind.rstrip("?")], nullable=kind.endswith("?")) for name, kind in pairs)
        )
