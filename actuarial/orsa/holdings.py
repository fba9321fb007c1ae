"""Holdings as they age, and as new ones join them."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.assets import BONDS, Assets
from orsaflow.actuarial.curve import Curve

_BY_FLOW = ("owner", "times", "amounts")
_ROUNDING = 1e-9  # keeps a payment on an anniversary in the year that it closes


def revalued(assets: Assets, old: Curve, new: Curve, widening: Floats | float = 0) -> Assets:
    """At constant spreads, or wider ones."""
    return _with_durations(assets.on(new, widening), new, assets, old)


def a_year_on(assets: Assets, curve: Curve) -> tuple[Assets, Floats]:
    """On the forward curve, and what each holding has paid. A payment earns the forward rate from its own date."""
    due, later, growth = assets.times <= 1 + _ROUNDING, curve.later(1), 1 / curve.discount(1)
    paid = np.bincount(assets.owner[due], assets.amounts[due] * curve.discount(assets.times[due]), len(assets.kind))
    aged = replace(
        assets,
        value=assets.value * growth,
        owner=assets.owner[~due],
        times=assets.times[~due] - 1,
        amounts=assets.amounts[~due],
    )
    return _with_durations(aged.on(later), later, assets, curve), paid * growth


def mean_maturity(assets: Assets) -> float:
    """Of the bonds, by market value; at least a year."""
    bonds = assets.worth(*BONDS)
    return max(1.0, float(_maturities(assets) @ assets.value) / bonds) if bonds else 1.0


def new_issues(assets: Assets, maturity: float) -> Assets:
    """Today's bonds issued afresh: one for each kind, rating and name, with their value, coupon and spread."""
    bonds = np.flatnonzero(assets.among(*BONDS) & (assets.value > 0))
    columns = _by_holding(assets)
    labels = pd.DataFrame({name: column[bonds] for name, column in columns.items() if column.dtype.kind != "f"})
    group = np.asarray(labels.groupby(list(labels), dropna=False).ngroup(), np.int64)
    first = bonds[np.unique(group, return_index=True)[1]]

    def mean(values: Floats, weights: Floats) -> Floats:
        """That of all the bonds stands in for a group with no weight."""
        total, weight = np.bincount(group, (values * weights)[bonds]), np.bincount(group, weights[bonds])
        return np.where(weight > 0, _ratio(total, weight), total.sum() / (weight.sum() or 1))

    # A bond that is about to mature says little of its issuer's spread, and nothing of its coupon.
    years_to_run = _maturities(assets)
    spread = mean(assets.spread, assets.value * years_to_run)
    coupon = mean(_coupons(assets), assets.value * (years_to_run > 1 + _ROUNDING))
    years_before = np.arange(np.ceil(maturity - _ROUNDING))
    owner: Ints = np.repeat(np.arange(len(first)), len(years_before))
    by_holding: dict[str, Any] = {name: column[first] for name, column in columns.items()}
    by_holding |= {"value": np.bincount(group, assets.value[bonds]), "spread": spread}
    amounts = coupon[owner] + np.tile(years_before == 0, len(first))
    return replace(
        assets, **by_holding, owner=owner, times=np.tile(maturity - years_before, len(first)), amounts=amounts
    )


def with_bought(assets: Assets, bonds: Assets, total: float, curve: Curve) -> Assets:
    """With new bonds for a total, in the proportions of their values."""
    bought = bonds.rebalanced(total, curve)
    bought = replace(bought, duration=_durations(bought, curve), owner=bought.owner + len(assets.kind))
    names = [*_by_holding(assets), *_BY_FLOW]
    joined: dict[str, Any] = {name: np.concatenate([getattr(assets, name), getattr(bought, name)]) for name in names}
    return replace(assets, **joined)


def _by_holding(assets: Assets) -> dict[str, np.ndarray]:
    columns = {field.name: getattr(assets, field.name) for field in fields(assets) if field.name not in _BY_FLOW}
    return {name: column for name, column in columns.items() if isinstance(column, np.ndarray)}


def _maturities(assets: Assets) -> Floats:
    last = np.zeros(len(assets.kind))
    np.maximum.at(last, assets.owner, assets.times)
    return last


def _coupons(assets: Assets) -> Floats:
    """The least payment is a coupon, and the greatest has the principal too. A single payment shows no coupon."""
    least, greatest = np.full(len(assets.kind), np.inf), np.zeros(len(assets.kind))
    np.minimum.at(least, assets.owner, assets.amounts)
    np.maximum.at(greatest, assets.owner, assets.amounts)
    return _ratio(least, greatest - least)


def _durations(assets: Assets, curve: Curve) -> Floats:
    growth = 1 + curve.spot(assets.times) + assets.spread[assets.owner]
    sensitivity = assets.amounts * assets.times * growth ** (-assets.times - 1)
    return _ratio(np.bincount(assets.owner, sensitivity, len(assets.kind)), assets.value)


def _with_durations(assets: Assets, curve: Curve, before: Assets, curve_before: Curve) -> Assets:
    """A duration that the file gave moves in proportion to the one that the cash flows have."""
    change = _ratio(_durations(assets, curve), _durations(before, curve_before))
    return replace(assets, duration=before.duration * change)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0))
