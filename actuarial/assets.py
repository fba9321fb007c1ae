"""The assets. A bond keeps the constant spread over the curve that gives its market value."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.dates import years_after

SOVEREIGN_BONDS = ("government_bond", "other_government_bond")  # of Member States, and of others
CORPORATE_BONDS = ("corporate_bond", "covered_bond")
BONDS = (*SOVEREIGN_BONDS, *CORPORATE_BONDS)
EQUITIES = ("equity_type_1", "equity_type_2")
UNRATED = 7  # after the credit steps 0 to 6
SPREADS = (-0.5, 10.0)  # the search stops at these


@dataclass(frozen=True)
class Assets:
    kind: NDArray[np.str_]
    value: Floats
    credit_step: Ints
    duration: Floats  # modified; 0 unless a bond
    spread: Floats
    owner: Ints  # for each cash flow of a bond, its holding
    times: Floats
    amounts: Floats
    issuer: NDArray[np.str_]  # by holding, one spelling for each; blank for a holding taken as diversified
    currency: NDArray[np.str_]  # by holding; blank for the firm's own

    @classmethod
    def from_frame(cls, holdings: pd.DataFrame, valuation: date, curve: Curve, home_currency: str = "EUR") -> Self:
        """From a frame with every column of the `assets` schema.

        A bond is the zero-coupon of its duration if it has no maturity, or if only a missing coupon can explain
        that duration. One with no nominal has no spread.
        """
        kind, value = holdings["kind"].to_numpy(str), holdings["market_value"].to_numpy(np.float64)
        given_duration = holdings["modified_duration"].to_numpy(np.float64)
        bond, dated = np.isin(kind, BONDS), holdings["maturity_date"].notna().to_numpy()
        maturity = np.zeros(len(kind))
        maturity[bond & dated] = years_after(valuation, holdings["maturity_date"][bond & dated])
        dated = dated & ~(holdings["coupon_rate"].isna().to_numpy() & (given_duration < 0.9 * maturity))
        duration = np.maximum(given_duration[bond & ~dated], 1e-6)
        maturity[bond & ~dated] = duration * (1 + curve.spot(duration))
        coupon = np.where(dated, holdings["coupon_rate"].fillna(0), 0)

        count = np.where(coupon > 0, np.ceil(maturity - 1e-9), bond).astype(np.int64) * bond
        owner = np.repeat(np.arange(len(kind)), count)
        years_before = np.arange(len(owner)) - (np.cumsum(count) - count)[owner]
        times, per_unit = maturity[owner] - years_before, coupon[owner] + (years_before == 0)
        price = np.bincount(owner, per_unit * curve.discount(times), len(kind))
        implied = np.divide(value, price, out=np.zeros(len(kind)), where=bond)
        nominal = np.where(dated & holdings["nominal"].notna() & (value > 0), holdings["nominal"], implied)

        step = holdings["credit_step"].fillna(UNRATED).to_numpy(np.int64)
        zeros = np.zeros(len(kind))
        issuer = holdings["issuer"].fillna("").to_numpy(str)
        currency = holdings["currency"].fillna("").replace(home_currency, "").to_numpy(str)
        amounts = per_unit * nominal[owner]
        assets = cls(kind, value, step, zeros, zeros, owner, times, amounts, issuer, currency).at_market(curve)
        bond_duration = np.bincount(owner, assets.flow_values(curve) * times / assets._growth(curve), len(kind))
        bond_duration = np.divide(bond_duration, value, out=zeros.copy(), where=value > 0)
        return replace(assets, duration=np.where(bond & ~np.isnan(given_duration), given_duration, bond_duration))

    @property
    def total(self) -> float:
        return float(self.value.sum())

    @property
    def at_bank(self) -> Flags:
        return np.asarray((self.kind == "cash") & (self.issuer != ""))

    def among(self, *kinds: str) -> Flags:
        return np.isin(self.kind, kinds)

    def worth(self, *kinds: str) -> float:
        return float(self.value[self.among(*kinds)].sum())

    def flow_values(self, curve: Curve) -> Floats:
        """Today's value of each of the bonds' cash flows."""
        return np.asarray(self.amounts * self._growth(curve) ** -self.times)

    def on(self, curve: Curve, widening: ArrayLike = 0) -> Self:
        """Revalued on another curve. Only bonds move."""
        wider = replace(self, spread=self.spread + np.asarray(widening))
        bonds = np.bincount(self.owner, wider.flow_values(curve), len(self.kind))
        return replace(wider, value=np.where(self.among(*BONDS), bonds, self.value))

    def scaled(self, factor: ArrayLike) -> Self:
        """By a number, or by one for each holding."""
        factors = np.broadcast_to(np.asarray(factor, np.float64), self.value.shape)
        return replace(self, value=self.value * factors, amounts=self.amounts * factors[self.owner])

    def rebalanced(self, total: float, curve: Curve) -> Self:
        """Holdings of the same mix and maturities, bought for a total on another curve."""
        moved = self.on(curve)
        wanted = self.value * (max(total, 0) / self.total if self.total else 0)
        return moved.scaled(np.divide(wanted, moved.value, out=np.zeros(len(wanted)), where=moved.value > 0))

    def _growth(self, curve: Curve) -> Floats:
        return np.asarray(1 + curve.spot(self.times) + self.spread[self.owner])

    def at_market(self, curve: Curve) -> Self:
        """With the spreads that give each bond its value on a curve, found by bisection."""
        low, high = (np.full(len(self.kind), bound) for bound in SPREADS)
        growth = 1 + curve.spot(self.times)
        for _ in range(60):
            middle = (low + high) / 2
            price = np.bincount(self.owner, self.amounts * (growth + middle[self.owner]) ** -self.times, len(low))
            low, high = np.where(price > self.value, middle, low), np.where(price > self.value, high, middle)
        solved = replace(self, spread=np.where(self.among(*BONDS) & (self.value > 0), low, 0))
        # At a bound of the search, as for a bond days from its maturity, the amounts make up the rest.
        values = solved.on(curve).value
        rest = np.divide(self.value, values, out=np.ones(len(low)), where=values > 0)
        return replace(solved, amounts=self.amounts * rest[self.owner])
