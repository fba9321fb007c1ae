"""Logit q as a line in age, straight or with a hinge."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.experience.graduation import Criterion, Experience, Graduation, NotFitted, best_fit, minimise

EXPONENTS = (0.25, 4.0)  # outside these, the hinge is a step or fits the last age alone
AGES_EACH_SIDE = 4


def logit_line(data: Experience, criterion: Criterion) -> Graduation:
    """logit q = θ0 + θ1 x."""
    data = data.by_age()
    data.require(2)
    centre, (level, slope) = _line(data, criterion)
    theta0, theta1 = level - slope * centre / 10, slope / 10
    return Graduation(
        lambda age, year: expit(theta0 + theta1 * age), {"theta0": theta0, "theta1": theta1}, 2, ages=data.ages
    )


def hinge_logit(data: Experience, criterion: Criterion) -> Graduation:
    """The line, plus θ2 (x − c)^λ above a whole age c. Every c is tried, and the best kept."""
    data = data.by_age()
    data.require(2 * AGES_EACH_SIDE)
    centre, line = _line(data, criterion)

    def predictor(p: Floats, hinge: int, age: Ints) -> Floats:
        return np.asarray(
            p[0] + p[1] * (age - centre) / 10 + p[2] * (np.maximum(age - hinge, 0) / 10) ** _exponent(p[3])
        )

    def fit_at(hinge: int) -> tuple[float, int, Floats]:
        straight = logit((1 - EXPONENTS[0]) / np.ptp(EXPONENTS))
        start = _fit(data, lambda p: predictor(np.append(p, straight), hinge, data.age), [*line, 0], criterion)[0]
        estimates, loss = _fit(data, lambda p: predictor(p, hinge, data.age), [*start, straight], criterion)
        return loss, hinge, estimates

    fits = []
    for hinge in data.age[AGES_EACH_SIDE - 1 : -AGES_EACH_SIDE]:
        with suppress(NotFitted):  # a hinge where the line does not bend has no exponent to find
            fits.append(fit_at(int(hinge)))
    if not fits:
        raise NotFitted("its fit does not converge at any hinge age")
    _, best, p = min(fits, key=lambda fit: fit[0])
    exponent = _exponent(p[3])
    thetas = {"theta0": p[0] - p[1] * centre / 10, "theta1": p[1] / 10, "theta2": p[2] / 10**exponent}
    parameters = {**thetas, "hinge_age": best, "exponent": exponent}
    return Graduation(lambda age, year: expit(predictor(p, best, age)), parameters, 5, ages=data.ages)


def _exponent(free: float) -> float:
    return float(EXPONENTS[0] + (EXPONENTS[1] - EXPONENTS[0]) * expit(free))


def _line(data: Experience, criterion: Criterion) -> tuple[float, Floats]:
    """The age at which it is centred, then its level there and its slope for ten years."""
    centre = float(np.average(data.age, weights=data.deaths))
    start = [np.log(data.deaths.sum() / (data.exposure * np.exp((data.age - centre) / 10)).sum()), 1]
    return centre, _fit(data, lambda p: p[0] + p[1] * (data.age - centre) / 10, start, criterion)[0]


def _fit(
    data: Experience, predictor: Callable[[Floats], Floats], start: ArrayLike, criterion: Criterion
) -> tuple[Floats, float]:
    if criterion == "likelihood":
        return best_fit(data, lambda p: np.logaddexp(0, predictor(p)), start, criterion)
    finite = (data.crude_q > 0) & (data.crude_q < 1)  # a regression on logits cannot use an age with no death
    crude = logit(data.crude_q[finite])
    return minimise(lambda p: crude - predictor(p)[finite], start)
