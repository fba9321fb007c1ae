"""Whittaker-Henderson smoothing, in one dimension or two."""

from collections.abc import Sequence
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np
from scipy import linalg, optimize

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.experience.graduation import Experience, Graduation, NotFitted, deviance_residuals
from orsaflow.actuarial.tables.table import probability

# On log m by Poisson likelihood; on q, weighted by exposure; on log m, weighted by deaths.
Fidelity = Literal["likelihood", "least-squares", "log-least-squares"]
SEARCH = (-8.0, 20.0)  # for the logarithm of the smoothing, relative to the mean weight


class Smooth(NamedTuple):
    values: Floats  # log m, or q under least squares
    smoothing: Floats
    degrees: float
    age_degrees: float  # those that the totals by age use up


def whittaker_henderson(
    data: Experience, orders: Sequence[int], smoothing: Sequence[float | None], fidelity: Fidelity
) -> Graduation:
    """One order and smoothing for age, or two for age and calendar year. A smoothing of None is chosen by REML."""
    by_year = len(orders) == 2
    data = data if by_year else data.by_age()
    data.require(orders[0] + 1)
    if by_year and len(data.years) <= orders[1]:
        raise NotFitted(f"by year, it needs more than {orders[1]} calendar years")
    corner = data.age.min(), data.year.min()
    deaths, exposure = np.zeros((2, np.ptp(data.age) + 1, np.ptp(data.year) + 1))
    for grid, values in ((deaths, data.deaths), (exposure, data.exposure)):
        grid[data.age - corner[0], data.year - corner[1]] = values
    smoothed = smooth(
        deaths if by_year else deaths[:, 0], exposure if by_year else exposure[:, 0], orders, smoothing, fidelity
    )
    q = (smoothed.values if fidelity == "least-squares" else probability(np.exp(smoothed.values))).reshape(deaths.shape)
    if not ((q > 0) & (q < 1)).all():
        raise NotFitted("it gives rates outside 0 to 1; take a higher order, or the likelihood")

    def law(age: Ints, year: Ints) -> Floats:  # the last year's rates go on: smoothing is no forecast
        return np.asarray(q[age - corner[0], np.clip(year - corner[1], 0, q.shape[1] - 1)])

    parameters = dict(zip(("smoothing", "year_smoothing"), smoothed.smoothing.tolist(), strict=False))
    ages = int(data.age.min()), int(data.age.max())
    return Graduation(
        law,
        parameters | {"effective_parameters": smoothed.degrees},
        smoothed.degrees,
        by_year,
        ages,
        projects=False,
        age_degrees=smoothed.age_degrees,
    )


def smooth(
    deaths: Floats, exposure: Floats, orders: Sequence[int], smoothing: Sequence[float | None], fidelity: Fidelity
) -> Smooth:
    problem = _Problem(deaths, exposure, orders, fidelity)
    chosen = np.array([np.nan if value is None else value for value in smoothing])
    free = np.isnan(chosen)

    def with_free(logs: Floats | float) -> Floats:
        chosen[free] = problem.mean_weight * np.exp(logs)
        return chosen

    def reml(logs: Floats | float) -> float:
        return problem.solve(with_free(logs))[2]

    if free.any():
        # The criterion can have several dips and a long flat end, so look along it before refining.
        bounds = SEARCH[0], min(SEARCH[1], problem.stiffest)
        grid = np.linspace(*bounds, 10)[:-1]
        start = np.full(free.sum(), grid[np.argmin([reml(value) for value in grid])])
        options = {"xatol": 1e-2, "fatol": 1e-2, "initial_simplex": np.vstack([start, start + np.eye(len(start))])}
        optimum = optimize.minimize(reml, start, method="Nelder-Mead", bounds=[bounds] * len(start), options=options)  # type: ignore[call-overload]
        if not optimum.success:
            raise NotFitted("no smoothing maximises its restricted likelihood; give one")
        with_free(optimum.x)
    values, weights, _ = problem.solve(chosen)
    covariance = np.linalg.inv(np.diag(weights) + problem.penalty(chosen))
    # The trace of the hat matrix, on the cells and then on their totals by age.
    by_age = np.repeat(np.eye(len(deaths)), deaths.size // len(deaths), axis=1) * weights
    by_age = by_age[by_age.any(axis=1)]
    age_degrees = ((by_age @ covariance * by_age).sum(axis=1) / by_age.sum(axis=1)).sum()
    return Smooth(values.reshape(deaths.shape), chosen, float(covariance.diagonal() @ weights), float(age_degrees))


class _Problem:
    def __init__(self, deaths: Floats, exposure: Floats, orders: Sequence[int], fidelity: Fidelity) -> None:
        self._fidelity, self._deaths, self._exposure = fidelity, deaths.ravel(), exposure.ravel()
        self._penalties, self._eigenvalues = [], []
        for axis, (size, order) in enumerate(zip(deaths.shape, orders, strict=True)):
            differences = np.diff(np.eye(size), order, axis=0)
            factors = [differences.T @ differences if at == axis else np.eye(n) for at, n in enumerate(deaths.shape)]
            self._penalties.append(np.kron(*factors) if len(factors) == 2 else factors[0])
            self._eigenvalues.append(np.r_[np.zeros(order), linalg.svdvals(differences) ** 2])
        crude = np.divide(self._deaths, self._exposure, out=np.zeros(deaths.size), where=self._exposure > 0)
        if fidelity == "least-squares":
            self._weights, self._target = self._exposure / self._exposure.sum(), probability(crude)
        else:
            self._weights, self._target = self._deaths, np.log(np.where(crude > 0, crude, 1))
        self.mean_weight = float(self._weights.mean())
        # Beyond this the curve is already a polynomial, and more smoothing only loses digits.
        self.stiffest = float(np.log(1e3 / min(own[own > 0].min() for own in self._eigenvalues)))

    def penalty(self, smoothing: Floats) -> Floats:
        return np.asarray(sum(value * each for value, each in zip(smoothing, self._penalties, strict=True)))

    def solve(self, smoothing: Floats) -> tuple[Floats, Floats, float]:
        """The smoothed values, their weights, and minus twice the restricted log-likelihood."""
        penalty, weights, target = self.penalty(smoothing), self._weights, self._target
        values, factor = self._regress(penalty, weights, weights * target)
        misfit = weights @ (target - values) ** 2
        if self._fidelity == "likelihood":
            for _ in range(100):
                weights = self._exposure * np.exp(values)
                step, factor = self._regress(penalty, weights, self._deaths - weights - penalty @ values)
                values = values + step / max(1, np.abs(step).max())
                if np.abs(step).max() < 1e-4:  # Newton's method: the error left is about its square
                    break
            else:
                raise NotFitted("its fit does not converge")
            exposed = self._exposure > 0
            misfit = (deviance_residuals(self._deaths[exposed], (self._exposure * np.exp(values))[exposed]) ** 2).sum()
        spectrum = reduce(np.add.outer, (value * own for value, own in zip(smoothing, self._eigenvalues, strict=True)))
        loss = misfit + values @ penalty @ values
        if self._fidelity == "least-squares":  # these weights are no variances, so the scale is estimated too
            loss = ((weights > 0).sum() - (spectrum == 0).sum()) * np.log(max(loss, 1e-300))
        return values, weights, float(loss + 2 * np.log(factor.diagonal()).sum() - np.log(spectrum[spectrum > 0]).sum())

    @staticmethod
    def _regress(penalty: Floats, weights: Floats, right: Floats) -> tuple[Floats, Floats]:
        # scipy's wrappers take longer than LAPACK does, and resampling comes here many thousands of times.
        factor, solution, failed = linalg.lapack.dposv(np.diag(weights) + penalty, right)
        if failed:
            raise NotFitted("the deaths are too few for that order and smoothing")
        return solution, factor
