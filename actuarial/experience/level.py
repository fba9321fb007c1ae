"""How well the deaths fix the level of a table."""

from dataclasses import dataclass

FULL_CREDIBILITY = 1082  # deaths, which put the level within 5% nine times in ten


@dataclass(frozen=True)
class Level:
    sd: float  # of its logarithm: √(Σ w² d) / Σ w d, with the weights of the fit
    by_lives: float  # actual over expected deaths
    by_amounts: float | None  # None if the lives have no amounts


def credibility(effective_deaths: float, full: float) -> float:
    """The limited-fluctuation weight of the experience."""
    return min(1.0, float(effective_deaths / full) ** 0.5)
