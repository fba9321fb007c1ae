"""Whether the flat 20% fits a book."""

from typing import NamedTuple

from orsaflow.actuarial.longevity.components import COMPONENTS, LEVEL, Assumptions

TOO_LITTLE, MORE_THAN_ENOUGH, CANNOT_TELL = "too_little", "more_than_enough", "cannot_tell"
CLEARLY_UNDER = 0.18


class Evidence(NamedTuple):
    """Amounts of capital, which still compare where no flat cut costs as much."""

    standard: float  # the cost of the 20%
    clearly_under: float  # the cost of 18%
    low: float  # less two standard errors
    low_unassumed: float  # the same, without the assumed components
    high: float


def verdict(evidence: Evidence, assumptions: Assumptions) -> tuple[str, str]:
    """And its reason."""
    if evidence.standard <= 0:
        return CANNOT_TELL, "The book's value does not depend on mortality."
    if min(evidence.low, evidence.low_unassumed) > evidence.standard:
        return TOO_LITTLE, "The whole range is above 20%, even without what is assumed."
    if evidence.low > evidence.standard:
        return CANNOT_TELL, "The range is above 20% only because of what is assumed."
    if evidence.high >= evidence.clearly_under:
        return CANNOT_TELL, "The range comes too close to 20%, or lies across it."
    if set(assumptions.components) != set(COMPONENTS):
        return CANNOT_TELL, "The range is under 18%, but the study leaves out some of the four components."
    if LEVEL in assumptions.assumed:
        return CANNOT_TELL, "The range is under 18%, but the error in the table's level is assumed, not measured."
    return MORE_THAN_ENOUGH, "The whole range is under 18%, with all four components and a measured level."
