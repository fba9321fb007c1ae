"""The cells of EIOPA's templates S.25.01, S.26.03 and S.28.01, in taxonomy 2.8.2."""

from collections.abc import Iterator

from orsaflow.actuarial.solvency.position import Position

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
_LIFE_RISKS = {
    "R0100": "scr_mortality",
    "R0200": "scr_longevity",
    "R0300": "scr_disability",
    "R0400": "scr_lapse",
    "R0500": "scr_expense",
    "R0600": "scr_revision",
    "R0700": "scr_catastrophe",
}
_LAPSES = {"R0410": "scr_lapse_up", "R0420": "scr_lapse_down", "R0430": "scr_lapse_mass"}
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
# Life disability, a capital add-on and unit-linked business, of which the books have none.
_NONE = {"scr_disability": 0.0, "capital_add_on": 0.0, "unit_linked": 0.0}


def qrt_cells(items: Position, unreinsured: Position, life_gross: float, life_net: float) -> Iterator[Cell]:
    """The last two are the best estimate of the life covers, before and after reinsurance.

    In the templates' own headings, net and gross refer to the loss that bonuses absorb.
    """
    items = _NONE | items
    absorbed = items["bscr_net"] - items["bscr"]
    by_market = items["scr_market_net"] - items.get("scr_market", 0)
    less = {"scr_market": by_market, "diversification": absorbed - by_market, "bscr": absorbed}
    for row, item in _MODULES.items():
        if item in items:
            yield "S.25.01", row, "C0030", item, items[item] + less.get(item, 0)
            yield "S.25.01", row, "C0040", item, items[item]
    yield from (("S.25.01", row, "C0100", item, items[item]) for row, item in _SCR.items())

    items["life_diversification"] = items["scr_life"] - sum(items[item] for item in _LIFE_RISKS.values())
    for row, item in (_LIFE_RISKS | _LAPSES | {"R0800": "life_diversification", "R0900": "scr_life"}).items():
        cells = {"C0060": items[item], "C0080": items[item]}
        if row not in ("R0300", "R0400", "R0800", "R0900"):
            ceded, after = life_gross - life_net, life_gross + unreinsured[item]
            recovered = ceded + unreinsured[item] - items[item]
            cells |= {"C0020": ceded, "C0030": life_gross, "C0040": recovered, "C0050": after, "C0070": after}
        yield from (("S.26.03", row, column, item, value) for column, value in cells.items())
    yield from (("S.28.01", row, column, item, items[item]) for (row, column), item in _MCR.items())
