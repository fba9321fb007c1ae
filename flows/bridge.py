"""From one run's best estimate and SCR to a later one's, a cause at a time."""

from dataclasses import replace

import pandas as pd

from orsaflow.flows.balance_sheet import value_books
from orsaflow.flows.calculation import fit_mortality
from orsaflow.plans.job import Job
from orsaflow.plans.preflight import Inputs
from orsaflow.tasks import bridge, solvency, valuation


def year_on_year(before: Job, after: Job) -> pd.DataFrame:
    """A row for the opening position and for each step: time, data, mortality, curve, rules."""
    years = bridge.years_between(before.study, after.study)
    (before, old, *_), (after, new, *_) = fit_mortality(before), fit_mortality(after)
    opening, closing = _insurer(before, old), _insurer(after, new)
    expected = bridge.expected_curve(before, opening, years)
    tables = bridge.earlier_tables(before, old, after, new)
    annuities = loans = None
    if new.annuities is not None:
        annuities = valuation.value_annuities(after, new.annuities, tables["annuities"], expected.curve, "basis")
    if new.loans is not None:
        loans = valuation.value_loans(after, new.loans, tables["loans"], expected.curve, "basis")
    data = bridge.on_expected_curve(after, annuities, loans, new.assets, expected)
    on_new_tables = value_books(after, replace(new, curve=expected.curve))
    mortality = bridge.on_expected_curve(after, *on_new_tables, new.assets, expected)
    return bridge.tabulate_bridge(before, after, years, opening, data, mortality, closing)


def _insurer(job: Job, inputs: Inputs) -> solvency.Insurer:
    assert inputs.curve
    return solvency.draw_up(job, *value_books(job, inputs), inputs.assets, inputs.curve)
