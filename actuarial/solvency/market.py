"""The market risk module."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.assets import EQUITIES, Assets
from orsaflow.actuarial.curve import MATURITIES, Curve
from orsaflow.actuarial.extrapolation import Extrapolation
from orsaflow.actuarial.liabilities.cover import Cover, total_charge
from orsaflow.actuarial.solvency.holdings import concentration_risk, currency_risk, equity_losses, spread_losses
from orsaflow.actuarial.solvency.rules import RULES_2016, RULES_2027, Rules, aggregate

EURO_EXTRAPOLATION = Extrapolation(
    max(RULES_2016.value("ufr").items())[1], RULES_2027["extrapolation_alpha"], int(RULES_2027["first_smoothing_point"])
)
Charges = dict[str, float]


@dataclass(frozen=True)
class Market:
    curve: Curve
    basic: Curve  # without any volatility adjustment
    symmetric_adjustment: float = 0
    extrapolation: Extrapolation = EURO_EXTRAPOLATION  # of shocked rates, under the rules that ask for it

    def later(self, years: float) -> Self:
        return replace(self, curve=self.curve.later(years), basic=self.basic.later(years))

    def shifted(self, change: float) -> Self:
        return replace(self, curve=self.curve.shifted(change), basic=self.basic.shifted(change))

    def extrapolated(self, method: Extrapolation) -> Self:
        return replace(self, curve=method.of(self.curve), basic=method.of(self.basic), extrapolation=method)

    def shocked(self, rules: Rules, up: bool) -> Curve:
        """The basic rates are shocked, and the volatility adjustment stays on top of them."""
        rates = self.basic.spot()
        shocked = shocked_rates(rates, rules, up)
        if rules.value("shocks_extrapolated"):
            method = self.extrapolation
            to_shocked_ufr = replace(method, ufr=method.ufr + (1 if up else -1) * rules["ufr_shock"])
            shocked = rates + to_shocked_ufr.of(Curve(shocked)).spot() - method.of(self.basic).spot()
            if not up:
                shocked = np.maximum(shocked, np.minimum(rates, rules.by_maturity("rates_floor", MATURITIES)))
        return self.curve.shifted(shocked - rates)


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
) -> tuple[Charges, Charges]:
    """Each charge and the module's total: with the value of future bonuses fixed, and once they follow the shock."""
    gross = equity_losses(assets, market.symmetric_adjustment, rules) | {
        "property": rules["property_shock"] * assets.worth("property"),
        "spread": float(spread_losses(assets, rules).sum()),
        "concentration": given["concentration"] if "concentration" in given else concentration_risk(assets, rules),
        "currency": given["currency"] if "currency" in given else currency_risk(assets, rules),
    }
    for name, up in (("interest_up", True), ("interest_down", False)):
        curve = market.shocked(rules, up)
        gross[name] = assets.total - assets.on(curve).total + guaranteed_change(covers, market.curve, curve)
    net = {}
    for name in gross:
        gross[name] += total_charge(covers, name)[0]
        net[name] = gross[name] - absorbed_by_bonuses(covers, name, market, rules)
    gross, net = ({name: max(0.0, loss) for name, loss in losses.items()} for losses in (gross, net))
    up = (net["interest_up"], gross["interest_up"]) > (net["interest_down"], gross["interest_down"])
    return _aggregated(gross, up, rules), _aggregated(net, up, rules)


def guaranteed_change(covers: Sequence[Cover], before: Curve, after: Curve) -> float:
    return sum(cover.guaranteed.value(after) - cover.guaranteed.value(before) for cover in covers)


def absorbed_by_bonuses(covers: Sequence[Cover], shock: str, market: Market, rules: Rules) -> float:
    """What the value of future bonuses falls by. Those of the annuities follow interest rates alone."""
    absorbed = sum(float(cover.absorbed[shock][0]) for cover in covers if shock in cover.absorbed)
    if shock.startswith("interest") and (sharing := [cover for cover in covers if cover.profit_sharing]):
        before, after = market.curve, market.shocked(rules, shock == "interest_up")
        absorbed += sum(cover.bonuses(before).value(before) - cover.bonuses(after).value(after) for cover in sharing)
    return absorbed


def _aggregated(losses: Charges, up: bool, rules: Rules) -> Charges:
    first, second = EQUITIES
    charges = {name: losses[name] for name in ("property", "spread", "concentration", "currency")} | {
        "interest": losses["interest_up" if up else "interest_down"],
        "equity": aggregate({kind: losses[kind] for kind in EQUITIES}, {first: {second: rules["equity_correlation"]}}),
    }
    with_shares = rules["interest_correlation_down"]
    falling = {"equity": with_shares, "property": with_shares, "spread": rules["interest_spread_correlation_down"]}
    correlations = rules.value("market_correlations") | {"interest": {} if up else falling}
    return losses | charges | {"market": aggregate(charges, correlations)}
