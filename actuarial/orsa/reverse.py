"""The reverse stress test."""

from dataclasses import replace

from scipy.interpolate import BarycentricInterpolator
from scipy.optimize import brentq

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.orsa.projection import Plan, project
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.errors import ConvergenceError

BRACKETS = (0.3, 0.999)
TOLERANCE = 1e-4  # on the cut
MOST_TRIALS = 30


def breaking_shocks(insurer: Insurer, plan: Plan) -> dict[str, float | None]:
    """The cut in annuitants' q at which own funds equal the SCR: today, and in the plan's worst year.

    No dividend is paid, since one could take the ratio to 100% by itself.
    """
    plan = replace(plan, dividends=(0,), payout=0)

    tried: dict[float, Floats] = {}

    def surplus(cut: float) -> Floats:
        if cut not in tried:
            years = project(insurer, plan, Stress(longevity=cut))
            tried[cut] = (years["own_funds"] - years["scr"]).to_numpy()
        return tried[cut]

    def root(years: slice) -> float | None:
        """Each trial values the whole book, so the next one comes from a polynomial through the nearest few."""
        if surplus(0)[years].min() <= 0:
            return 0.0
        if not (cut := next((cut for cut in BRACKETS if surplus(cut)[years].min() <= 0), 0.0)):
            return None
        for _ in range(MOST_TRIALS):
            high = min(own for own in tried if tried[own][years].min() <= 0)
            low = max(own for own in tried if own < high)
            nodes = sorted(tried, key=lambda own: (own not in (low, high), abs(own - cut)))[:4]
            guess = BarycentricInterpolator(nodes, [tried[own][years] for own in nodes], rng=0)
            previous, cut = cut, float(brentq(lambda own, guess=guess: guess(own).min(), low, high))
            if abs(cut - previous) < TOLERANCE:
                return cut
            surplus(cut)
        raise ConvergenceError("The reverse stress test does not converge. Set orsa.reverse_stress = false.")

    return {"today": root(slice(1)), "plan": root(slice(None))}
