"""Maximum likelihood by Newton's method, on all parameters at once.

The constraints enter as a quadratic penalty. They only choose among parameters with the same fitted
rates, so the optimum meets them exactly, and the penalty makes the information matrix invertible.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from orsaflow.actuarial.arrays import Flags, Floats
from orsaflow.actuarial.models.design import Design, Terms

MOST_STEPS = 150
NEAR = 0.02  # under a step this small, the observed information converges faster than Fisher's
SETTLED = 1e-3
TOLERANCE = 1e-6  # on the last step, relative to each parameter; the error left is under SETTLED times that
REFIT_STEPS = 40
REFIT_TOLERANCE = 1e-8
REFIT_BLOCK = 32  # refits made at once, few enough to stay in the processor's cache
SINGULAR = 1e-12


class NotConverged(Exception):
    def __init__(self, why: str, loss: float = np.inf) -> None:
        super().__init__(why)
        self.loss = loss  # the lowest reached


class _Point(NamedTuple):
    parameters: Floats
    terms: Terms
    rate: Floats
    loss: float  # minus the log-likelihood, up to a constant, plus the penalty


@dataclass(frozen=True)
class Likelihood:
    """`deaths` and `at_risk` are `[age, year]`, and zero where a cell has no weight."""

    design: Design
    deaths: Floats
    at_risk: Floats

    def first_guess(self) -> Floats:
        """Weighted least squares on the crude rates, from a b that is the same at every age."""
        design = self.design
        crude = design.link.predictor((self.deaths + 0.5) / (self.at_risk + 1))
        weights = (self.deaths + 0.5) * design.weighted
        parameters = np.zeros(design.size)
        if "b" in design.slices:
            level = (crude * weights).sum(axis=1) / weights.sum(axis=1)
            trend = ((crude - level[:, None]) * weights).sum(axis=0) / weights.sum(axis=0)
            parameters[design.slices["b"]] = 1 / len(design.ages)
            parameters[design.slices[design.model.index_of_b]] = (trend - trend.mean()) * len(design.ages)
        terms = design.terms(parameters[None])
        residuals = weights * (crude - design.predictor(terms))
        factor = self._factorise(design.information(terms, weights))
        if factor is None:
            raise NotConverged("its parameters are not identified: it has too few cells, or too few constraints")
        return parameters + _solve(factor, self._gradient(parameters[None], terms, residuals)[0])

    def maximise(self, start: Floats) -> Floats:
        point, size, factor = self._evaluate(start), np.inf, np.zeros(0)
        for _ in range(MOST_STEPS):
            residuals = self.deaths - self.at_risk * point.rate
            gradient = self._gradient(point.parameters[None], point.terms, residuals[None])[0]
            # After a tiny step, the last curvature is enough to show that the next is the last.
            if size >= SETTLED or _size(step := _solve(factor, gradient), point.parameters) >= TOLERANCE:
                factor = self._curvature(point, residuals if size < NEAR else None)
                step = _solve(factor, gradient)
            if (size := float(_size(step, point.parameters))) < TOLERANCE:
                return self._checked(point.parameters + step)
            point = self._descend(point, step)
        raise NotConverged(self._why(step, point.parameters), point.loss)

    def loss(self, parameters: Floats) -> float:
        return self._evaluate(parameters).loss

    def refit(self, optimum: Floats, deaths: Floats, at_risk: Floats, starts: Floats) -> tuple[Floats, Flags]:
        """Fits to many sets of deaths near these ones, and which of them converged.

        All share this likelihood's curvature at its `optimum`, so a step is one matrix product for a whole
        block. The point at which the gradient vanishes is still each set's own maximum. A set that does not
        settle that way gets a full fit.
        """
        point = self._evaluate(optimum)
        inverse = _solve(self._curvature(point, self.deaths - self.at_risk * point.rate), np.eye(self.design.size))
        at_risk = np.broadcast_to(at_risk, deaths.shape)
        estimates, converged = starts.copy(), np.zeros(len(starts), bool)
        for first in range(0, len(starts), REFIT_BLOCK):
            block = slice(first, first + REFIT_BLOCK)
            converged[block] = self._settle(estimates[block], deaths[block], at_risk[block], inverse)
        for row in np.flatnonzero(~converged):
            try:
                estimates[row] = Likelihood(self.design, deaths[row], at_risk[row]).maximise(starts[row])
            except NotConverged:
                continue
            converged[row] = True
        return estimates, converged

    def _settle(self, parameters: Floats, deaths: Floats, at_risk: Floats, inverse: Floats) -> Flags:
        with np.errstate(all="ignore"):  # a set that runs away is caught by its size
            for _ in range(REFIT_STEPS):
                terms = self.design.terms(parameters)
                residuals = self.design.link.rate(self.design.predictor(terms))
                residuals *= at_risk
                step = self._gradient(parameters, terms, np.subtract(deaths, residuals, out=residuals)) @ inverse
                parameters += step
                size = _size(step, parameters)
                if not (size >= REFIT_TOLERANCE).any():
                    break
        return size < REFIT_TOLERANCE

    @cached_property
    def _penalty(self) -> tuple[Floats, Floats, Floats]:
        """The constraints, scaled to be stiffer than the likelihood, and their curvature."""
        rows, totals = self.design.constraints
        stiffness = np.sqrt(self.deaths.sum() / (rows**2).sum(axis=1))
        rows = rows * stiffness[:, None]
        return rows, totals * stiffness, rows.T @ rows

    def _evaluate(self, parameters: Floats) -> _Point:
        terms = self.design.terms(parameters[None])
        predictor = self.design.predictor(terms)[0]
        rows, totals, _ = self._penalty
        off = rows @ parameters - totals
        with np.errstate(all="ignore"):  # a step too far gives NaN, and is then shortened
            rate = self.design.link.rate(predictor)
            loss = np.vdot(self.at_risk, self.design.link.cumulant(rate)) - np.vdot(self.deaths, predictor)
        return _Point(parameters, terms, rate, float(loss + off @ off / 2))

    def _gradient(self, parameters: Floats, terms: Terms, residuals: Floats) -> Floats:
        rows, totals, _ = self._penalty
        return self.design.score(terms, residuals) - (parameters @ rows.T - totals) @ rows

    def _curvature(self, point: _Point, residuals: Floats | None) -> Floats:
        """The observed information, if there are residuals and it is positive; else Fisher's."""
        variances = self.at_risk * point.rate * self.design.link.variance_over_mean(point.rate)
        for observed in (residuals, None):
            if (factor := self._factorise(self.design.information(point.terms, variances, observed))) is not None:
                return factor
        raise NotConverged("the data do not tell some of its terms apart")

    def _factorise(self, upper: Floats) -> Floats | None:
        upper += self._penalty[2]
        diagonal = upper.diagonal().copy()
        factor, failed = lapack.dpotrf(upper.T, lower=1, clean=0, overwrite_a=1)
        return None if failed or not (factor.diagonal() ** 2 > SINGULAR * diagonal).all() else factor

    def _descend(self, point: _Point, step: Floats) -> _Point:
        rounding = 1e-14 * abs(point.loss)
        for halvings in range(40):
            tried = self._evaluate(point.parameters + step / 2**halvings)
            if tried.loss <= point.loss + rounding:
                return tried
        raise NotConverged("no step raises its likelihood any further, yet it is not at a maximum")

    def _checked(self, parameters: Floats) -> Floats:
        rows, totals = self.design.constraints
        if (np.abs(rows @ parameters - totals) > 1e-7 * (1 + np.abs(rows) @ np.abs(parameters))).any():
            raise NotConverged("its constraints cannot be met without moving the fitted rates")
        return parameters

    def _why(self, step: Floats, parameters: Floats) -> str:
        moving = [
            term for term, own in self.design.slices.items() if _size(step[own], parameters[own]) > 100 * TOLERANCE
        ]
        return (
            f"after {MOST_STEPS} steps, {', '.join(moving) or 'its terms'} still drift along a ridge of the likelihood"
        )


def _solve(factor: Floats, right: Floats) -> Floats:
    return np.asarray(lapack.dpotrs(factor, right, lower=1)[0])


def _size(step: Floats, parameters: Floats) -> Floats:
    return np.asarray((np.abs(step) / (1 + np.abs(parameters))).max(axis=-1))
