"""What `[orsa]` asks for, in the engine's terms: the business plan, its thresholds and its stresses."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from orsaflow.actuarial.orsa.projection import Plan
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.errors import warn
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.orsa import CALIBRATED, DEFAULT_STRESSES, Orsa, sections_needed


@dataclass(frozen=True)
class PlannedStress:
    stress: Stress
    calibrated: bool  # its cut in q is to come from the longevity stage
    built_in: bool


@dataclass(frozen=True)
class OrsaPlan:
    business: Plan
    appetite: Mapping[str, float]
    stresses: Mapping[str, PlannedStress]
    reverse_stress: bool

    @property
    def takes(self) -> Collection[str]:
        return ["valuation", *["longevity"] * any(planned.calibrated for planned in self.stresses.values())]

    @property
    def without_dividends(self) -> Plan:
        """For the reverse stress test, so that a change of dividends does not redo it."""
        return replace(self.business, dividends=(0,), payout=0)


def plan_orsa(study: Study, section: Orsa) -> OrsaPlan:
    if study.annuities and study.annuities.profit_sharing and section.excess_returns:
        warn("The ORSA's excess returns go to the insurer alone, since bonuses follow the forward rates.")
    new = section.new_business
    business = Plan(
        study.valuation_date,
        section.years,
        {str(kind): rate for kind, rate in section.excess_returns.items()},
        section.dividends,
        section.payout,
        new.annuities,
        new.loans,
        new.annuity_margin,
    )
    built_in = {
        name: stress
        for name, stress in DEFAULT_STRESSES.items()
        if section.default_stresses and all(getattr(study, needed) for needed in sections_needed(stress))
    }
    stresses = {}
    for name, given in (built_in | section.stresses).items():
        calibrated = given.longevity == CALIBRATED
        stress = Stress(**dict(given) | ({"longevity": 0.0} if calibrated else {}))
        stresses[name] = PlannedStress(stress, calibrated, name not in section.stresses)
    reverse = bool(section.reverse_stress and study.annuities and study.assets)
    return OrsaPlan(business, section.appetite, stresses, reverse)
