"""The cells of S.26.01 and S.26.03: the assets and liabilities that bear each shock, before it and after."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orsaflow.actuarial.assets import BONDS, EQUITIES, Assets
from orsaflow.actuarial.liabilities.cover import Cover, total_charge, total_outgo
from orsaflow.actuarial.liabilities.portfolio import Portfolio
from orsaflow.actuarial.solvency.balance_sheet import BalanceSheet
from orsaflow.actuarial.solvency.market import absorbed_by_bonuses, guaranteed_change, market_risk
from orsaflow.actuarial.solvency.qrt import Cell
from orsaflow.actuarial.solvency.rules import Rules
from orsaflow.actuarial.solvency.underwriting import underwriting_risk

_LIFE_RISKS = {
    "R0100": "mortality",
    "R0200": "longevity",
    "R0300": "disability",
    "R0400": "lapse",
    "R0500": "expense",
    "R0600": "revision",
    "R0700": "catastrophe",
}
_LAPSES = {"R0410": "lapse_up", "R0420": "lapse_down", "R0430": "lapse_mass"}
_MARKET_RISKS = {
    "R0100": "interest",
    "R0200": "equity",
    "R0300": "property",
    "R0400": "spread",
    "R0500": "concentration",
    "R0600": "currency",
}


class Exposed(NamedTuple):
    """Recoverables are among the assets."""

    assets: float
    liabilities: float
    assets_lose: float
    guaranteed_rise: float
    absorbed: float

    def columns(self) -> dict[str, float]:
        after = self.liabilities + self.guaranteed_rise
        before = {"C0020": self.assets, "C0030": self.liabilities}
        return before | {"C0040": self.assets - self.assets_lose, "C0050": after - self.absorbed, "C0070": after}


def life_cells(books: Portfolio, rules: Rules) -> Iterator[Cell]:
    gross, net = (_life_charges(books, rules, after_bonuses) for after_bonuses in (False, True))
    unreinsured = underwriting_risk(books.gross, "life", rules)[0]
    for row, risk in (_LIFE_RISKS | _LAPSES | {"R0800": "life_diversification", "R0900": "life"}).items():
        cells = {"C0060": net[risk], "C0080": gross[risk]}
        if row not in ("R0400", "R0800", "R0900"):
            whole, retained = _bearing(books, risk)
            rise = float(unreinsured[risk][0])
            cells |= Exposed(whole - retained, whole, gross[risk] - rise, rise, gross[risk] - net[risk]).columns()
        item = risk if row == "R0800" else f"scr_{risk}"
        yield from (("S.26.03", row, column, item, value) for column, value in cells.items())


def _life_charges(books: Portfolio, rules: Rules, net: bool) -> dict[str, float]:
    by_year, life = underwriting_risk(books.net, "life", rules, net)
    charges = {risk: float(charge[0]) for risk, charge in (by_year | {"life": life}).items()}
    return charges | {"life_diversification": charges["life"] - sum(charges[risk] for risk in _LIFE_RISKS.values())}


def _bearing(books: Portfolio, risk: str) -> tuple[float, float]:
    """The best estimate of the policies that a shock hurts, before and after reinsurance."""
    curve, values = books.curve, np.zeros(2)
    for covers in zip(books.gross, books.net, strict=True):
        name = covers[0].name
        if name == "death" and books.loans and risk in books.loans.gross[0].by_policy:
            whole, retained = books.loans.gross[0].by_policy, books.loans.net[0].by_policy
            hurt = (whole[risk] > 0) | (retained[risk] > 0)
            values += [whole["best_estimate"][hurt].sum(), retained["best_estimate"][hurt].sum()]
        elif covers[0].module == "life" and _hurts(covers, risk):
            revised = books.annuities.book.revisable_share if books.annuities and name == "annuities" else 1
            values += [(revised if risk == "revision" else 1) * cover.outgo(curve).value(curve) for cover in covers]
    return float(values[0]), float(values[1])


def _hurts(covers: tuple[Cover, ...], risk: str) -> bool:
    return bool(total_charge(covers, risk)[0] > 0)


def market_cells(sheet: BalanceSheet, assets: Assets, rules: Rules) -> Iterator[Cell]:
    market, curve = sheet.market, sheet.market.curve
    gross, net = market_risk(assets, sheet.net, market, rules, sheet.firm.given)
    for charges in (gross, net):
        charges["market_diversification"] = charges["market"] - sum(charges[risk] for risk in _MARKET_RISKS.values())
    exposed = {}
    whole, retained = (total_outgo(covers, curve).value(curve) for covers in (sheet.gross, sheet.net))
    for row, risk in (("R0110", "interest_down"), ("R0120", "interest_up")):
        shocked = market.shocked(rules, risk == "interest_up")
        rise, kept_rise = (guaranteed_change(covers, curve, shocked) for covers in (sheet.gross, sheet.net))
        lost = assets.total - assets.on(shocked).total - (rise - kept_rise)
        absorbed = absorbed_by_bonuses(sheet.net, risk, market, rules)
        exposed[row, risk] = Exposed(assets.worth(*BONDS) + whole - retained, whole, lost, rise, absorbed)
    charged_bonds = assets.worth(*BONDS) - assets.worth("government_bond")
    for row, risk, held in (
        *((row, kind, assets.worth(kind)) for row, kind in zip(("R0210", "R0250"), EQUITIES, strict=True)),
        ("R0300", "property", assets.worth("property")),
        ("R0410", "spread", charged_bonds),
        ("R0412", "spread", charged_bonds),
        ("R0620", "currency", float(assets.value[assets.currency != ""].sum())),
    ):
        bearing = [cover for cover in sheet.gross if risk in cover.charges or risk in cover.absorbed]
        rise, liabilities = float(total_charge(bearing, risk)[0]), total_outgo(bearing, curve).value(curve)
        exposed[row, risk] = Exposed(held, liabilities, gross[risk] - rise, rise, gross[risk] - net[risk])
    cells = {key: amounts.columns() for key, amounts in exposed.items()}
    cells["R0500", "concentration"] = {"C0020": float(assets.value[~assets.at_bank].sum())}
    totals = _MARKET_RISKS | {"R0700": "market_diversification", "R0800": "market"}
    for row, risk in dict.fromkeys([*cells, *totals.items()]):
        item = risk if row == "R0700" else f"scr_{risk}"
        for column, value in (cells.get((row, risk), {}) | {"C0060": net[risk], "C0080": gross[risk]}).items():
            yield "S.26.01", row, column, item, value
