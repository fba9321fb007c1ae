"""The shock's calibration, the views of the valued annuities, the table's error, and the whole risk."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from orsaflow.flows.valuation import Valued, complete_bases
from orsaflow.plans.longevity import LongevityPlan, ViewsPlan
from orsaflow.plans.reading import Inputs
from orsaflow.plans.shock import GivenFactors
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks.longevity import views
from orsaflow.tasks.longevity.calibration import calibrate_shock, estimate_factors, given_factors
from orsaflow.tasks.longevity.estimation import resample_tables
from orsaflow.tasks.longevity.history import trend_against_history
from orsaflow.tasks.longevity.whole import Observed, WholeRiskYear, measure_biases, measure_levels, simulate_whole_risk

if TYPE_CHECKING:  # the study may lack these stages
    from orsaflow.flows.experience import Graduated
    from orsaflow.flows.forecast import Fitted


class Calibrated(NamedTuple):
    tables: list[Tables]
    first_year: WholeRiskYear | None = None  # for the nested simulations


@stage("longevity")
def longevity(
    plan: LongevityPlan, inputs: Inputs, lives: Graduated | None, models: Fitted | None, valued: Valued | None
) -> Calibrated:
    tables, factors = [], None
    if shock := plan.shock:
        how = shock.factors
        factors = given_factors(how) if isinstance(how, GivenFactors) else estimate_factors(how, inputs.nation)
        tables.append(factors)
        if grid := shock.grid:
            basis = complete_bases([grid.basis], inputs, lives, models)[grid.basis.key]
            curve = inputs.curves.curve if inputs.curves else None
            tables.append(calibrate_shock(grid, shock.draws, factors, basis, curve))
    refits, year = [], None
    if plan.estimation and lives and valued:
        for method in plan.estimation.methods(lives.certification["graduation_comparison"]):
            portfolio = valued.insurer.portfolio
            refits.append(resample_tables(plan.estimation, lives.data, lives.fits[method], portfolio, method))
    tables += refits
    if valued and valued.annuities and inputs.annuities is not None:
        book = views.pool_policies(valued.annuities)
        tables.append(views.view_standard(book))
        if shock and factors:
            tables.append(views.view_towers(shock.draws, factors, book))
        by_model = list(model_views(plan.views, lives, models, book)) if plan.views and models else []
        tables += [view.tables for view in by_model]
        if whole := plan.whole:
            observed = observed_in(lives) if lives else None
            assumptions, levels = measure_levels(whole, book, observed, refits)
            backtests = models.backtests if models else []
            annuities = inputs.annuities, valued.annuities, valued.insurer.portfolio.cession.retained
            risk, year = simulate_whole_risk(whole, assumptions, *annuities, by_model, backtests)
            tables += [risk, levels, *([measure_biases(whole, book, observed)] if observed else [])]
    if plan.history:
        tables.append(trend_against_history(plan.history, inputs.population))
    return Calibrated(tables, year)


def model_views(
    plan: ViewsPlan, lives: Graduated | None, models: Fitted, book: views.BandedBook
) -> Iterator[views.ModelView]:
    offered = lives.offered if lives and plan.basis.on_experience else {}
    for model, (forecasts, bootstraps) in models.models.items():
        in_use = forecasts is models.in_use
        yield views.view_run_off(plan, forecasts, bootstraps, offered, book, model, in_use)
        yield views.view_one_year(plan, forecasts, book, model, in_use)


def observed_in(lives: Graduated) -> Observed:
    return Observed(lives.data, lives.levels, lives.settled["experience.reference.male_share"])
