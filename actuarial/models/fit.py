"""A fitted model, how well it fits, and its refits to other deaths."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Flags, Floats
from orsaflow.actuarial.models.cells import Cells
from orsaflow.actuarial.models.design import Design, Terms
from orsaflow.actuarial.models.links import LINKS
from orsaflow.actuarial.models.model import Model
from orsaflow.actuarial.models.newton import Likelihood, NotConverged
from orsaflow.actuarial.models.svd import lee_carter_svd
from orsaflow.errors import ConvergenceError, some, warn
from orsaflow.sentences import say
from orsaflow.threads import one_thread

MOST_FAILURES = 0.05  # of the refits in a simulation
TREND_MOVED = (0, 2, -2, 6)  # from k to g, in multiples of k's own trend


@dataclass(frozen=True)
class Fit:
    design: Design
    cells: Cells
    parameters: Floats
    label: str  # the model and whose data, for messages

    @property
    def model(self) -> Model:
        return self.design.model

    @cached_property
    def terms(self) -> Terms:
        return self.design.terms(self.parameters[None])

    @cached_property
    def likelihood(self) -> Likelihood:
        return _likelihood(self.design, self.cells)

    @cached_property
    def rates(self) -> Floats:
        """`[age, year]`: m under a log link and q under a logit one."""
        return self.design.link.rate(self.design.predictor(self.terms)[0])

    def statistics(self) -> dict[str, float]:
        counted = self.counted()
        log_likelihood = float(self.design.link.log_likelihoods(*counted).sum())
        parameters, observations = self.design.size - len(self.model.constraints), len(counted[0])
        return {
            "log_likelihood": log_likelihood,
            "deviance": float(self.design.link.deviances(*counted).sum()),
            "parameters": parameters,
            "observations": observations,
            "aic": 2 * parameters - 2 * log_likelihood,
            "bic": parameters * float(np.log(observations)) - 2 * log_likelihood,
        }

    @cached_property
    def dispersion(self) -> float:
        """Deviance for each degree of freedom: 1 if deaths stray from the model by chance alone."""
        statistics = self.statistics()
        return statistics["deviance"] / max(statistics["observations"] - statistics["parameters"], 1)

    def residuals(self) -> pd.DataFrame:
        """Deviance residuals of the cells that count, scaled by the dispersion."""
        deaths, at_risk, rate = self.counted()
        size = np.sqrt(np.maximum(self.design.link.deviances(deaths, at_risk, rate), 0) / max(self.dispersion, 1e-12))
        age, year = np.nonzero(self.design.weighted)
        age, year = self.cells.ages[age], self.cells.years[year]
        residual = np.sign(deaths - at_risk * rate) * size
        return pd.DataFrame({"age": age, "year": year, "cohort": year - age, "residual": residual})

    def parameter_frame(self) -> pd.DataFrame:
        """`position` is the age, year or cohort."""
        labels = self.design.labels
        terms = np.repeat(list(labels), [len(own) for own in labels.values()])
        return pd.DataFrame(
            {"term": terms, "position": np.concatenate(list(labels.values())), "value": self.parameters}
        )

    def refit(self, deaths: Floats, at_risk: Floats, starts: Floats | None = None) -> tuple[Floats, Flags]:
        """Parameters for each set in `deaths[set, age, year]`, and which sets converged."""
        with one_thread():
            if self.model.method == "svd":
                return lee_carter_svd(deaths, at_risk, self.design.weighted)
            starts = np.tile(self.parameters, (len(deaths), 1)) if starts is None else starts
            return self.likelihood.refit(self.parameters, deaths, at_risk, starts)

    def counted(self) -> tuple[Floats, Floats, Floats]:
        """Deaths, lives at risk and fitted rates, in the cells that have weight."""
        weighted = self.design.weighted
        return self.likelihood.deaths[weighted], self.likelihood.at_risk[weighted], self.rates[weighted]


def fit_model(model: Model, cells: Cells, population: str = "") -> Fit:
    """Raises ConvergenceError, with the model's name and the cause, rather than give a doubtful fit."""
    weighted = (cells.exposure > 0) & ~cells.clipped
    if model.link == "logit":  # no binomial gives more deaths than lives
        weighted &= cells.deaths <= LINKS["logit"].at_risk(cells.deaths, cells.exposure)
    label = say("fit-label", "{model} ({sex})", model=model.name, sex=population) if population else model.name
    return fit_design(Design(model, cells.ages, cells.years, weighted), cells, label)


def fit_design(design: Design, cells: Cells, label: str, start: Floats | None = None) -> Fit:
    try:
        with one_thread():
            return Fit(design, cells, _estimate(_likelihood(design, cells), start), label)
    except NotConverged as cause:
        raise ConvergenceError(
            f"The model {label} does not converge on ages {cells.ages[0]} to {cells.ages[-1]} and years "
            f"{cells.years[0]} to {cells.years[-1]}: {cause}. Change the ages, years, clip_cohorts or model."
        ) from None


def warn_of_doubts(fit: Fit) -> None:
    """What the signer should know of a fit that did converge."""
    cells, design = fit.cells, fit.design
    if unusable := int((~design.weighted & ~cells.clipped).sum()):
        warn(
            say(
                "cells-unusable",
                "{fit}: {count:,} cells get no weight, being missing, unexposed or with more deaths than lives.",
                fit=fit.label,
                count=unusable,
            )
        )
    if cells.missing_years:
        warn(
            say(
                "fit-years-missing",
                "{fit}: the years {years} have no data, and get no weight.",
                fit=fit.label,
                years=some(cells.missing_years),
            )
        )
    if fit.model.method == "svd" and (empty := int((fit.counted()[0] == 0).sum())):
        warn(
            say(
                "half-deaths",
                "{fit}: {count:,} cells with no deaths count as half a death in the decomposition.",
                fit=fit.label,
                count=empty,
            )
        )
    if fit.model.cohort and not cells.clip_cohorts:
        warn(
            say(
                "youngest-cohort",
                "{model}: the youngest cohort has one cell, yet starts the forecast. Set clip_cohorts.",
                model=fit.model.name,
            )
        )


def account_for_refits(failed: int, tried: int, work: str) -> None:
    if failed > MOST_FAILURES * tried:
        raise ConvergenceError(f"In {work}, {failed:,} of {tried:,} refits fail. Change the model, ages or years.")
    if failed:
        warn(
            say(
                "refits-failed",
                "In {work}, {failed:,} of {tried:,} refits fail and are left out. They may be among the worst "
                "scenarios.",
                work=work,
                failed=failed,
                tried=tried,
            )
        )


def _likelihood(design: Design, cells: Cells) -> Likelihood:
    at_risk = design.link.at_risk(cells.deaths, cells.exposure)
    return Likelihood(design, cells.deaths * design.weighted, at_risk * design.weighted)


def _estimate(likelihood: Likelihood, start: Floats | None) -> Floats:
    design, model = likelihood.design, likelihood.design.model
    _check_deaths(likelihood)
    if model.method == "svd":
        parameters, converged = lee_carter_svd(likelihood.deaths[None], likelihood.at_risk, design.weighted)
        if not converged[0]:
            raise NotConverged("the rates have no leading trend, or no index gives some year's deaths")
        return np.asarray(parameters[0])
    if start is None and model.cohort and "b" in model.terms:
        return _from_simpler_model(likelihood)
    return likelihood.maximise(likelihood.first_guess() if start is None else start)


def _from_simpler_model(likelihood: Likelihood) -> Floats:
    """With both b and g, a trend can pass between k and g at almost no cost, and rough starts often fail.

    So start from the fit without g. If that slides off along the ridge, the maximum usually lies on its
    other side: start again with the trend shared out differently.
    """
    design, model = likelihood.design, likelihood.design.model
    simpler = replace(model, cohort=False, constraints=[c for c in model.constraints if c.term != "g"])
    base = _estimate(replace(likelihood, design=Design(simpler, design.ages, design.years, design.weighted)), None)
    index = design.slices[design.model.index_of_b]
    years, cohorts = design.years - design.years.mean(), design.cohorts - design.cohorts.mean()
    trend = base[index] @ years / (years @ years)
    failure = None
    for moved in TREND_MOVED if model.level else TREND_MOVED[:1]:
        slope = moved * trend / len(design.ages)
        start = np.r_[base, slope * cohorts]
        start[index] -= moved * trend * years
        if moved:
            start[design.slices["a"]] += slope * (design.ages - design.years.mean() + design.cohorts.mean())
            start[design.slices["b"]] = (start[design.slices["b"]] - moved / len(design.ages)) / (1 - moved)
        try:
            maximum = likelihood.maximise(start)
        except NotConverged as cause:
            failure = cause if failure is None or cause.loss < failure.loss else failure
        else:
            if failure is None or likelihood.loss(maximum) <= failure.loss:  # or it is only a local maximum
                return maximum
    assert failure is not None
    raise failure


def _check_deaths(likelihood: Likelihood) -> None:
    """A parameter whose cells have no death at all would fall for ever."""
    design = likelihood.design
    deaths = likelihood.deaths[design.weighted]
    for term, positions in zip(design.model.terms, design.positions, strict=True):
        total = np.bincount(positions, deaths, design.size)[design.slices[term]]
        if not total.all():
            what = {"k": "in the years", "g": "in the cohorts"}.get(term[0], "at ages")
            raise NotConverged(f"no death counts {what} {some(design.labels[term][total == 0])}")
