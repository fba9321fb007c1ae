"""Tables placed against a reference: proportional hazards, and Brass's line in logits."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.special import chdtrc, expit, gammainc, gammaincc, logit

from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.experience.graduation import (
    Criterion,
    Experience,
    Graduation,
    NotFitted,
    best_fit,
    deviance_residuals,
)
from orsaflow.actuarial.experience.raw_rates import poisson_interval
from orsaflow.actuarial.longevity.factors import band_index
from orsaflow.actuarial.tables.table import force, probability


def proportional(data: Experience, bands: Sequence[int], criterion: Literal["smr", "chi-square"]) -> Graduation:
    """The reference's force of mortality, times a factor for each band of ages."""
    age, position = np.unique(data.age, return_inverse=True)
    deaths, expected = (
        np.bincount(position, values) for values in (data.deaths, data.exposure * force(_reference_q(data)))
    )
    band = band_index(bands, age)

    def by_band(values: np.ndarray) -> Floats:
        return np.bincount(band, values, len(bands)).astype(np.float64)

    if not by_band(deaths).all():
        raise NotFitted(f"the band from age {bands[int(by_band(deaths).argmin())]} has no death")
    ratios = by_band(deaths) / by_band(expected)
    factors = ratios if criterion == "smr" else np.sqrt(by_band(deaths**2 / expected) / by_band(expected))

    total, smr = deaths.sum(), deaths.sum() / expected.sum()
    low, high = poisson_interval(total)
    centred = age - np.average(age, weights=expected)
    parameters = {"smr": smr, "smr_low": low / expected.sum(), "smr_high": high / expected.sum()}
    # Is the SMR 1? Does the ratio drift with age? Do the bands differ?
    parameters["smr_p"] = min(1, 2 * gammainc(total, expected.sum()), 2 * gammaincc(total + 1, expected.sum()))
    if len(age) > 1:
        parameters["proportionality_p"] = chdtrc(1, (centred @ deaths) ** 2 / (smr * expected @ centred**2))
    if len(bands) > 1:
        gain = (deviance_residuals(by_band(deaths), smr * by_band(expected)) ** 2).sum()
        parameters["bands_p"] = chdtrc(len(bands) - 1, gain)
    parameters |= {f"factor_from_{start}": factor for start, factor in zip(bands, factors, strict=True)}

    def law(age: Ints, year: Ints) -> Floats:
        return probability(factors[band_index(bands, age)] * force(data.reference.q(age, year)))

    return Graduation(
        law, {name: float(value) for name, value in parameters.items()}, len(bands), data.reference.by_year
    )


def brass(data: Experience, intercept: bool, criterion: Criterion) -> Graduation:
    """logit q = α + β logit q_ref."""
    data = data if data.reference.by_year else data.by_age()
    data.require(1 + intercept)
    logits = logit(_reference_q(data))

    def line(parameters: Floats) -> tuple[float, float]:
        return parameters[1] if intercept else 0.0, parameters[0]

    def m(parameters: Floats) -> Floats:
        alpha, beta = line(parameters)
        return np.asarray(np.logaddexp(0, alpha + beta * logits))

    alpha, beta = line(best_fit(data, m, [1.0, 0.0][: 1 + intercept], criterion)[0])
    if beta <= 0:
        raise NotFitted("its rates fall where the reference's rise")

    def law(age: Ints, year: Ints) -> Floats:
        return np.asarray(expit(alpha + beta * logit(data.reference.q(age, year))))

    return Graduation(law, {"alpha": alpha, "beta": beta}, 1 + intercept, data.reference.by_year)


def _reference_q(data: Experience) -> Floats:
    if data.reference.by_year and not len(data.years):
        raise NotFitted(f"{data.reference.name} depends on the year, and the data have none")
    q = data.reference.q(data.age, data.year)
    if not (usable := (q > 0) & (q < 1)).all():
        raise NotFitted(f"{data.reference.name} has no rate between 0 and 1 at age {data.age[~usable].min()}")
    return q
