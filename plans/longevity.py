"""The longevity stage's plan: the shock's calibration, the views of the book, and the table's error."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from orsaflow.errors import Faults
from orsaflow.plans.bases import BasisPlan
from orsaflow.plans.estimation import EstimationPlan, plan_estimation
from orsaflow.plans.job import Job, sexes_in
from orsaflow.plans.reading import Inputs
from orsaflow.plans.shock import Draws, ShockPlan, plan_factors, plan_grid
from orsaflow.schemas.study.shock import Shock

if TYPE_CHECKING:
    from orsaflow.plans.experience import ExperiencePlan


@dataclass(frozen=True)
class ViewsPlan:
    """The run-off and one-year views."""

    basis: BasisPlan
    scenarios: int
    seed: int


@dataclass(frozen=True)
class LongevityPlan:
    has_annuities: bool
    shock: ShockPlan | None
    views: ViewsPlan | None
    estimation: EstimationPlan | None

    @property
    def takes(self) -> Collection[str]:
        used = {
            "experience": self.estimation,
            "forecast": self.views,
            "valuation": self.has_annuities or self.estimation,
        }
        for_grid = self.shock.grid.basis.takes if self.shock and self.shock.grid else set()
        return for_grid | {stage for stage, user in used.items() if user}


def plan_longevity(
    job: Job, inputs: Inputs, bases: Mapping[str, BasisPlan], experience: "ExperiencePlan | None"
) -> LongevityPlan:
    """The bases of `inputs` have stand-ins for the tables that the run will fit."""
    study, views, estimation = job.study, None, None
    if study.annuities and study.forecast and study.forecast.scenarios:
        views = ViewsPlan(bases["basis"], study.forecast.scenarios, study.seed)
    if study.estimation_risk and experience:
        estimation = plan_estimation(study, study.estimation_risk, experience.graduation, bases)
    shock = _plan_shock(job, study.shock, inputs, bases) if study.shock else None
    return LongevityPlan(bool(study.annuities), shock, views, estimation)


def _plan_shock(job: Job, shock: Shock, inputs: Inputs, bases: Mapping[str, BasisPlan]) -> ShockPlan | None:
    faults, factors, grid = Faults(), None, None
    with faults.gather():
        factors = plan_factors(job, shock, inputs.population, sexes_in(inputs.annuities))
    with faults.gather():
        grid = plan_grid(job, shock, bases["basis"], inputs.bases["basis"]) if "basis" in inputs.bases else None
    faults.refuse()
    draws = Draws(shock.draws == "per-year", shock.scenarios, job.study.seed)
    return ShockPlan(factors, draws, grid) if factors else None
