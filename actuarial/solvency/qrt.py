"""The cells of EIOPA's templates for the balance sheet, own funds, the SCR and the MCR, in taxonomy 2.8.2."""

from collections.abc import Iterator, Mapping

from orsaflow.actuarial.assets import CORPORATE_BONDS, SOVEREIGN_BONDS, Assets
from orsaflow.actuarial.liabilities.cover import total_outgo
from orsaflow.actuarial.solvency.balance_sheet import BalanceSheet
from orsaflow.actuarial.solvency.own_funds import available, eligible
from orsaflow.actuarial.solvency.position import Position
from orsaflow.actuarial.solvency.risk_margin import health_share_of_margin
from orsaflow.actuarial.solvency.rules import Rules

Cell = tuple[str, str, str, str, float]  # template, row, column, item, value

_MODULES = {
    "R0010": "scr_market",
    "R0020": "scr_default",
    "R0030": "scr_life",
    "R0040": "scr_health",
    "R0050": "scr_non_life",
    "R0060": "diversification",
    "R0070": "scr_intangibles",
    "R0100": "bscr",
}
_SCR = {
    "R0130": "scr_operational",
    "R0140": "adjustment_provisions",
    "R0150": "adjustment_tax",
    "R0200": "scr",
    "R0210": "capital_add_on",
    "R0220": "scr",
}
_MCR = {
    ("R0200", "C0040"): "mcr_linear",
    ("R0210", "C0050"): "guaranteed_with_profits",
    ("R0220", "C0050"): "discretionary_benefits",
    ("R0230", "C0050"): "unit_linked",
    ("R0240", "C0050"): "other_provisions",
    ("R0250", "C0060"): "capital_at_risk",
    ("R0300", "C0070"): "mcr_linear",
    ("R0310", "C0070"): "scr",
    ("R0320", "C0070"): "mcr_highest",
    ("R0330", "C0070"): "mcr_lowest",
    ("R0340", "C0070"): "mcr_combined",
    ("R0350", "C0070"): "mcr_floor",
    ("R0400", "C0070"): "mcr",
}
_TIER_COLUMNS = ("C0020", "C0030", "C0040", "C0050")


def requirement_cells(items: Position) -> Iterator[Cell]:
    """S.25.01 and S.28.01. In the templates' own headings, net and gross refer to the loss that bonuses absorb."""
    items = items | {"capital_add_on": 0.0}
    less = {item: items[f"{item}_net"] - items.get(item, 0) for item in ("scr_market", "scr_life", "bscr")}
    less["diversification"] = less["bscr"] - less["scr_market"] - less["scr_life"]
    for row, item in _MODULES.items():
        if item in items:
            yield "S.25.01", row, "C0030", item, items[item] + less.get(item, 0)
            yield "S.25.01", row, "C0040", item, items[item]
    yield from (("S.25.01", row, "C0100", item, items[item]) for row, item in _SCR.items())
    yield from (("S.28.01", row, column, item, items[item]) for (row, column), item in _MCR.items())


def balance_sheet_cells(sheet: BalanceSheet, assets: Assets, items: Position, rules: Rules) -> Iterator[Cell]:
    """S.02.01, where recoverables are assets and technical provisions are gross."""
    curve, units = sheet.market.curve, items["unit_linked"]
    health, health_kept = (
        total_outgo((cover for cover in covers if cover.module == "health"), curve).value(curve)
        for covers in (sheet.gross, sheet.net)
    )
    ceded, margin = items["best_estimate_ceded"], items["risk_margin"]
    life, health_margin = items["best_estimate_gross"] - health, margin * health_share_of_margin(sheet, rules)
    listed, unlisted = assets.worth("equity_type_1"), assets.worth("equity_type_2")
    sovereign, corporate = assets.worth(*SOVEREIGN_BONDS), assets.worth(*CORPORATE_BONDS)
    held = assets.total + ceded + units + items["receivables"] + items["deferred_tax_asset"]
    debts = ("deferred_tax_liability", "reinsurance_payable", "subordinated_debt", "other_liabilities")
    owed = life + health + margin + units + sum(items[debt] for debt in debts)
    rows = {
        "R0040": ("deferred_tax_asset", items["deferred_tax_asset"]),
        "R0070": ("investments", assets.total - assets.worth("cash")),
        "R0080": ("property", assets.worth("property")),
        "R0100": ("equities", listed + unlisted),
        "R0110": ("equity_type_1", listed),
        "R0120": ("equity_type_2", unlisted),
        "R0130": ("bonds", sovereign + corporate),
        "R0140": ("government_bond", sovereign),
        "R0150": ("corporate_bond", corporate),
        "R0220": ("unit_linked_assets", units),
        "R0270": ("recoverables", ceded),
        "R0310": ("recoverables_life_and_health", ceded),
        "R0320": ("recoverables_health", health - health_kept),
        "R0330": ("recoverables_life", ceded - health + health_kept),
        "R0360": ("receivables", items["receivables"]),
        "R0410": ("cash", assets.worth("cash")),
        "R0500": ("total_assets", held),
        "R0600": ("provisions_life_and_health", life + health + margin),
        "R0610": ("provisions_health", health + health_margin),
        "R0630": ("best_estimate", health),
        "R0640": ("risk_margin", health_margin),
        "R0650": ("provisions_life", life + margin - health_margin),
        "R0670": ("best_estimate", life),
        "R0680": ("risk_margin", margin - health_margin),
        "R0690": ("unit_linked", units),
        "R0700": ("provisions_as_a_whole", units),
        **{row: (debt, items[debt]) for row, debt in zip(("R0780", "R0830", "R0850", "R0880"), debts, strict=True)},
        "R0870": ("subordinated_in_own_funds", items["subordinated_debt"]),
        "R0900": ("total_liabilities", owed),
        "R1000": ("excess_of_assets", held - owed),
    }
    yield from (("S.02.01", row, "C0010", item, value) for row, (item, value) in rows.items())


def own_funds_cells(sheet: BalanceSheet, items: Position, rules: Rules) -> Iterator[Cell]:
    """S.23.01. A study does not tell share capital from reserves, so all of it is in the reconciliation reserve."""
    tax_asset, dividends = items["deferred_tax_asset"], items["foreseeable_dividends"]
    tiers = available(items["own_funds"], tax_asset, sheet.firm)
    for_scr, for_mcr = eligible(tiers, items["scr"], items["mcr"], rules)

    def by_tier(row: str, item: str, amounts: tuple[float, ...], first: int = 0) -> Iterator[Cell]:
        cells: Mapping[str, float] = {"C0010": sum(amounts), **dict(zip(_TIER_COLUMNS[first:], amounts, strict=False))}
        return (("S.23.01", row, column, item, value) for column, value in cells.items())

    yield from by_tier("R0130", "reconciliation_reserve", tiers[:1])
    yield from by_tier("R0140", "subordinated_debt", sheet.firm.subordinated, first=1)
    yield from by_tier("R0160", "deferred_tax_asset", (tax_asset,), first=3)
    yield from by_tier("R0290", "own_funds", tiers)
    yield from by_tier("R0500", "available_own_funds", tiers)
    yield from by_tier("R0510", "available_own_funds_mcr", tiers[:3])
    yield from by_tier("R0540", "eligible_own_funds", for_scr)
    yield from by_tier("R0550", "eligible_own_funds_mcr", for_mcr[:3])
    for row, item in {"R0580": "scr", "R0600": "mcr", "R0620": "solvency_ratio", "R0640": "mcr_ratio"}.items():
        if item in items:
            yield "S.23.01", row, "C0010", item, items[item]
    yield "S.23.01", "R0700", "C0060", "excess_of_assets", tiers.unrestricted + dividends + tax_asset
    yield "S.23.01", "R0720", "C0060", "foreseeable_dividends", dividends
    yield "S.23.01", "R0730", "C0060", "other_basic_own_funds", tax_asset
    yield "S.23.01", "R0760", "C0060", "reconciliation_reserve", tiers.unrestricted
