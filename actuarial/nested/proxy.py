"""Least-squares Monte Carlo: rough values of a few scenarios on a few paths each, smoothed by a polynomial."""

from itertools import combinations_with_replacement

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.nested.balance_sheet import BalanceSheet
from orsaflow.actuarial.nested.primary import QUIET, Primary
from orsaflow.threads import one_thread

DEGREE = 3
POINTS_PER_TERM = 8
FEWEST_POINTS = 64


def proxy_values(sheet: BalanceSheet, scenarios: Primary) -> Floats:
    """An estimate of `sheet.values` for every scenario, `[part, scenario]`.

    Shares and property need no terms: they act through the assets and the first bonus, which are exact.
    """
    factors, terms = _terms(sheet, scenarios)
    count = min(max(POINTS_PER_TERM * terms.shape[1], FEWEST_POINTS), scenarios.count)
    # Half of the points are the most extreme scenarios, so that the polynomial never has to extrapolate far.
    extreme = np.argsort(-(factors**2).sum(axis=1), kind="stable")[: count // 2]
    points = np.union1d(extreme, np.arange(count // 2))
    tables = sheet.paths.split(len(sheet.paths.blocks))
    quiet = sheet.values(QUIET, [sheet.paths, *tables])
    rough = np.empty((2, len(points)))
    with one_thread():
        flows = sheet.liabilities.after(scenarios.take(points).mortality)
        flows = np.broadcast_to(flows, (2, len(points), flows.shape[2]))
        for number, table in enumerate(tables):
            on_table = slice(number, None, len(tables))
            rough[:, on_table] = sheet.values_of(flows[:, on_table], scenarios.take(points[on_table]), [table])[0]
            # A small table errs in much the same way in every scenario, so its error in a quiet year is taken out.
            rough[:, on_table] -= quiet[1 + number] - quiet[0]
        return np.asarray((terms @ np.linalg.lstsq(terms[points], rough.T, rcond=1e-10)[0]).T)


def _terms(sheet: BalanceSheet, scenarios: Primary) -> tuple[Floats, Floats]:
    """The standardised factors, and the polynomial's terms: all products of the main ones, and the others alone."""
    main, others = [own for own in (scenarios.interest, scenarios.volatility) if own is not None], []
    if scenarios.mortality is not None and sheet.liabilities.mortality:
        main.append(sheet.liabilities.mortality.level(scenarios.mortality))
        others = list(scenarios.mortality.T)
    main, others = ([(own - own.mean()) / own.std() for own in group if np.ptp(own)] for group in (main, others))
    products = (
        np.prod(chosen, axis=0)
        for degree in range(1, DEGREE + 1)
        for chosen in combinations_with_replacement(main, degree)
    )
    ones = np.ones(scenarios.count)
    return np.column_stack([ones, *main]), np.column_stack([ones, *products, *others])
