"""A book's figures by sex and band of ages, before and after reinsurance."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.liabilities.loan_valuation import LoanValuation
from orsaflow.actuarial.liabilities.reinsurance import Cession
from orsaflow.actuarial.liabilities.valuation import EXPENSES, PAYMENTS, Valuation
from orsaflow.actuarial.longevity.views import AGE_BANDS, FEWEST_POLICIES, AgeBands

BORROWER_BANDS = (0, 30, 35, 40, 45, 50, 55, 60)


@dataclass(frozen=True)
class Bands:
    labels: pd.DataFrame  # sex, band_start and policies
    of_policy: Ints

    @classmethod
    def of(cls, sex: NDArray[np.str_], age: Ints, wanted: tuple[int, ...] = AGE_BANDS) -> Self:
        """Where one sex is rare the two go together, so that no band shows an individual."""
        if np.unique(sex, return_counts=True)[1].min() < FEWEST_POLICIES:
            sex = np.full(len(sex), "total")
        labels: list[tuple[str, int]] = []
        of_policy = np.zeros(len(age), np.int64)
        for one_sex in np.unique(sex):
            bands = AgeBands.of(age[sex == one_sex], wanted)
            of_policy[sex == one_sex] = len(labels) + bands.of_policy
            labels += [(str(one_sex), start) for start in bands.starts]
        frame = pd.DataFrame(labels, columns=["sex", "band_start"]).assign(policies=np.bincount(of_policy))
        return cls(frame, of_policy)

    def add_up(self, by_policy: Floats) -> Floats:
        return np.asarray(np.bincount(self.of_policy, by_policy), dtype=np.float64)


def annuities_by_band(valuation: Valuation, cession: Cession, priced_on: Valuation) -> dict[str, Floats]:
    """Both valuations have the bands as their segments. `priced_on` gave a swap its fixed leg."""
    retained, shocked = (
        values[PAYMENTS] @ cession.retained + values[EXPENSES].sum(axis=1)
        for values in (valuation.values, valuation.shocked_values)
    )
    return {
        "best_estimate": retained + priced_on.values[PAYMENTS] @ cession.fixed_share,
        "scr_mortality": np.zeros(len(retained)),
        "scr_longevity": shocked - retained,
    }


def annuity_reserves(at_technical_rate: Valuation, cession: Cession, loading: float) -> Floats:
    """By segment. A swap takes no reserve off the insurer."""
    return np.asarray(at_technical_rate.values[PAYMENTS] @ (cession.retained + cession.swapped + loading))


def loans_by_policy(valuations: list[LoanValuation]) -> dict[str, Floats]:
    """The best estimate of both covers, and the life shocks of the death cover."""
    death = valuations[0].by_policy
    best_estimate = np.sum([each.by_policy["best_estimate"] for each in valuations], axis=0)
    none = np.zeros(len(best_estimate))
    return {"best_estimate": best_estimate} | {f"scr_{own}": death.get(own, none) for own in ("mortality", "longevity")}
