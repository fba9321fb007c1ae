"""The steps of the year-on-year bridge."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orsaflow.actuarial.dates import years_after
from orsaflow.actuarial.liabilities.portfolio import ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.orsa.projection import Plan, project
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.market import Market
from orsaflow.actuarial.solvency.rules import Rules, in_force
from orsaflow.errors import OrsaflowError, warn
from orsaflow.plans.books import insurer_of
from orsaflow.plans.job import Job
from orsaflow.plans.preflight import Bases, Inputs
from orsaflow.runtime.step import step
from orsaflow.schemas.results.orsa import BRIDGE
from orsaflow.schemas.study import Study

ITEMS = ("best_estimate", "scr")


def years_between(before: Study, after: Study) -> int:
    if not (before.books and after.books):
        raise OrsaflowError("A bridge needs annuities or loans in both runs.")
    years = float(years_after(before.valuation_date, np.array([after.valuation_date]))[0])
    if years < 0:
        raise OrsaflowError("A bridge goes forward in time. Name the earlier run first.")
    if years % 1:
        warn("The valuation dates are not whole years apart. The months left over count under data, not under time.")
    return int(years)


@step("Roll the earlier curve forward")
def expected_curve(before: Job, opening: Insurer, years: int) -> Market:
    return opening.under(_leading(before, opening)).market.later(years)


@step("Put the earlier tables on the later books")
def earlier_tables(before: Job, old: Inputs, after: Job, new: Inputs) -> Bases:
    """By book. A book or a sex that the earlier run did not have keeps its own table, and so counts under data."""
    earlier = {book: old.bases[before.study.basis_key(book)] for book in before.study.books}
    return {book: {**new.bases[after.study.basis_key(book)], **earlier.get(book, {})} for book in after.study.books}


@step("Draw up the later books on the earlier curve")
def on_expected_curve(
    after: Job,
    annuities: ValuedAnnuities | None,
    loans: ValuedLoans | None,
    assets: pd.DataFrame | None,
    market: Market,
) -> Insurer:
    return replace(insurer_of(after, annuities, loans, assets, market), extrapolation=None)


@step("Tabulate the bridge")
def tabulate_bridge(
    before: Job, after: Job, years: int, opening: Insurer, data: Insurer, mortality: Insurer, closing: Insurer
) -> pd.DataFrame:
    old, new = _leading(before, opening), _leading(after, closing)
    aged = project(replace(opening, rules=(old,)), Plan(before.study.valuation_date, years), Stress())
    positions = {
        "opening": opening.position(old),
        "time": {item: float(aged[item].iloc[-1]) for item in ITEMS},
        "data": data.position(old),
        "mortality": mortality.position(old),
        "curve": closing.position(old),
        "rules": closing.position(new),
    }
    steps = pd.DataFrame(list(positions.values()), columns=list(ITEMS))
    return BRIDGE.validate(steps.join(steps.diff().add_suffix("_change")).assign(step=list(positions)))


def _leading(job: Job, insurer: Insurer) -> Rules:
    return in_force(insurer.rules, job.study.valuation_date)
