"""The shock's calibration, the views of the valued annuities, and the table's error."""

from typing import NamedTuple

from orsaflow.flows.experience import Graduated
from orsaflow.flows.forecast import Fitted
from orsaflow.flows.valuation import Valued, complete_bases
from orsaflow.plans.longevity import LongevityPlan
from orsaflow.plans.reading import Inputs
from orsaflow.plans.shock import GivenFactors
from orsaflow.runtime.stage import stage
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks.longevity import views
from orsaflow.tasks.longevity.calibration import calibrate_shock, estimate_factors, given_factors
from orsaflow.tasks.longevity.estimation import resample_tables


class Calibrated(NamedTuple):
    tables: list[Tables]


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
    if plan.estimation and lives and valued:
        for method in plan.estimation.methods(lives.certification["graduation_comparison"]):
            portfolio = valued.insurer.portfolio
            tables.append(resample_tables(plan.estimation, lives.data, lives.fits[method], portfolio, method))
    if valued and valued.annuities:
        book = views.pool_policies(valued.annuities)
        tables.append(views.view_standard(book))
        if shock and factors:
            tables.append(views.view_towers(shock.draws, factors, book))
        if plan.views and models:
            for model, (forecasts, bootstraps) in models.models.items():
                in_use = forecasts is models.in_use
                tables.append(views.view_run_off(plan.views, forecasts, bootstraps, book, model, in_use))
            tables.append(views.view_one_year(plan.views, models.in_use, book))
    return Calibrated(tables)
