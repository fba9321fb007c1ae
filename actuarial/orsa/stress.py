"""A scenario that strikes just after the valuation date, or after one of its anniversaries."""

from dataclasses import dataclass, replace

import numpy as np

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.assets import CORPORATE_BONDS, EQUITIES, SOVEREIGN_BONDS, Assets
from orsaflow.actuarial.liabilities.cover import Cover
from orsaflow.actuarial.tables.table import scale


@dataclass(frozen=True)
class Stress:
    """The keys of a study's stress."""

    longevity: float = 0
    trend: float = 0
    pandemic: float = 0
    mass_lapse: float = 0
    rates: float = 0
    spread: float = 0
    equity: float = 0
    property: float = 0
    sovereign_spread: float = 0
    expenses: float = 0
    inflation: float = 0
    disability: float = 0
    reinsurer_default: float = 0
    after_years: int = 0

    def on_books(self) -> "Stress":
        """Without what moves only the assets."""
        rest = replace(self, spread=0, sovereign_spread=0, equity=0, property=0)
        return rest if rest != Stress(after_years=self.after_years) else Stress()

    def mortality(self, q: Floats, start: int, cohort: Ints, fraction: Floats) -> Floats:
        """`q[j, cohort]` when the stress strikes `start` years after the book's date, which may be before it.

        `cohort` and `fraction` give the part of a year of age that each life has lived.
        """
        if not (self.longevity or self.trend):
            return q
        since = np.arange(len(q))[:, None] - start
        cut = (1 - (1 - self.longevity) * (1.0 - self.trend) ** (since + 1)) * np.ones(q.shape[1]) * (since >= 0)
        if 0 < start < len(q):  # a part of that year of age is over by then
            lives = np.maximum(np.bincount(cohort, minlength=q.shape[1]), 1)
            cut[start] *= 1 - np.bincount(cohort, fraction, q.shape[1]) / lives
        return scale(q, 1 - cut)

    def widening(self, assets: Assets) -> Floats:
        corporate, government = assets.among(*CORPORATE_BONDS), assets.among(*SOVEREIGN_BONDS)
        return np.asarray(self.spread * corporate + self.sovereign_spread * government, np.float64)

    def fall(self, assets: Assets) -> Floats:
        return np.asarray(self.equity * assets.among(*EQUITIES) + self.property * assets.among("property"), np.float64)

    def claims(self, covers: tuple[Cover, ...]) -> float:
        """Paid at once for the pandemic's deaths."""
        return self.pandemic * float(sum(cover.sum_insured[0] for cover in covers))

    def remaining(self, cover: Cover) -> Cover:
        """Once the dead and the leavers have gone. A swap's fixed leg is still due in full."""
        if not (self.pandemic or self.mass_lapse):
            return cover
        if cover.name == "annuities":
            return replace(cover.scaled(1 - self.pandemic), agreed=cover.agreed)
        if cover.name in ("death", "disability"):
            return cover.scaled((1 - self.pandemic) * (1 - self.mass_lapse))
        return cover
