"""The plan of a bridge between two valuations."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from orsaflow.actuarial.dates import years_after
from orsaflow.errors import OrsaflowError, warn
from orsaflow.plans.firm import FirmPlan
from orsaflow.plans.valuation import ValuationPlan
from orsaflow.sentences import say


@dataclass(frozen=True)
class BridgePlan:
    before: ValuationPlan
    after: ValuationPlan
    years: int

    @property
    def start(self) -> date:
        return self.before.firm.day

    @property
    def midway(self) -> FirmPlan:
        """The later firm, in the earlier market."""
        return replace(self.after.firm, symmetric_adjustment=self.before.firm.symmetric_adjustment)


def plan_bridge(before: ValuationPlan | None, after: ValuationPlan | None) -> BridgePlan:
    if not (before and before.own and after and after.own):
        raise OrsaflowError("A bridge needs annuities or loans in both runs.")
    years = float(years_after(before.firm.day, np.array([after.firm.day]))[0])
    if years < 0:
        raise OrsaflowError("A bridge goes forward in time. Name the earlier run first.")
    if years % 1:
        warn(
            say(
                "bridge-part-year",
                "The valuation dates are not whole years apart. In the bridge, the months left over count under data,"
                " not under time.",
            )
        )
    return BridgePlan(replace(before, impacts={}), replace(after, impacts={}), int(years))
