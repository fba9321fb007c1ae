"""Deferred tax, own funds, and the part of them that may cover each requirement."""

from typing import NamedTuple

from orsaflow.actuarial.solvency.balance_sheet import Firm
from orsaflow.actuarial.solvency.rules import Rules


class Tiers(NamedTuple):
    unrestricted: float
    restricted: float
    tier_2: float
    tier_3: float


def deferred_tax(firm: Firm, net_assets: float) -> float:
    """A liability, or below zero an asset, which counts only as far as proven profits back it."""
    change = 0 if firm.net_assets_today is None else net_assets - firm.net_assets_today
    return max(firm.deferred_tax_liability + firm.tax_rate * change, -firm.tax_rate * firm.future_profits)


def available(own_funds: float, tax_asset: float, firm: Firm) -> Tiers:
    first, second, third = firm.subordinated
    return Tiers(own_funds - first - second - third - tax_asset, first, second, third + tax_asset)


def eligible(tiers: Tiers, scr: float, mcr: float, rules: Rules) -> tuple[Tiers, Tiers]:
    """Art. 82: for the SCR, and for the MCR. Restricted items over their limit fall into tier 2."""
    limit = rules["restricted_tier_1_limit"]
    restricted = min(tiers.restricted, limit / (1 - limit) * max(tiers.unrestricted, 0))
    tier_2, room = tiers.tier_2 + tiers.restricted - restricted, rules["tiers_2_and_3_limit"] * scr
    tier_3 = min(tiers.tier_3, rules["tier_3_limit"] * scr, max(room - tier_2, 0))
    return (
        Tiers(tiers.unrestricted, restricted, min(tier_2, room), tier_3),
        Tiers(tiers.unrestricted, restricted, min(tier_2, rules["tier_2_mcr_limit"] * mcr), 0),
    )
