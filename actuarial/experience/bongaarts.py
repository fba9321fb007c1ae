"""Bongaarts' shifted logistic: μ = α(t) e^(βx) / (1 + α(t) e^(βx)) + γ."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import expit, xlogy

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.experience.graduation import Criterion, Experience, Graduation, NotFitted

FEWEST_YEARS, FEWEST_DEATHS = 3, 10
LIKELY_TREND, LARGEST_TREND_ERROR = (0, 0.035), 0.005  # a year
PIVOT = 70  # α is fitted as its level at this age, where it does not trade off against β
LEVEL, TREND, BETA, GAMMA = range(4)  # places in a set of parameters
STEEPEST = 1.0  # a β beyond this comes from a thin year, whose fit has run off to a step
MOST_STEPS = 500
TOLERANCE = 1e-11  # on the share of the loss that a step should save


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
    years = [of_year for year in data.years if _enough(of_year := data.take(data.year == year))]
    if len(years) < FEWEST_YEARS:
        raise NotFitted(
            f"it needs {FEWEST_YEARS} calendar years with {FEWEST_DEATHS} deaths each, at four ages or more"
        )
    degrees, last = 2 + (beta is None) + (gamma is None), int(data.years[-1])

    # Steps 1 and 2: each year on its own, then again with their mean β.
    yearly = _Cells.of(years, last)
    first = None
    if beta is None:
        first = _fit(yearly, yearly.start(0.1, 4e-4), [LEVEL, BETA, GAMMA], criterion)
        beta = float(first[:, BETA].mean())
    slope = beta
    if slope <= 0:
        raise NotFitted("its rates do not rise with age")
    if slope > STEEPEST:
        raise NotFitted("its fit does not converge")
    second = _fit(yearly, yearly.start(slope, 4e-4), [LEVEL, GAMMA], criterion)
    constant = float(second[:, GAMMA].mean()) if gamma is None else gamma

    # Step 3: α exponential in time, fitted to every year at once.
    start = np.array([[second[:, LEVEL].mean(), 0, slope, constant]])
    level, trend = _fit(_Cells.of([data], last), start, [LEVEL, TREND], criterion)[0, :2]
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
    by_year = {
        "year": [own.year[0] for own in years],
        "alpha": np.exp(second[:, LEVEL] - slope * PIVOT),
        "beta": (second if first is None else first)[:, BETA],
        "gamma": second[:, GAMMA],
    }
    return Graduation(
        law, parameters, degrees, True, data.ages, doubt, age_degrees=degrees - 1, yearly=pd.DataFrame(by_year)
    )


def _enough(year: Experience) -> bool:
    return bool(year.deaths.sum() >= FEWEST_DEATHS and (year.deaths > 0).sum() > 3)


def _m(level: Floats | float, beta: Floats | float, gamma: Floats | float, age: Ints | Floats) -> Floats:
    """μ integrated over the year of age."""
    return np.asarray(np.log1p(expit(level + beta * (age - PIVOT)) * np.expm1(beta)) / beta + gamma)


class _Cells(NamedTuple):
    """Several sets of data as `[set, cell]`. The shorter ones end in cells with no exposure."""

    age: Floats
    since: Floats  # years from the last one observed
    deaths: Floats
    exposure: Floats

    @classmethod
    def of(cls, sets: Sequence[Experience], last_year: int) -> Self:
        cells = np.zeros((4, len(sets), max(len(own.age) for own in sets)))
        cells[0] = PIVOT
        for number, one_set in enumerate(sets):
            cells[:, number, : len(one_set.age)] = (
                one_set.age,
                one_set.year - last_year,
                one_set.deaths,
                one_set.exposure,
            )
        return cls(*cells)

    def start(self, beta: float, gamma: float) -> Floats:
        level = np.log(self.deaths.sum(axis=1) / (self.exposure * np.exp(beta * (self.age - PIVOT))).sum(axis=1))
        return np.column_stack([level, np.tile([0, beta, gamma], (len(level), 1))])

    def m(self, p: Floats) -> Floats:
        level, trend, beta, gamma = p.T[:, :, None]
        return _m(level + trend * self.since, beta, gamma, self.age)

    def slopes(self, p: Floats, m: Floats) -> Floats:
        """Of m in each parameter, `[set, parameter, cell]`."""
        level, trend, beta, gamma = p.T[:, :, None]
        start = level + trend * self.since + beta * (self.age - PIVOT)
        at_end = expit(start + beta)
        in_level = (at_end - expit(start)) / beta
        in_beta = in_level * (self.age - PIVOT) + (at_end - m + gamma) / beta
        return np.stack([in_level, in_level * self.since, in_beta, np.ones_like(m)], axis=1)


def _fit(cells: _Cells, p: Floats, free: list[int], criterion: Criterion) -> Floats:
    """Gauss-Newton steps for every set at once, with γ kept at zero or above.

    Estimation risk makes tens of thousands of these fits, which a general optimiser takes minutes over.
    """
    crude = np.divide(cells.deaths, cells.exposure, out=np.zeros_like(cells.deaths), where=cells.exposure > 0)

    def judged(m: Floats) -> tuple[Floats, Floats, Floats]:
        """Each set's loss, and each cell's weight and gap in the linear fit that lowers it."""
        if criterion == "likelihood":
            deviances = xlogy(crude, crude / m) - crude + m
            return 2 * (cells.exposure * deviances).sum(axis=1), cells.exposure / m, crude - m
        alive = np.exp(-m)
        gap = alive - np.exp(-crude)
        return (cells.exposure * gap**2).sum(axis=1), cells.exposure * alive**2, gap / alive

    with np.errstate(all="ignore"):  # a step too far gives NaN, and is then shortened
        m, length = cells.m(p), np.ones(len(p))
        for _ in range(MOST_STEPS):
            loss, weights, gaps = judged(m)
            step, gain = _step(cells.slopes(p, m)[:, free], weights, gaps, p[:, GAMMA] if GAMMA in free else None)
            rounding = 1e-14 * (weights * m**2).sum(axis=1)
            moving = ~(gain <= TOLERANCE * loss + rounding)
            tried = p.copy()
            tried[:, free] += length[:, None] * step
            if not moving.any():
                return tried
            new = cells.m(tried)
            achieved = (loss - judged(new)[0]) / (length * gain)  # 1 where the linear fit is exact
            better = moving & (achieved > 0)
            p, m = np.where(better[:, None], tried, p), np.where(better[:, None], new, m)
            length = np.where(moving & ~(achieved > 0.5), length / 2, np.minimum(1.5 * length, 1))
    raise NotFitted("its fit does not converge")


def _step(slopes: Floats, weights: Floats, gaps: Floats, room: Floats | None) -> tuple[Floats, Floats]:
    """The weighted linear fit, whose last parameter may fall by `room` at most, and the loss that it should save."""
    weighted = slopes * weights[:, None]
    information, score = weighted @ slopes.transpose(0, 2, 1), (weighted @ gaps[:, :, None])[:, :, 0]
    try:
        inverse = np.linalg.inv(information)
    except np.linalg.LinAlgError:
        raise NotFitted("its fit does not converge") from None
    step = (inverse @ score[:, :, None])[:, :, 0]
    if room is not None:
        step -= inverse[:, -1] * (np.minimum(step[:, -1] + room, 0) / inverse[:, -1, -1])[:, None]
        step[:, -1] = np.maximum(step[:, -1], -room)
    return step, (step * score).sum(axis=1)
