"""Bongaarts' shifted logistic: μ = α(t) e^(βx) / (1 + α(t) e^(βx)) + γ."""

from collections.abc import Callable

import numpy as np

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.experience.graduation import Criterion, Experience, Graduation, NotFitted, best_fit

FEWEST_YEARS, FEWEST_DEATHS = 3, 10
LIKELY_TREND, LARGEST_TREND_ERROR = (0, 0.035), 0.005  # a year
PIVOT = 70  # α is fitted as its level at this age, where it does not trade off against β


def bongaarts(
    data: Experience,
    criterion: Criterion,
    beta: float | None = None,
    gamma: float | None = None,
    alpha_improvement: float | None = None,
    gamma_improvement: float = 0,
) -> Graduation:
    """`beta` and `gamma` replace their estimates. The improvements apply after the last year observed."""
    # A year with a handful of deaths cannot give three parameters; it still counts for the trend in step 3.
    years = [own for year in data.years if _enough(own := data.take(data.year == year))]
    if len(years) < FEWEST_YEARS:
        raise NotFitted(
            f"it needs {FEWEST_YEARS} calendar years with {FEWEST_DEATHS} deaths each, at four ages or more"
        )
    degrees, last = 2 + (beta is None) + (gamma is None), int(data.years[-1])

    def fit_year(own: Experience, m: Callable[[Floats, Ints], Floats], start: list[float]) -> Floats:
        level = np.log(own.deaths.sum() / (own.exposure * np.exp(0.1 * (own.age - PIVOT))).sum())
        return best_fit(own, lambda p: m(p, own.age), [level, *start], criterion)[0]

    # Steps 1 and 2: each year on its own, then again with their mean β. γ is a square, so never negative.
    if beta is None:
        beta = float(
            np.mean([fit_year(own, lambda p, x: _m(p[0], p[1], p[2] ** 2, x), [0.1, 0.02])[1] for own in years])
        )
    slope = beta
    if slope <= 0:
        raise NotFitted("its rates do not rise with age")
    second = np.array([fit_year(own, lambda p, x: _m(p[0], slope, p[1] ** 2, x), [0.02]) for own in years])
    constant = float(np.mean(second[:, 1] ** 2)) if gamma is None else gamma

    # Step 3: α exponential in time, fitted to every year at once.
    (level, trend), _ = best_fit(
        data,
        lambda p: _m(p[0] + p[1] * (data.year - last), slope, constant, data.age),
        [second[:, 0].mean(), 0],
        criterion,
    )
    future = trend if alpha_improvement is None else np.log1p(-alpha_improvement)

    def law(age: Ints, year: Ints) -> Floats:  # step 4
        past, ahead = np.minimum(year - last, 0), np.maximum(year - last, 0)
        return -np.expm1(
            -_m(level + trend * past + future * ahead, slope, constant * (1 - gamma_improvement) ** ahead, age)
        )

    parameters = {"alpha": np.exp(level - slope * PIVOT), "alpha_year": last, "alpha_improvement": -np.expm1(trend)}
    se = float((data.deaths @ (data.year - np.average(data.year, weights=data.deaths)) ** 2) ** -0.5)
    parameters |= {"alpha_improvement_se": se, "beta": slope, "gamma": constant}
    doubt = None
    if alpha_improvement is None and (se > LARGEST_TREND_ERROR or not LIKELY_TREND[0] <= -trend <= LIKELY_TREND[1]):
        doubt = f"Its improvement of {-np.expm1(trend):.1%} ± {se:.1%} a year is unsafe; set alpha_improvement."
    return Graduation(law, parameters, degrees, by_year=True, ages=data.ages, doubt=doubt)


def _enough(year: Experience) -> bool:
    return bool(year.deaths.sum() >= FEWEST_DEATHS and (year.deaths > 0).sum() > 3)


def _m(level: Floats | float, beta: float, gamma: Floats | float, age: Ints) -> Floats:
    """μ integrated over the year of age."""
    start = level + beta * (age - PIVOT)
    return np.asarray((np.logaddexp(0, start + beta) - np.logaddexp(0, start)) / beta + gamma)
