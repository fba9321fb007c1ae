"""Today's SCR with the firm's own longevity risk in place of the standard formula's."""

from dataclasses import replace

import numpy as np

from orsaflow.actuarial.liabilities.cash_flows import YEARS
from orsaflow.actuarial.liabilities.cover import Cover, total_charge
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.position import Position, net_assets_before_tax, position
from orsaflow.actuarial.solvency.rules import Rules
from orsaflow.actuarial.tables.table import scale


def with_own_longevity(insurer: Insurer, rules: Rules, shock: float) -> Position:
    """The annuities' charge is what a flat cut of that size costs. The balance sheet stays as it is."""
    insurer = insurer.under(rules)
    sheet, books = insurer.sheet(), insurer.portfolio
    if not books.annuities:
        return position(sheet, rules)
    curve, longer = books.curve, books.revalued(annuity_q=scale(books.annuities.q, 1 - shock))

    def recharged(covers: tuple[Cover, ...], shocked: Cover) -> tuple[Cover, ...]:
        cover = covers[0]
        cost, standard = (
            (shocked.outgo(curve) - cover.outgo(curve)).value(curve),
            total_charge([cover], "longevity", True),
        )
        today = np.where(YEARS == 0, max(0, cost) / standard[0] if standard[0] else 0, 1)
        charges, absorbed = (
            {risk: amounts * today if risk == "longevity" else amounts for risk, amounts in by_risk.items()}
            for by_risk in (cover.charges, cover.absorbed)
        )
        return replace(cover, charges=charges, absorbed=absorbed), *covers[1:]

    at_own_shock = replace(
        sheet, gross=recharged(sheet.gross, longer.gross[0]), net=recharged(sheet.net, longer.net[0])
    )
    # The risk margin holds the first year's charge, and must not move own funds or deferred tax.
    change = net_assets_before_tax(at_own_shock, rules) - net_assets_before_tax(sheet, rules)
    return position(
        replace(
            at_own_shock,
            firm=replace(at_own_shock.firm, other_liabilities=at_own_shock.firm.other_liabilities + change),
        ),
        rules,
    )
