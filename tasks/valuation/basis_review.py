"""What is wrong with a basis for life annuities, by whatever route its tables came."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.tables.annuity_values import YEARS_AHEAD, annuities, future_improvement, with_improvement
from orsaflow.errors import warn
from orsaflow.plans.bases import BasisPlan
from orsaflow.runtime.step import step
from orsaflow.sentences import say

NO_TREND = 0.001  # a year
USUAL_IMPROVEMENT = 0.015
SELECTION = 0.1  # a cut in q, to show what is at stake


@step("Review {plan.key} for life annuities")
def review_basis(plan: BasisPlan, basis: Basis, policies: pd.DataFrame, curve: Curve) -> None:
    """A table impact values no figure that is signed, so its warnings stay off the first page."""
    signed = not plan.key.startswith("table_impact.")
    discount, lives = curve.discount(YEARS_AHEAD[:, 0] + 1.0), _lives(policies)
    for sex, amounts in lives.groupby("sex"):
        table, born, weights = basis[str(sex)], amounts["born"].to_numpy(), amounts["amount"].to_numpy()
        q = table.ahead(born, plan.year - born)
        if not (value := annuities(q, discount) @ weights):
            continue
        names = {"key": plan.key, "sex": sex, "table": table.name}
        if future_improvement(table, born, plan.year - born, weights) < NO_TREND:
            message = say(
                "basis-no-trend",
                "Under {key}, {sex} life annuities are valued on {table}, which has no trend at their ages, and so "
                "are understated. An improvement of {rate:.1%} a year from now on would add about {rise:.1%} to them. "
                "Give improvement and base_year, or a generational table.",
                **names,
                rate=USUAL_IMPROVEMENT,
                rise=annuities(with_improvement(q, USUAL_IMPROVEMENT), discount) @ weights / value - 1,
            )
            warn(message, first_page=signed)
        if sex in plan.on_forecast:
            message = say(
                "basis-national",
                "Under {key}, {sex} life annuities are valued on {table}, at {factor:.0%} of the nation's rates. It "
                "knows nothing of annuitants, who live longer: each cut of {cut:.0%} in q adds about {rise:.1%}. Take "
                'the level from an experience or an annuitant table, with improvement = "forecast".',
                **names,
                factor=plan.factor,
                cut=SELECTION,
                rise=annuities(np.where(q == 1, 1, q * (1 - SELECTION)), discount) @ weights / value - 1,
            )
            warn(message, first_page=signed)
    tables = list(basis.values())
    alike = len(tables) == 2 and np.array_equal(tables[0].q, tables[1].q, equal_nan=True)
    if len(lives) and (alike or any(table.unisex for table in tables)):
        message = say(
            "basis-unisex",
            "Under {key}, one table serves both sexes, though the book gives each life's: women have {share:.0%} of "
            "the life annuities. The value is too low if the table has more men in it than the book, and too high if "
            "fewer. Give each sex its own.",
            key=plan.key,
            share=lives["amount"][lives["sex"] == "female"].sum() / lives["amount"].sum(),
        )
        warn(message, first_page=signed)


def _lives(policies: pd.DataFrame) -> pd.DataFrame:
    """The amounts that are paid for life, by sex and year of birth; reversions too."""
    for_life = policies[policies["end_date"].isna()]
    amount = for_life["annual_amount"]
    parts = [
        pd.DataFrame({"sex": for_life[f"{who}sex"], "born": for_life[f"{who}birth_date"].dt.year, "amount": paid})
        for who, paid in (("", amount), ("spouse_", amount * for_life["reversion_rate"]))
    ]
    lives = pd.concat([part[part["amount"] > 0] for part in parts]).astype({"born": int, "sex": str})
    return lives.groupby(["sex", "born"], as_index=False)[["amount"]].sum()
