"""Results of the standard formula."""

from dataclasses import replace

from orsaflow.schemas.columns import BASIS, REINSURANCE, RESERVE, RULES, YEAR, amount, share
from orsaflow.schemas.declaration import Column, Table
from orsaflow.schemas.inputs import ASSET_KIND, ASSET_KINDS, MARKET_VALUE

CAPITAL_ITEMS = {
    "assets": "Assets",
    "receivables": "Receivables",
    "best_estimate_gross": "Best estimate, gross",
    "best_estimate_ceded": "Best estimate, ceded",
    "expected_default": "Expected default of reinsurers",
    "best_estimate": "Best estimate",
    "discretionary_benefits": "Future discretionary benefits",
    "risk_margin": "Risk margin",
    "risk_margin_proportional": "Risk margin, proportional shortcut",
    "risk_margin_duration": "Risk margin, duration shortcut",
    "reinsurance_payable": "Reinsurance premiums due",
    "other_liabilities": "Other liabilities",
    "net_assets_before_tax": "Net assets before deferred tax",
    "deferred_tax_liability": "Deferred tax liability",
    "deferred_tax_asset": "Deferred tax asset",
    "foreseeable_dividends": "Foreseeable dividends",
    "own_funds": "Own funds",
    "subordinated_debt": "Subordinated debt",
    "tier_1_unrestricted": "Tier 1, unrestricted",
    "tier_1_restricted": "Tier 1, restricted",
    "tier_2": "Tier 2",
    "tier_3": "Tier 3",
    "eligible_own_funds": "Own funds eligible for the SCR",
    "eligible_own_funds_mcr": "Own funds eligible for the MCR",
    "scr_mortality": "Mortality SCR",
    "scr_longevity": "Longevity SCR",
    "scr_disability": "Disability SCR",
    "scr_expense": "Expense SCR",
    "scr_revision": "Revision SCR",
    "scr_lapse_up": "Lapses up",
    "scr_lapse_down": "Lapses down",
    "scr_lapse_mass": "Mass lapse",
    "scr_lapse": "Lapse SCR",
    "scr_catastrophe": "Catastrophe SCR",
    "scr_life": "Life underwriting SCR",
    "scr_life_net": "Life SCR, once bonuses adjust",
    "scr_health_mortality": "Health mortality SCR",
    "scr_health_longevity": "Health longevity SCR",
    "scr_health_disability": "Health disability SCR",
    "scr_health_expense": "Health expense SCR",
    "scr_health_lapse_up": "Health lapses up",
    "scr_health_lapse_down": "Health lapses down",
    "scr_health_lapse_mass": "Health mass lapse",
    "scr_health_lapse": "Health lapse SCR",
    "scr_health_slt": "Health SLT SCR",
    "scr_health_non_slt": "Health non-SLT SCR",
    "scr_health_catastrophe": "Health catastrophe SCR",
    "scr_health": "Health underwriting SCR",
    "scr_interest_up": "Interest rates up",
    "scr_interest_down": "Interest rates down",
    "scr_interest": "Interest rate SCR",
    "scr_equity_type_1": "Type 1 equity SCR",
    "scr_equity_type_2": "Type 2 equity SCR",
    "scr_equity": "Equity SCR",
    "scr_property": "Property SCR",
    "scr_spread": "Spread SCR",
    "scr_concentration": "Concentration SCR",
    "scr_currency": "Currency SCR",
    "scr_market": "Market SCR",
    "scr_market_net": "Market SCR, once bonuses adjust",
    "scr_default_type_1": "Default of reinsurers and banks",
    "scr_default_type_2": "Default of debtors",
    "scr_default": "Counterparty default SCR",
    "scr_non_life": "Non-life underwriting SCR",
    "diversification": "Diversification between modules",
    "scr_intangibles": "Intangible assets SCR",
    "bscr": "Basic SCR",
    "bscr_net": "Basic SCR, once bonuses adjust",
    "scr_operational": "Operational SCR",
    "adjustment_provisions": "Loss absorbed by bonuses",
    "adjustment_tax": "Loss absorbed by tax",
    "scr": "SCR",
    "guaranteed_with_profits": "Guaranteed benefits with profit sharing",
    "unit_linked": "Unit-linked obligations",
    "other_provisions": "Other life and health obligations",
    "capital_at_risk": "Capital at risk",
    "mcr_linear": "Linear MCR",
    "mcr_lowest": "25% of the SCR",
    "mcr_highest": "45% of the SCR",
    "mcr_combined": "Combined MCR",
    "mcr_floor": "Absolute floor of the MCR",
    "mcr": "MCR",
    "solvency_ratio": "Solvency ratio",
    "mcr_ratio": "MCR ratio",
}
RATIOS = ("solvency_ratio", "mcr_ratio")
QRT_ITEMS = {
    **CAPITAL_ITEMS,
    **ASSET_KINDS,
    "market_diversification": "Diversification within market risk",
    "life_diversification": "Diversification within life",
    "capital_add_on": "Capital add-on",
    "investments": "Investments",
    "equities": "Equities",
    "bonds": "Bonds",
    "unit_linked_assets": "Assets held for unit-linked contracts",
    "recoverables": "Reinsurance recoverables",
    "recoverables_life_and_health": "Recoverables, life and health similar to life",
    "recoverables_health": "Recoverables, health similar to life",
    "recoverables_life": "Recoverables, life",
    "total_assets": "Total assets",
    "provisions_life_and_health": "Technical provisions, life and health similar to life",
    "provisions_health": "Technical provisions, health similar to life",
    "provisions_life": "Technical provisions, life",
    "provisions_as_a_whole": "Technical provisions calculated as a whole",
    "subordinated_in_own_funds": "Subordinated debt in basic own funds",
    "total_liabilities": "Total liabilities",
    "excess_of_assets": "Excess of assets over liabilities",
    "reconciliation_reserve": "Reconciliation reserve, with share capital",
    "other_basic_own_funds": "Other basic own funds",
    "available_own_funds": "Own funds available for the SCR",
    "available_own_funds_mcr": "Own funds available for the MCR",
}
RULES_STEPS = {
    "opening": "2016 rules",
    "cost_of_capital": "Cost of capital",
    "margin_decay": "Decay in the risk margin",
    "rate_shocks": "Interest rate shocks",
    "spread_correlation": "Interest and spread correlation",
    "symmetric_adjustment": "Symmetric adjustment",
    "extrapolation": "Extrapolation",
}
TREATIES = {
    "annuity_quota_share": "Quota share of the annuities",
    "beyond_duration": "Cover beyond a duration",
    "longevity_swap": "Longevity swap",
    "loan_quota_share": "Quota share of the loans",
}


def item(name: str, meaning: str = "As in `capital`") -> Column:
    return (share if name in RATIOS else amount)(name, CAPITAL_ITEMS[name], meaning)


def _choice(name: str, label: str, values: dict[str, str]) -> Column:
    return Column(name, "text", label, ", ".join(values), values=tuple(values))


OWN_FUNDS, SOLVENCY_RATIO = (item(name).or_empty("with no assets") for name in ("own_funds", "solvency_ratio"))
_POSITION = (item("best_estimate"), item("risk_margin"), item("scr"), OWN_FUNDS, SOLVENCY_RATIO)
_ITEM = _choice("item", "Item", CAPITAL_ITEMS)
_VALUE = amount("value", "Value", "An amount, or a decimal for the two ratios")

TABLES = (
    Table(
        "capital",
        "The balance sheet and capital today, on the study's basis and net of reinsurance. "
        "An item that does not apply, such as the ratio with no assets, has no row.",
        (RULES, _ITEM),
        (_VALUE,),
    ),
    Table("capital_gross", "The same as if there were no treaty; empty if there is none.", (RULES, _ITEM), (_VALUE,)),
    Table(
        "capital_run_off",
        "The capital behind the risk margin, on each anniversary of the valuation date, with no volatility adjustment.",
        (RULES, replace(YEAR, meaning="Calendar year of the anniversary")),
        (
            *(item(name) for name in ("best_estimate", "scr_mortality", "scr_longevity", "scr_expense", "scr_lapse")),
            *(item(name) for name in ("scr_life", "scr_health", "scr_operational")),
            item("scr", "Underwriting and reinsurers' default, plus operational risk"),
            amount("margin_cost", "Margin cost", "Today's value of the cost of that SCR; adds up to the risk margin"),
            item("scr_default", "Of the reinsurers").or_empty("in a run of an earlier version"),
        ),
    ),
    Table(
        "provisions",
        "The best estimate of each cover, on the study's curve and before the reinsurers' expected default. "
        "Gross = ceded + net.",
        (_choice("cover", "Cover", dict.fromkeys(("annuities", "death", "disability", "other"), "")),),
        (
            amount("benefits", "Benefits", "Present value of the benefits, with bonuses"),
            amount("expenses", "Expenses", "Present value of the expenses and commissions"),
            amount("premiums", "Premiums", "Present value of the premiums"),
            amount("gross", "Gross", "Benefits plus expenses, less premiums"),
            amount("ceded", "Ceded", "Recoverable from reinsurers"),
            amount("net", "Net", "What the insurer keeps"),
        ),
    ),
    Table(
        "asset_mix",
        "The assets by kind.",
        (ASSET_KIND,),
        (
            MARKET_VALUE,
            share("share", "Share", "Of all the assets"),
            Column("duration", "number", "Duration", "Modified, by value", "years").or_empty("except for bonds"),
        ),
    ),
    Table(
        "concentrations",
        "The names whose holdings exceed their threshold, and so bear a concentration charge.",
        (Column("number", "integer", "Number", "From 1, the largest charge first"),),
        (
            Column("issuer", "text", "Issuer", "As the assets' file has it"),
            amount("exposure", "Exposure", "Market value of its holdings"),
            Column("credit_step", "integer", "Credit step", "Their mean, rounded up; unrated counts as 5"),
            amount("threshold", "Threshold", "The exposure from which a charge is due"),
            amount("excess", "Excess", "The exposure less the threshold"),
            amount("charge", "Charge", "Before diversification between names"),
        ),
    ),
    Table(
        "rules_bridge",
        "From the 2016 rules to those of 2027: the position once each change is made in turn.",
        (Column("number", "integer", "Number", "Order of the step, from 0"),),
        (
            _choice("step", "Step", RULES_STEPS),
            *_POSITION,
            share("ratio_change", "Change", "In the ratio, from the step before").or_empty("with no step before"),
        ),
    ),
    Table(
        "reinsurance",
        "What each treaty costs and frees, when it is added to those before it.",
        (RULES, _choice("treaty", "Treaty", TREATIES)),
        (
            amount("ceded", "Ceded", "The fall in the best estimate"),
            amount("cost", "Cost", "Present value of the loading, fee or margin given away, and of expected default"),
            amount("capital_freed", "Capital freed", "The fall in the SCR"),
            amount("margin_freed", "Risk margin freed", "The fall in the risk margin"),
            share("ratio_change", "Change", "In the solvency ratio").or_empty("with no assets"),
        ),
    ),
    Table(
        "table_impact",
        "The position on the study's basis and on each of `[table_impact]`. Treaties keep the study's terms.",
        (RULES, BASIS, REINSURANCE),
        (RESERVE, *_POSITION, item("scr_life")),
    ),
    Table(
        "modules_not_computed",
        "The charges that the study gives as amounts, and those that its files do not allow to compute.",
        (Column("module", "text", "Module", "A key of `[solvency.given]`"),),
        (amount("given", "Given", "The study's amount").or_empty("where it is taken as zero"),),
    ),
    Table(
        "regulatory_parameters",
        "Every parameter of each set of rules, as the run used it.",
        (RULES, Column("parameter", "text", "Parameter", "Its name under `solvency.parameters`")),
        (
            Column("value", "text", "Value", "A number or a table, in JSON"),
            Column("article", "text", "Article", "Of Regulation 2015/35, or of Directive 2009/138 after Dir."),
            _choice("status", "Status", dict.fromkeys(("confirmed", "unconfirmed", "overridden"), "")),
            Column("doubt", "text", "Doubt", "Why it is not confirmed").or_empty("if it is"),
            Column("leads", "flag", "In force", "Whether these rules are in force on the valuation date"),
        ),
    ),
    Table(
        "qrt_cells",
        "The cells of templates S.02.01, S.23.01, S.25.01, S.26.01, S.26.03 and S.28.01.",
        (
            RULES,
            Column("template", "text", "Template", "Its code"),
            Column("row_code", "text", "Row", "Such as R0100"),
            Column("column_code", "text", "Column", "Such as C0040"),
        ),
        (
            Column("item", "text", "Item", "What the row is about", values=tuple(QRT_ITEMS)),
            amount("value", "Value", "The cell's amount, or a decimal for a ratio"),
        ),
    ),
)
