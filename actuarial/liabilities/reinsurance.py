"""Treaties. Each takes its share of what the ones before it leave, and none takes the expenses."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cash_flows import HORIZON, YEARS, CashFlows


@dataclass(frozen=True)
class AnnuityTreaty:
    """The reinsurer pays a share of the actual payments, for the expected ones plus a loading.

    In a swap those are paid as they fall due. Otherwise their value is a single premium.
    """

    name: str
    share: float
    loading: float
    from_year: int = 0
    swap: bool = False
    paid: bool = False  # the single premium has already left the assets
    fixed_leg: CashFlows | None = None  # of a swap in force, in place of today's expected payments and the loading


@dataclass(frozen=True)
class LoanTreaty:
    """A quota share of premiums and claims. The reinsurer gives back a commission on its premiums."""

    share: float = 0
    commission: float = 0


@dataclass(frozen=True)
class Cession:
    """The annuity treaties as priced today. A stress or another table leaves these terms as they are."""

    retained: Floats = field(default_factory=lambda: np.ones(HORIZON))  # share of each year's payments
    swapped: Floats = field(default_factory=lambda: np.zeros(HORIZON))  # share that a swap takes
    fixed_share: Floats = field(default_factory=lambda: np.zeros(HORIZON))  # of their value, for the fixed leg
    fixed_leg: CashFlows = field(default_factory=CashFlows)
    payable: float = 0  # single premiums still due
    single_loadings: float = 0  # the reinsurer's margin in all single premiums
    cost: float = 0  # today's value of every loading and fee, and of what a swap in force has lost or gained
    shares: Mapping[str, Floats] = field(default_factory=dict)  # of each year's payments, by treaty, in order
    paid: float = 0  # single premiums that have left the assets, at what they would cost today
    in_force: bool = False  # the fixed leg was agreed at an earlier date


NO_CESSION = Cession()
NO_LOAN_TREATY = LoanTreaty()


def cede(treaties: Iterable[AnnuityTreaty], expected: CashFlows, curve: Curve) -> Cession:
    retained, (swapped, fixed_share) = np.ones(HORIZON), np.zeros((2, HORIZON))
    payable = paid = single_loadings = cost = 0.0
    shares, fixed_leg, in_force = {}, CashFlows(), False
    for treaty in treaties:
        shares[treaty.name] = taken = retained * treaty.share * (treaty.from_year <= YEARS)
        retained = retained - taken
        value = (expected * taken).value(curve)
        if treaty.swap:
            in_force = in_force or treaty.fixed_leg is not None
            agreed = treaty.fixed_leg or expected * (taken * (1 + treaty.loading))
            fixed_leg, swapped, cost = fixed_leg + agreed, swapped + taken, cost + agreed.value(curve) - value
            fixed_share = fixed_share + taken * (agreed.value(curve) / value if value else 0)
        else:
            cost += treaty.loading * value
            single_loadings += treaty.loading * value
            payable += 0 if treaty.paid else (1 + treaty.loading) * value
            paid += (1 + treaty.loading) * value if treaty.paid else 0
    return Cession(retained, swapped, fixed_share, fixed_leg, payable, single_loadings, cost, shares, paid, in_force)
