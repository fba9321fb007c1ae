"""The study's curve in the engine's terms."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.extrapolation import Extrapolation, SmithWilson
from orsaflow.actuarial.solvency.rules import RULES_2016, RULES_2027
from orsaflow.errors import OrsaflowError, refusal
from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.curve import read_curve
from orsaflow.schemas.inputs import SPOT_RATES
from orsaflow.schemas.study import curve as study


@dataclass(frozen=True)
class Curves:
    curve: Curve
    basic: Curve  # never with the volatility adjustment
    extrapolation: Extrapolation | None  # of the basic curve, if the study asks for the 2027 one
    parameters: dict[str, float]


def read_curves(section: study.Curve, file: Source | None, day: date) -> Curves:
    parameters: dict[str, float] = {}
    if section.flat is not None:
        curve = basic = Curve.flat(section.flat)
    elif file is None:
        fitted, curve = _smith_wilson(section, day)
        basic, parameters = curve, {"ufr": fitted.ufr, "alpha": fitted.alpha}
    else:
        curve = basic = _from_file(section, file, day)
        if section.volatility_adjustment:
            basic = _from_file(section.model_copy(update={"volatility_adjustment": False}), file, day)
    if method := _extrapolation(section, day, curve):
        parameters |= {
            "ufr": method.ufr,
            "first_smoothing_point": method.first_smoothing_point,
            "llfr": method.last_forward(curve) + method.llfr_margin,
            "extrapolation_alpha": method.alpha,
        }
    return Curves(curve, basic, _extrapolation(section, day, basic), parameters)


def _from_file(section: study.Curve, file: Source, day: date) -> Curve:
    return Curve(SPOT_RATES.validate(read_curve(file, section, day))["spot_rate"].to_numpy(np.float64))


def _extrapolation(section: study.Curve, day: date, curve: Curve) -> Extrapolation | None:
    if not section.extrapolation_2027:
        return None
    if not _euro(section) and not (section.first_smoothing_point and section.extrapolation_alpha):
        remedy = "Give first_smoothing_point and extrapolation_alpha"
        raise refusal("curve", "the 2027 extrapolation has defaults for the euro alone", remedy)
    alpha = section.extrapolation_alpha or RULES_2027["extrapolation_alpha"]
    start = section.first_smoothing_point or int(RULES_2027["first_smoothing_point"])
    method = Extrapolation(_ufr(section, day), alpha, start)
    return method if section.llfr is None else replace(method, llfr_margin=section.llfr - method.last_forward(curve))


def _smith_wilson(section: study.Curve, day: date) -> tuple[SmithWilson, Curve]:
    ufr = _ufr(section, day)
    maturities, rates = np.array(sorted((section.rates or section.swaps).items()), dtype=np.float64).T
    convergence = max(maturities[-1] + RULES_2016["convergence_years"], RULES_2016["earliest_convergence"])
    try:
        fitted = SmithWilson.fit(maturities, rates, bool(section.swaps), ufr, section.alpha, convergence)
        return fitted, fitted.curve()
    except OrsaflowError as error:
        raise refusal("curve", error, "Check the rates and the UFR, or give a larger alpha") from None


def _ufr(section: study.Curve, day: date) -> float:
    ufr = section.ufr
    if ufr is None and _euro(section):
        ufr = RULES_2016.value("ufr").get(str(day.year))
    if ufr is None:
        raise refusal("curve.ufr", f"no UFR is on record for this currency in {day.year}", "Give EIOPA's")
    return ufr


def _euro(section: study.Curve) -> bool:
    return section.currency.upper() in ("EUR", "EURO")
