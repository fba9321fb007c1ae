"""The Python peers on our inputs: peers.py NAME FILE prints the CPU seconds and the answer.

It runs in an environment of its own, since lifelines needs an older pandas.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

LAPSE, INTEREST = 0.03, 0.03


def timed(work):
    start = time.process_time()
    answer = work()
    print(time.process_time() - start, answer)


def lifelines(lives):
    from lifelines import KaplanMeierFitter

    timed(lambda: KaplanMeierFitter().fit(lives["exit"], lives["died"], entry=lives["entry"]).predict(85))


def heavylight(loans):
    from heavylight import Model

    q, age, term = loans.pop("q").dropna().to_numpy(), loans["age"].to_numpy(), loans["term_months"].to_numpy()
    principal, rate = loans["principal"].to_numpy(), loans["loan_rate"].to_numpy() / 12
    instalment, premium = (
        principal * rate / (1 - (1 + rate) ** -term),
        principal * loans["premium_rate"].to_numpy() / 12,
    )

    class Cover(Model):
        def owed(self, t):
            return self.owed(t - 1) * (1 + rate) - instalment if t else principal

        def deaths(self, t):
            yearly = q[age + t // 12]
            return self.in_force(t) * yearly / (12 - yearly * (t % 12))

        def in_force(self, t):
            if not t:
                return np.ones(len(age))
            return (self.in_force(t - 1) - self.deaths(t - 1)) * (1 - LAPSE) ** (1 / 12) * (t < term)

        def value(self, t):
            claims = self.deaths(t) * self.owed(t) * (1 + INTEREST) ** (-0.5 / 12)
            return (claims - self.in_force(t) * premium) * (1 + INTEREST) ** (-t / 12)

    timed(lambda: Cover(proj_len=int(term.max())).value.sum().sum())


def lifelib(loans):
    """BasicTerm_M, with our decreasing sum insured, our premium and our rates."""
    import lifelib
    import modelx

    space = modelx.read_model(Path(lifelib.__file__).parent / "libraries/basiclife/BasicTerm_M").Projection
    q, rate = loans.pop("q").dropna(), loans["loan_rate"] / 12
    space.model_point_table = loans.assign(
        age_at_entry=loans["age"],
        policy_term=loans["term_months"] // 12,
        instalment=loans["principal"] * rate / (1 - (1 + rate) ** -loans["term_months"]),
    )
    space.mort_table = pd.DataFrame({str(year): q for year in range(6)})
    space.disc_rate_ann = pd.Series(INTEREST, range(151))
    space.lapse_rate.formula = f"lambda t: {LAPSE}"
    space.mort_rate_mth.formula = "lambda t: mort_rate(t) / (12 - mort_rate(t) * (t % 12))"
    space.premium_pp.formula = "lambda: model_point().principal * model_point().premium_rate / 12"
    space.claim_pp.formula = (
        "lambda t: claim_pp(t - 1) * (1 + model_point().loan_rate / 12) - model_point().instalment"
        " if t else model_point().principal"
    )
    timed(lambda: (space.pv_claims() * (1 + INTEREST) ** (-0.5 / 12) - space.pv_premiums()).sum())


if __name__ == "__main__":
    globals()[sys.argv[1]](pd.read_csv(sys.argv[2]))
