"""The study's curve in the engine's terms. No Prefect."""

from dataclasses import replace

import numpy as np

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.extrapolation import Extrapolation, SmithWilson
from orsaflow.actuarial.solvency.rules import RULES_2016, RULES_2027
from orsaflow.errors import OrsaflowError
from orsaflow.plans.job import Job
from orsaflow.readers.published.curve import read_curve
from orsaflow.schemas.inputs import SPOT_RATES


def curve_of(job: Job, basic: bool = False) -> Curve:
    """With `basic`, never with the volatility adjustment."""
    section = job.study.curve
    assert section
    if section.flat is not None:
        return Curve.flat(section.flat)
    if section.file is None:
        return _smith_wilson(job)[1]
    if basic:
        section = section.model_copy(update={"volatility_adjustment": False})
    rates = SPOT_RATES.validate(read_curve(job.sources["curve.file"], section, job.study.valuation_date))
    return Curve(rates["spot_rate"].to_numpy(np.float64))


def extrapolation_of(job: Job, curve: Curve) -> Extrapolation | None:
    section = job.study.curve
    if not (section and section.extrapolation_2027):
        return None
    if not _euro(job) and not (section.first_smoothing_point and section.extrapolation_alpha):
        remedy = "Give first_smoothing_point and extrapolation_alpha"
        raise job.refusal("curve", "the 2027 extrapolation has defaults for the euro alone", remedy)
    alpha = section.extrapolation_alpha or RULES_2027["extrapolation_alpha"]
    method = Extrapolation(_ufr(job), alpha, section.first_smoothing_point or int(RULES_2027["first_smoothing_point"]))
    return method if section.llfr is None else replace(method, llfr_margin=section.llfr - method.last_forward(curve))


def curve_parameters(job: Job, curve: Curve) -> dict[str, float]:
    assert job.study.curve
    found: dict[str, float] = {}
    if job.study.curve.rates or job.study.curve.swaps:
        fitted = _smith_wilson(job)[0]
        found |= {"ufr": fitted.ufr, "alpha": fitted.alpha}
    if method := extrapolation_of(job, curve):
        found |= {
            "ufr": method.ufr,
            "first_smoothing_point": method.first_smoothing_point,
            "llfr": method.last_forward(curve) + method.llfr_margin,
            "extrapolation_alpha": method.alpha,
        }
    return found


def _smith_wilson(job: Job) -> tuple[SmithWilson, Curve]:
    section, ufr = job.study.curve, _ufr(job)
    assert section
    maturities, rates = np.array(sorted((section.rates or section.swaps).items()), dtype=np.float64).T
    convergence = max(maturities[-1] + RULES_2016["convergence_years"], RULES_2016["earliest_convergence"])
    try:
        fitted = SmithWilson.fit(maturities, rates, bool(section.swaps), ufr, section.alpha, convergence)
        return fitted, fitted.curve()
    except OrsaflowError as error:
        raise job.refusal("curve", error, "Check the rates and the UFR, or give a larger alpha") from None


def _ufr(job: Job) -> float:
    assert job.study.curve
    year, ufr = job.study.valuation_date.year, job.study.curve.ufr
    if ufr is None and _euro(job):
        ufr = RULES_2016.value("ufr").get(str(year))
    if ufr is None:
        raise job.refusal("curve.ufr", f"no UFR is on record for this currency in {year}", "Give EIOPA's")
    return ufr


def _euro(job: Job) -> bool:
    return job.study.curve is not None and job.study.curve.currency.upper() in ("EUR", "EURO")
