"""Reverse stress tests: the least shock of one kind at which eligible own funds equal the SCR."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import islice
from typing import Any

from scipy.optimize import brentq

from orsaflow.actuarial.orsa.accounts import Accounts
from orsaflow.actuarial.orsa.plan import Plan
from orsaflow.actuarial.orsa.projection import Projector
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer

# By column of the results: the stress's key, its sign, and the sizes that are tried in turn.
SEARCHES = {
    "longevity_shock": ("longevity", 1, (0.5, 0.999)),
    "rates_down": ("rates", -1, (0.02, 0.05)),
    "rates_up": ("rates", 1, (0.02, 0.05)),
    "equity": ("equity", 1, (0.5, 1.0)),
    "spread": ("spread", 1, (0.05, 0.2)),
    "sovereign_spread": ("sovereign_spread", 1, (0.05, 0.2)),
}
TOLERANCE = 2e-4  # as a share of the largest size
Surplus = Callable[[float, int], float]  # by size of the shock, and year


def breaking_shocks(insurer: Insurer, plan: Plan, kinds: Iterable[str]) -> dict[str, dict[str, float | None]]:
    """By kind, for `today` and for the `plan` in any of its years. None if no size up to the largest does it."""
    projector = Projector(insurer, plan.unmanaged())

    @cache
    def projection(stress: Stress) -> tuple[list[Accounts], Iterator[Accounts]]:
        """The years so far, and the others: none is projected until it is asked for."""
        return [], projector.years(stress)

    def search(key: str, sign: int, sizes: Sequence[float]) -> dict[str, float | None]:
        def surplus(size: float, year: int) -> float:
            shock: dict[str, Any] = {key: sign * size}
            years, later = projection(Stress(**shock))
            years += islice(later, max(0, year + 1 - len(years)))
            return years[year].surplus(1)

        whole = _least(surplus, range(plan.years + 1), sizes)
        # If no year breaks, nor does today.
        return {"today": None if whole is None else _least(surplus, range(1), sizes), "plan": whole}

    return {kind: search(*SEARCHES[kind]) for kind in kinds}


def _least(surplus: Surplus, years: range, sizes: Sequence[float]) -> float | None:
    if any(surplus(0, year) <= 0 for year in years):
        return 0.0
    for low, high in zip((0, *sizes), sizes, strict=False):
        if broken := [year for year in years if surplus(high, year) <= 0]:
            while broken:
                # The year that looks like breaking first is solved alone, and the others are then checked.
                first = min(broken, key=lambda year: surplus(low, year) / (surplus(low, year) - surplus(high, year)))
                high = float(brentq(surplus, low, high, args=(first,), xtol=TOLERANCE * sizes[-1]))
                broken = [year for year in broken if year != first and surplus(high, year) < 0]
            return high
    return None
