"""The solvency position, as the report's tables set it out."""

import json

import pandas as pd

from orsaflow.reports.words.figures import Sheet, amount, percent, plain
from orsaflow.reports.words.language import _, stored
from orsaflow.reports.words.names import named, parameter_name
from orsaflow.schemas.results.solvency import RATIOS
from orsaflow.warehouse.run import Run

# Each table's items, in order. A star marks a total, and a dash a part of the item above it.
# `diversified` is what separates that item from the sum of its parts. A question mark is for an item that
# is shown only where it differs from the one before.
SUMMARY = "assets best_estimate risk_margin own_funds ?eligible_own_funds scr mcr *solvency_ratio"
BALANCE_SHEET = """*assets receivables deferred_tax_asset best_estimate -best_estimate_gross -best_estimate_ceded
    -expected_default -discretionary_benefits risk_margin reinsurance_payable other_liabilities deferred_tax_liability
    foreseeable_dividends *own_funds"""
TIERS = "tier_1_unrestricted tier_1_restricted tier_2 tier_3 *own_funds eligible_own_funds eligible_own_funds_mcr"
SCR = """scr_market -scr_interest -scr_equity -scr_property -scr_spread -scr_concentration -scr_currency
    -diversified scr_default -scr_default_type_1 -scr_default_type_2 -diversified
    scr_life -scr_mortality -scr_longevity -scr_disability -scr_expense -scr_revision -scr_lapse -scr_catastrophe
    -diversified
    scr_health -scr_health_mortality -scr_health_longevity -scr_health_disability -scr_health_expense -scr_health_lapse
    -scr_health_non_slt -scr_health_catastrophe -diversified scr_non_life diversification scr_intangibles *bscr
    scr_operational adjustment_provisions adjustment_tax *scr"""
SCENARIOS = """scr_interest -scr_interest_up -scr_interest_down scr_lapse -scr_lapse_up -scr_lapse_down -scr_lapse_mass
    scr_health_lapse -scr_health_lapse_up -scr_health_lapse_down -scr_health_lapse_mass"""
MCR = "mcr_linear mcr_lowest mcr_highest mcr_floor *mcr mcr_ratio"
RISK_MARGIN = "*risk_margin risk_margin_proportional risk_margin_duration"
_STYLES = {"*": "total", "-": "part"}


def leading_rules(run: Run) -> str:
    """Those in force on the valuation date."""
    parameters = run["regulatory_parameters"]
    return str(parameters["rules"][parameters["leads"]].iloc[0])


def items(run: Run, rules: str | None = None, table: str = "capital") -> dict[str, float]:
    frame = run[table]
    own = frame[frame["rules"] == (rules or leading_rules(run))]
    return dict(zip(own["item"], own["value"], strict=True))


def falls_short(run: Run) -> list[str]:
    """The requirements, of `scr` and `mcr`, that eligible own funds do not cover today."""
    own = items(run)
    return [
        requirement
        for requirement in ("scr", "mcr")
        if "own_funds" in own and eligible(own, requirement) < own[requirement]
    ]


def eligible(own: dict[str, float], requirement: str = "scr") -> float:
    """A run of an earlier version has no tiers."""
    return own.get("eligible_own_funds" if requirement == "scr" else "eligible_own_funds_mcr", own["own_funds"])


def under_both_rules(run: Run, layout: str) -> Sheet:
    leading = leading_rules(run)
    heading = _("{rules}, in force", rules=named("rules", leading))
    return _side_by_side(
        {heading if rules == leading else named("rules", rules): items(run, rules) for rules in ("2016", "2027")},
        layout,
    )


def gross_and_net(run: Run) -> Sheet:
    columns = {_("With no treaty"): items(run, table="capital_gross"), _("With the treaties"): items(run)}
    debts = "best_estimate risk_margin reinsurance_payable deferred_tax_liability"
    return _side_by_side(columns, f"assets {debts} own_funds ?eligible_own_funds scr *solvency_ratio")


def _side_by_side(columns: dict[str, dict[str, float]], layout: str) -> Sheet:
    """Leaves out an item that is nil throughout, unless it is a total."""
    entries = layout.split()
    frame = pd.DataFrame(columns).reindex([entry.lstrip("*-?") for entry in entries]).astype(float)
    largest = frame.drop(list(RATIOS), errors="ignore").abs().max().max()
    reinsured = any(own.get("best_estimate_ceded") for own in columns.values())
    shown, whole = Sheet(["", *columns], [], [False, *[True] * len(columns)]), 0
    for place, (entry, item) in enumerate(zip(entries, frame.index, strict=True)):
        values = frame.iloc[place]
        if item == "diversified":
            values = (frame.iloc[whole] - frame.iloc[whole + 1 : place].sum()).round(6)
            values = values.where(
                frame.iloc[whole + 1 : place].notna().any(), 0
            )  # an amount that the study gives has no parts
        if entry[0] == "?" and not (values - frame.iloc[place - 1]).round(2).any():
            continue
        whole = whole if entry[0] == "-" else place
        if (values.notna() if entry[0] == "*" else values).any() and (item != "best_estimate_gross" or reinsured):
            if entry[0] in _STYLES:
                shown.styles[len(shown.rows)] = _STYLES[entry[0]]
            cells = (percent(value) if item in RATIOS else amount(value, largest) for value in values)
            shown.rows.append([_("Diversification") if item == "diversified" else named("item", item), *cells])
    return shown


def taken_as_zero(run: Run) -> list[str]:
    modules = run["modules_not_computed"]
    return [named("module", module) for module in modules["module"][modules["given"].isna()]]


def doubtful_parameters(run: Run) -> Sheet:
    """Those that are unconfirmed or overridden, each value once."""
    flagged = run["regulatory_parameters"].query("status != 'confirmed'").fillna({"doubt": ""})
    rows = []
    keys = ["parameter", "value", "article", "status", "doubt"]
    for own in flagged.groupby(keys, sort=False)["rules"].agg(", ".join).reset_index().to_dict("records"):
        value = json.loads(own["value"])
        shown = plain(value) if isinstance(value, int | float) else _("table")
        status, doubt = named("status", own["status"]), own["doubt"] and stored(own["doubt"])
        rows.append([parameter_name(own["parameter"]), own["rules"], own["article"], shown, status, doubt])
    headings = [_("Parameter"), _("Rules"), _("Article"), _("Value"), _("Status"), _("Doubt")]
    return Sheet(headings, rows, [False, False, False, True, False, False])
