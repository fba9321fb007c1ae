"""The uncertainty of the parameters, by refitting to deaths that chance could as well have given."""

from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.models.dynamics import Dynamics
from orsaflow.actuarial.models.fit import Fit, account_for_refits
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.actuarial.models.links import LINKS
from orsaflow.sentences import say


class Bootstrap(NamedTuple):
    parameters: Floats  # [sample, :], of the refits that converged
    failed: int

    def standard_errors(self) -> montecarlo.Estimate:
        """Each parameter's, with the Monte-Carlo error of a normal sample's deviation."""
        sd = self.parameters.std(axis=0, ddof=1)
        return montecarlo.Estimate(sd, sd / np.sqrt(2 * (len(self.parameters) - 1)))


def bootstrap(forecast: Forecast, method: str, samples: int, seed: int) -> Bootstrap:
    """`semi-parametric` draws Poisson deaths around the observed ones; `residual` resamples deviance residuals."""
    fit, usable_sets = forecast.fit, []
    for generator, size in montecarlo.chunks(seed, f"bootstrap {fit.label}", samples):
        if method == "residual":
            deaths = _resampled_deaths(fit, generator, size)
        else:
            deaths = generator.poisson(fit.likelihood.deaths, (size, *fit.rates.shape)).astype(np.float64)
        at_risk = fit.likelihood.at_risk
        parameters, converged = fit.refit(np.minimum(deaths, at_risk) if fit.model.link == "logit" else deaths, at_risk)
        parameters = parameters[converged]
        usable_sets.append(
            parameters[Dynamics(fit.design, parameters, forecast.arima).stable()] if len(parameters) else parameters
        )
    parameters = np.concatenate(usable_sets)
    account_for_refits(samples - len(parameters), samples, say("bootstrap-of", "the bootstrap of {fit}", fit=fit.label))
    return Bootstrap(parameters, samples - len(parameters))


def _resampled_deaths(fit: Fit, generator: np.random.Generator, size: int) -> Floats:
    weighted = fit.design.weighted
    observed, at_risk, rate = fit.counted()
    expected = at_risk * rate
    residuals = np.sign(observed - expected) * np.sqrt(LINKS["log"].deviances(observed, at_risk, rate).clip(0))
    deaths = np.zeros((size, *weighted.shape))
    deaths[:, weighted] = deaths_with_residual(generator.choice(residuals, (size, len(residuals))), expected)
    return deaths


def deaths_with_residual(residual: Floats, expected: Floats) -> Floats:
    """Inverts the Poisson deviance residual. With x = deaths / expected, x log x − x + 1 = r² / (2 expected)."""
    excess = residual**2 / (2 * expected)
    none = (residual < 0) & (excess >= 1)  # more negative than no deaths at all can give
    tiny = excess < 1e-10  # at the branch point, where Lambert's W loses its digits
    argument = np.where(none | tiny, -0.1, (excess - 1) / np.exp(1))
    ratio = np.exp(1 + lambertw(argument, np.where(residual < 0, -1, 0)).real)
    return np.where(none, 0, np.where(tiny, expected + residual * np.sqrt(expected), expected * ratio))
