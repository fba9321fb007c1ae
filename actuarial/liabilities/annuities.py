"""An annuity book, as streams of payments and expenses."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.dates import age_at
from orsaflow.actuarial.liabilities.cash_flows import CashFlows
from orsaflow.actuarial.liabilities.cohorts import Basis, Cohorts, Gap, years_known
from orsaflow.actuarial.liabilities.instalments import ROUNDING, Instalments
from orsaflow.actuarial.liabilities.profit_sharing import ProfitSharing
from orsaflow.actuarial.liabilities.streams import Discount, Streams


@dataclass(frozen=True)
class AnnuityBook:
    """A reversion at rate r pays r while the spouse lives, less r while both do: three streams in all."""

    cohorts: Cohorts
    age: Ints  # of each policy's annuitant, last birthday
    one_life: Streams
    two_lives: Streams
    expense_inflation: float
    expense_loading: float = 0  # a share of each payment
    revisable_share: float = 0
    profit_sharing: ProfitSharing | None = None

    @classmethod
    def from_frame(
        cls, policies: pd.DataFrame, valuation: date, annual_expense: float = 0, expense_inflation: float = 0
    ) -> Self:
        """From a frame with every column of the `annuities` schema."""
        count = len(policies)
        reversion = policies["reversion_rate"].to_numpy(np.float64)
        couples = np.flatnonzero(reversion > 0)
        born = pd.concat([policies["birth_date"], policies["spouse_birth_date"].iloc[couples]])
        sex = pd.concat([policies["sex"], policies["spouse_sex"].iloc[couples]])
        exact_age = age_at(born, valuation)
        age = exact_age.astype(np.int64)
        cohorts, cohort = Cohorts.of(sex, born.dt.year, age)

        terms = _payments(policies, valuation)
        share = reversion
        policy = np.arange(count)
        if annual_expense:
            expenses = _expenses(policies, valuation, annual_expense, expense_inflation)
            terms = {name: np.concatenate([terms[name], expenses[name]]) for name in terms}
            share, policy = np.r_[reversion, np.ceil(reversion)], np.r_[policy, policy]

        def streams(rows: Ints, lives: Ints, multiple: Floats) -> Streams:
            group_terms = {name: values[rows] for name, values in terms.items()}
            group_terms["amount"] = group_terms["amount"] * multiple
            return Streams(policy=policy[rows], cohort=cohort[lives], fraction=(exact_age - age)[lives], **group_terms)

        reverts = np.flatnonzero(share > 0)
        spouse = count + np.searchsorted(couples, policy[reverts])
        one_life = streams(
            np.r_[np.arange(len(policy)), reverts],
            np.r_[policy, spouse][:, None],
            np.r_[np.ones(len(policy)), share[reverts]],
        )
        two_lives = streams(reverts, np.c_[policy[reverts], spouse], -share[reverts])
        return cls(cohorts, age[:count], one_life, two_lives, expense_inflation)

    def guaranteed(self) -> Self:
        """Its payments alone, with no bonus: what a statutory reserve values."""
        one, two = (streams.take(~streams.is_expense) for streams in (self.one_life, self.two_lives))
        return replace(self, one_life=one, two_lives=two, profit_sharing=None)

    def with_bonuses(self, payments: CashFlows, curve: Curve) -> CashFlows:
        return payments * self.profit_sharing.multiples(curve, payments.times) if self.profit_sharing else payments

    def discount(self, curve: Curve, batch: Streams) -> Discount:
        """What 1 of a batch costs today: a payment earns its bonuses, and bears its loading."""
        if batch.is_expense[0]:
            return curve.discount
        sharing = self.profit_sharing
        return lambda times: (
            curve.discount(times) * (1 + self.expense_loading) * (sharing.multiples(curve, times) if sharing else 1)
        )

    def gaps(self, basis: Basis) -> list[Gap]:
        """Where the basis lacks a rate that a payment needs."""
        streams = self.one_life
        cohort = streams.cohort[:, 0]
        known = years_known(self.cohorts.rates(basis))[cohort]
        last_date = (streams.end_period - 1 + streams.phase) / streams.frequency
        short = (streams.end_period > streams.first_period) & (
            (streams.fraction[:, 0] + last_date > known + ROUNDING) | (known == 0)
        )
        # Each policy's annuitant comes before its spouse, for payments and for expenses alike.
        spouse: Flags = pd.DataFrame({"p": streams.policy, "e": streams.is_expense}).duplicated().to_numpy()
        return self.cohorts.gaps(streams.policy[short], cohort[short], known[short], spouse[short])

    def rates(self, basis: Basis) -> Floats:
        """The book's best-estimate surface, `q[j, cohort]`."""
        return self.cohorts.whole_rates(basis, self.gaps(basis))


def _payments(policies: pd.DataFrame, valuation: date) -> dict[str, np.ndarray]:
    return vars(Instalments.of(policies, valuation)) | {
        "amount": policies["annual_amount"].to_numpy(np.float64),
        "growth": policies["indexation"].to_numpy(np.float64),
        "is_expense": np.zeros(len(policies), bool),
    }


def _expenses(policies: pd.DataFrame, valuation: date, amount: float, inflation: float) -> dict[str, np.ndarray]:
    """Expenses are a yearly annuity in arrears from the valuation date, which runs during a deferment too."""
    as_annuities = policies[["end_date"]].assign(
        annual_amount=amount, indexation=inflation, payments_per_year=1, timing="arrears"
    )
    return _payments(as_annuities, valuation) | {"is_expense": np.ones(len(policies), bool)}
