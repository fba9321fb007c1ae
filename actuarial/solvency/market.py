"""The market risk module."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.assets import Assets
from orsaflow.actuarial.curve import MATURITIES, Curve
from orsaflow.actuarial.extrapolation import Extrapolation
from orsaflow.actuarial.liabilities.cover import Cover, total_outgo
from orsaflow.actuarial.solvency.rules import Rules, aggregate


@dataclass(frozen=True)
class Market:
    curve: Curve
    basic: Curve  # without any volatility adjustment
    symmetric_adjustment: float = 0
    extrapolation: Extrapolation | None = None

    def later(self, years: float) -> Self:
        return replace(self, curve=self.curve.later(years), basic=self.basic.later(years))

    def shifted(self, change: float) -> Self:
        return replace(self, curve=self.curve.shifted(change), basic=self.basic.shifted(change))

    def extrapolated(self, method: Extrapolation) -> Self:
        return replace(self, curve=method.of(self.curve), basic=method.of(self.basic), extrapolation=method)

    def shocked(self, rules: Rules, up: bool) -> Curve:
        """The basic rates are shocked, and the volatility adjustment stays on top of them."""
        before, after = self.basic, Curve(shocked_rates(self.basic.spot(), rules, up))
        if method := self.extrapolation:
            ufr = method.ufr + (1 if up else -1) * rules["ufr_shock"]
            before, after = method.of(before), replace(method, ufr=ufr).of(after)
        return self.curve.shifted(after.spot() - before.spot())


def shocked_rates(rates: Floats, rules: Rules, up: bool) -> Floats:
    """For maturities of 1 to 150 years."""
    name = "rates_up" if up else "rates_down"
    change = rates * rules.by_maturity(name, MATURITIES) + rules.by_maturity(f"{name}_shift", MATURITIES)
    if up:
        return rates + np.maximum(change, rules["rates_up_least"])
    floor = rules.by_maturity("rates_floor", MATURITIES) if rules.value("rates_floor") else rates - np.abs(change)
    return np.minimum(rates, np.maximum(rates - change, floor))  # a fall never raises a rate


def market_risk(
    assets: Assets, covers: Sequence[Cover], market: Market, rules: Rules, given: Mapping[str, float]
) -> tuple[dict[str, float], float]:
    """Each charge with bonus rates as they are, and the module's total when they follow interest rates."""
    outgo = total_outgo(covers, market.curve)
    today = assets.total - outgo.value(market.curve)
    gross, net = {}, {}
    for up in (True, False):
        curve = market.shocked(rules, up)
        left = assets.on(curve).total
        net[up] = max(0, today - left + total_outgo(covers, curve).value(curve))
        # Bonuses that rise with rates are a loss which no adjustment would bring back in.
        gross[up] = max(net[up], today - left + outgo.value(curve))
    up = (net[True], gross[True]) > (net[False], gross[False])
    charges = {
        "interest": gross[up],
        "equity": _equity(assets, market.symmetric_adjustment, rules),
        "property": rules["property_shock"] * assets.worth("property"),
        "spread": _spread(assets, rules),
        "concentration": given.get("concentration", 0),
        "currency": given.get("currency", 0),
    }
    with_shares = rules["interest_correlation_down"]
    falling = {"equity": with_shares, "property": with_shares, "spread": rules["interest_spread_correlation_down"]}
    correlations = rules.value("market_correlations") | {"interest": {} if up else falling}
    totals = {"interest_up": gross[True], "interest_down": gross[False], "market": aggregate(charges, correlations)}
    return charges | totals, aggregate(charges | {"interest": net[up]}, correlations)


def _equity(assets: Assets, symmetric_adjustment: float, rules: Rules) -> float:
    bound = rules["symmetric_adjustment_bound"]
    adjustment = min(max(symmetric_adjustment, -bound), bound)
    first, second = "equity_type_1", "equity_type_2"
    losses = {kind: assets.worth(kind) * (rules[f"{kind}_shock"] + adjustment) for kind in (first, second)}
    return float(aggregate(losses, {first: {second: rules["equity_correlation"]}}))


def _spread(assets: Assets, rules: Rules) -> float:
    starts, duration = np.array(rules.value("spread_bands")), np.maximum(assets.duration, 1)
    band = np.searchsorted(starts, duration) - 1  # a band includes its upper end
    base, slope = (np.array(rules.value(name))[band, assets.credit_step] for name in ("spread_base", "spread_slope"))
    loss = assets.value * np.minimum(1, base + slope * (duration - starts[band]))
    exempt = assets.worth("government_bond") * rules["government_spread_shock"]
    return float(loss[assets.among("corporate_bond")].sum() + exempt)
