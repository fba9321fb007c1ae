"""The longevity stage's plan: the shock's calibration, the views of the book, the table's error and the whole risk."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from orsaflow.actuarial.longevity.components import COMPONENTS, Assumptions, Level
from orsaflow.actuarial.longevity.moving_drift import MovingDrift
from orsaflow.errors import Faults
from orsaflow.plans.bases import BasisPlan
from orsaflow.plans.estimation import EstimationPlan, plan_estimation
from orsaflow.plans.job import Job, sexes_in
from orsaflow.plans.reading import Inputs
from orsaflow.plans.shock import Draws, ShockPlan, plan_factors, plan_grid
from orsaflow.schemas.study.longevity import Longevity
from orsaflow.schemas.study.shock import Shock

if TYPE_CHECKING:
    from orsaflow.plans.experience import ExperiencePlan
    from orsaflow.plans.forecast import ForecastPlan


@dataclass(frozen=True)
class ViewsPlan:
    """The run-off and one-year views."""

    basis: BasisPlan
    scenarios: int
    seed: int
    gap: int  # from the last year fitted to the next year of data


@dataclass(frozen=True)
class WholeRiskPlan:
    assumptions: Assumptions  # with the levels that hold unless the experience measures them
    measures_level: bool
    fitted_by_amounts: bool
    year: int  # of valuation
    scenarios: int
    seed: int


@dataclass(frozen=True)
class HistoryPlan:
    trend: MovingDrift
    last_year: int
    excluded_years: tuple[int, ...]


@dataclass(frozen=True)
class LongevityPlan:
    has_annuities: bool
    shock: ShockPlan | None
    views: ViewsPlan | None
    estimation: EstimationPlan | None
    whole: WholeRiskPlan | None
    history: HistoryPlan | None
    has_experience: bool

    @property
    def takes(self) -> Collection[str]:
        used = {
            "experience": self.estimation or (self.whole and self.has_experience),
            "forecast": self.views,
            "valuation": self.has_annuities or self.estimation,
        }
        for_grid = self.shock.grid.basis.takes if self.shock and self.shock.grid else set()
        return for_grid | {stage for stage, user in used.items() if user}


def plan_longevity(
    job: Job,
    inputs: Inputs,
    bases: Mapping[str, BasisPlan],
    experience: "ExperiencePlan | None",
    forecast: "ForecastPlan | None",
) -> LongevityPlan:
    """The bases of `inputs` have stand-ins for the tables that the run will fit."""
    study, views, estimation = job.study, None, None
    last_year = _last_year_of_data(job, inputs, forecast)
    if study.annuities and study.forecast and study.forecast.scenarios:
        from orsaflow.plans.forecast import next_year_of_data

        gap = next_year_of_data(job, last_year) - last_year
        views = ViewsPlan(bases["basis"], study.forecast.scenarios, study.seed, gap)
    whole = _plan_whole(job, study.whole_risk, inputs, last_year) if study.whole_risk else None
    history = None
    if whole and "trend" in whole.assumptions.components:
        history = HistoryPlan(whole.assumptions.trend, job.last_whole_year, job.excluded_years)
    if study.estimation_risk and experience:
        estimation = plan_estimation(study, study.estimation_risk, experience.graduation, bases)
    shock = _plan_shock(job, study.shock, inputs, bases) if study.shock else None
    return LongevityPlan(bool(study.annuities), shock, views, estimation, whole, history, bool(experience))


def _plan_whole(job: Job, section: Longevity, inputs: Inputs, last_year: int) -> WholeRiskPlan:
    study = job.study
    assumptions = Assumptions(
        tuple(name for name in COMPONENTS if name in section.components),
        MovingDrift(**dict(section.moving_drift)),
        dict.fromkeys(sexes_in(inputs.annuities), Level() if section.level_sd is None else Level(section.level_sd)),
        section.basis_sd,
        max(job.last_whole_year - last_year, 0),
    )
    by_amounts = study.experience is not None and study.experience.weights == "amount"
    year = study.valuation_date.year
    return WholeRiskPlan(assumptions, section.level_sd is None, by_amounts, year, section.scenarios, study.seed)


def _last_year_of_data(job: Job, inputs: Inputs, forecast: "ForecastPlan | None") -> int:
    """The last fitted, or else the population's last that counts. With no national data, none is taken as missing."""
    if inputs.population is None:
        return job.last_whole_year
    if forecast:
        return int(forecast.fit.cells(inputs.population, forecast.fit.sexes[0]).years[-1])
    years = set(inputs.population.dropna(subset="rate")["year"]) - set(job.excluded_years)
    return int(max((year for year in years if year <= job.last_whole_year), default=job.last_whole_year))


def _plan_shock(job: Job, shock: Shock, inputs: Inputs, bases: Mapping[str, BasisPlan]) -> ShockPlan | None:
    faults, factors, grid = Faults(), None, None
    with faults.gather():
        factors = plan_factors(job, shock, inputs.population, sexes_in(inputs.annuities))
    with faults.gather():
        grid = plan_grid(job, shock, bases["basis"], inputs.bases["basis"]) if "basis" in inputs.bases else None
    faults.refuse()
    draws = Draws(shock.draws == "per-year", shock.scenarios, job.study.seed)
    return ShockPlan(factors, draws, grid) if factors else None
