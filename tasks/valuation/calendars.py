"""What hangs on dates: annuities that have none of their own, and a swap's fixed leg."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.liabilities.cohorts import ended
from orsaflow.actuarial.liabilities.instalments import at_the_other_extreme, undated
from orsaflow.actuarial.liabilities.valuation import book_value
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.errors import name_lines, warn
from orsaflow.plans.books import AnnuityPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.sentences import say
from orsaflow.tasks.valuation.books import ValuedBook

MATERIAL = 0.001  # of the best estimate, which is about a point of the ratio
USUAL_FIXED_LEG = (0.85, 1.2)  # its value over that of the payments swapped
SHORT_FIXED_LEG = 0.005  # of the payments swapped, by value, that may fall after its last year


@step("Check the annuities' calendars")
def check_calendars(plan: AnnuityPlan, policies: pd.DataFrame, valued: ValuedBook, insurer: Insurer) -> Tables:
    if (dateless := undated(policies)).any():
        _warn_of_undated(plan, policies[dateless], valued, valued.valuation.best_estimate[dateless])
    cession, curve = insurer.portfolio.cession, valued.curve
    if not cession.swapped.any():
        return results()
    swapped = valued.book.with_bonuses(valued.valuation.payments, curve) * cession.swapped
    if cession.in_force and swapped.value(curve):
        _warn_of_mismatch(cession.fixed_leg.values(curve), swapped.values(curve))
    days, amounts = cession.fixed_leg.by_day(plan.day)
    return results(swap_fixed_leg=pd.DataFrame({"date": days, "amount": amounts}))


def _warn_of_undated(plan: AnnuityPlan, policies: pd.DataFrame, valued: ValuedBook, as_valued: np.ndarray) -> None:
    moved = plan.book(at_the_other_extreme(policies, plan.day))
    change = book_value(moved, ended(moved.cohorts.rates(valued.basis)), valued.curve) - as_valued
    higher, lower, whole = (
        np.maximum(change, 0).sum(),
        np.maximum(-change, 0).sum(),
        valued.valuation.best_estimate.sum(),
    )
    if whole and max(higher, lower) > 1e-9 * whole:
        message = say(
            "annuities-undated",
            "{file}, {lines}: with no start_date or next_payment_date, instalments are counted from the valuation "
            "date. On their own dates, the annuities' best estimate could be higher by up to {higher:money} "
            "({up:.1%}), or lower by up to {lower:money} ({down:.1%}). Give next_payment_date.",
            file=plan.file,
            lines=name_lines(policies["line"].tolist()),
            higher=higher,
            up=higher / whole,
            lower=lower,
            down=lower / whole,
        )
        warn(message, first_page=bool(max(higher, lower) > MATERIAL * whole))


def _warn_of_mismatch(fixed: np.ndarray, swapped: np.ndarray) -> None:
    """Both are today's values, by year."""
    ratio = fixed.sum() / swapped.sum()
    if not USUAL_FIXED_LEG[0] <= ratio <= USUAL_FIXED_LEG[1]:
        message = say(
            "swap-off-market",
            "The swap's fixed leg is worth {ratio:.0%} of the payments that it is exchanged for, and the difference, "
            "{difference:money}, counts in the net best estimate. Check that fixed_leg gives the whole amount due on "
            "each date, and that share is the part of today's book that the swap covers.",
            ratio=ratio,
            difference=fixed.sum() - swapped.sum(),
        )
        warn(message, first_page=True)
    years = int(np.flatnonzero(fixed).max(initial=-1)) + 1
    if (free := swapped[years:].sum()) > SHORT_FIXED_LEG * swapped.sum():
        message = say(
            "swap-leg-short",
            "The swap's fixed leg stops after {years} years, and its cover is taken to go on for life. If the swap "
            "ends there, the net best estimate is too low by {free:money}, and the longevity charge is too low as"
            " well.",
            years=years,
            free=free,
        )
        warn(message, first_page=True)
