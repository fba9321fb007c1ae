"""What one more year of data would do to a forecast."""

from dataclasses import replace

import numpy as np

from orsaflow.actuarial.arrays import Flags, Floats
from orsaflow.actuarial.models.design import Design
from orsaflow.actuarial.models.dynamics import Dynamics, Noise
from orsaflow.actuarial.models.fit import fit_design
from orsaflow.actuarial.models.forecast import Forecast


class NextYear:
    """Holds the fit with the next year added at its expected deaths, from which every refit starts.

    That year is `gap` years after the last one fitted, and brings the news of all of them.
    """

    def __init__(self, forecast: Forecast, gap: int = 1) -> None:
        self.forecast, self._gap = forecast, gap
        fit, cells = forecast.fit, forecast.fit.cells
        self._year = cells.years[-1:] + gap
        self._counts = cells.exposure[:, -1] > 0
        if fit.model.cohort:  # as many young cohorts stay clipped as before
            self._counts &= self._year - cells.ages <= fit.design.cohorts[-1] + gap
        longer = replace(
            cells,
            years=np.r_[cells.years, self._year],
            deaths=np.c_[cells.deaths, self._mean_deaths(None)[0]],
            exposure=np.c_[cells.exposure, cells.exposure[:, -1]],
        )
        # Constraining one more cohort would pass curvature between g and k, and move the forecast with no news.
        weighted = np.c_[fit.design.weighted, self._counts]
        design = Design(fit.model, cells.ages, longer.years, weighted, anchors=fit.design.cohorts)
        self.fit = fit_design(design, longer, fit.label, self._start(design))

    def deaths(self, noise: Noise, generator: np.random.Generator) -> Floats:
        """`[scenario, age]`: Poisson on the last exposures, at each scenario's rates."""
        return generator.poisson(self._mean_deaths(noise)).astype(np.float64)

    def refit(self, deaths: Floats, noise: Noise) -> tuple[Dynamics, Flags]:
        """The model refitted with each scenario's deaths added, and which refits can be used."""
        fit, design = self.fit, self.fit.design
        all_deaths = np.repeat(fit.likelihood.deaths[None], len(deaths), axis=0)
        all_deaths[:, :, -1] = deaths
        at_risk = design.link.at_risk(all_deaths, fit.cells.exposure * design.weighted)
        starts = np.tile(fit.parameters, (len(deaths), 1))
        starts[:, [design.slices[index].stop - 1 for index in fit.model.indices]] += noise.periods[
            :, :, : self._gap
        ].sum(axis=2)
        parameters, converged = fit.refit(all_deaths, at_risk, starts)
        parameters[~converged] = fit.parameters  # keeps the arrays whole; the caller drops these scenarios
        dynamics = Dynamics(design, parameters, self.forecast.arima, self.forecast.start(fit, deaths))
        return dynamics, converged & dynamics.stable()

    def _mean_deaths(self, noise: Noise | None) -> Floats:
        fit = self.forecast.fit
        rate = self.forecast.dynamics.rates(self._year, noise)[:, :, 0]
        return fit.design.link.deaths_per_year(rate) * fit.cells.exposure[:, -1] * self._counts

    def _start(self, design: Design) -> Floats:
        """Today's parameters, and the central forecast of the new ones."""
        fit, dynamics = self.forecast.fit, self.forecast.dynamics
        terms = {term: fit.parameters[own] for term, own in fit.design.slices.items()}
        terms |= zip(fit.model.indices, dynamics.indices(self._gap)[0][:, design.years - design.years[0]], strict=True)
        if fit.model.cohort:
            terms["g"] = dynamics.cohort_effects(self._gap)[0, np.maximum(design.cohorts - fit.design.cohorts[0], 0)]
        return np.concatenate(list(terms.values()))
