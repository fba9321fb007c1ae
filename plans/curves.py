"""The study's curve in the engine's terms."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.extrapolation import Extrapolation, SmithWilson
from orsaflow.actuarial.orsa.markets import Liquid, moved
from orsaflow.actuarial.solvency.market import EURO_EXTRAPOLATION, Market
from orsaflow.actuarial.solvency.rules import RULES_2016
from orsaflow.errors import OrsaflowError, refusal, warn
from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.curve import Published, read_curve_in_full
from orsaflow.schemas.inputs import SPOT_RATES
from orsaflow.schemas.study import curve as study
from orsaflow.sentences import say


@dataclass(frozen=True)
class Curves:
    curve: Curve
    basic: Curve  # never with the volatility adjustment
    extrapolation: Extrapolation | None  # of the basic curve, if the study asks for the 2027 one
    parameters: dict[str, float]
    after_shocks: Extrapolation = EURO_EXTRAPOLATION  # the 2027 rules extrapolate shocked rates, whatever the curve
    currency: str = "EUR"
    ufr: float | None = None  # where the study, EIOPA's file or a Smith-Wilson fit has one
    last_liquid_point: int | None = None  # as EIOPA's file states it
    unshifted: Curve | None = None  # with `curve.shift`: the one on which the holdings have their market values


def read_curves(section: study.Curve, file: Source | None, day: date) -> Curves:
    parameters: dict[str, float] = {}
    published = Published()
    if section.flat is not None:
        curve = basic = Curve.flat(section.flat)
    elif file is None:
        fitted, curve = _smith_wilson(section, day)
        basic, parameters = curve, {"ufr": fitted.ufr, "alpha": fitted.alpha}
    else:
        curve, published = _from_file(section, file, day)
        basic = curve
        if section.volatility_adjustment:
            basic = _from_file(section.model_copy(update={"volatility_adjustment": False}), file, day)[0]
    currency = published.currency or ("EUR" if _euro(section) else section.currency.upper())
    ufr = section.ufr if section.ufr is not None else parameters.get("ufr", published.ufr)
    method = _extrapolation(section, currency, _assumed_ufr(section, day) if ufr is None else ufr)
    on_curve, on_basic = (
        method if section.llfr is None else replace(method, llfr_margin=section.llfr - method.last_forward(rates))
        for rates in (curve, basic)
    )
    unshifted = curve if section.shift else None
    liquid = liquid_rates(section, ufr, published.last_liquid_point or method.first_smoothing_point)
    market = moved(Market(curve, basic), section.shift, liquid, None)
    curve, basic = market.curve, market.basic
    if section.extrapolation_2027:
        parameters |= {
            "ufr": method.ufr,
            "first_smoothing_point": method.first_smoothing_point,
            "llfr": method.last_forward(curve) + on_curve.llfr_margin,
            "extrapolation_alpha": method.alpha,
        }
    asked = on_basic if section.extrapolation_2027 else None
    return Curves(curve, basic, asked, parameters, on_basic, currency, ufr, published.last_liquid_point, unshifted)


def liquid_rates(section: study.Curve, ufr: float | None, last_liquid_point: int) -> Liquid | None:
    """None for a curve that nothing takes to a UFR, and that so moves in parallel."""
    if section.flat is not None or ufr is None:
        return None
    maturities = np.array(sorted(section.rates or section.swaps or range(1, last_liquid_point + 1)), dtype=np.float64)
    convergence = max(maturities[-1] + RULES_2016["convergence_years"], RULES_2016["earliest_convergence"])
    return Liquid(maturities, bool(section.swaps), ufr, section.alpha, float(convergence))


def _from_file(section: study.Curve, file: Source, day: date) -> tuple[Curve, Published]:
    rates, published = read_curve_in_full(file, section, day)
    return Curve(SPOT_RATES.validate(rates)["spot_rate"].to_numpy(np.float64)), published


def _extrapolation(section: study.Curve, currency: str, ufr: float) -> Extrapolation:
    alpha = section.extrapolation_alpha or EURO_EXTRAPOLATION.alpha
    start = section.first_smoothing_point or EURO_EXTRAPOLATION.first_smoothing_point
    if currency != "EUR" and not (section.first_smoothing_point and section.extrapolation_alpha):
        if section.extrapolation_2027:
            remedy = "Give first_smoothing_point and extrapolation_alpha"
            raise refusal("curve", "the 2027 extrapolation has defaults for the euro alone", remedy)
        warn(
            say(
                "euro-extrapolation",
                "The 2027 interest shocks are extrapolated from {years} years with the euro's defaults. For {currency},"
                " give curve.first_smoothing_point, curve.extrapolation_alpha and curve.ufr.",
                years=start,
                currency=currency,
            )
        )
    return Extrapolation(ufr, alpha, start)


def _assumed_ufr(section: study.Curve, day: date) -> float:
    """For shocks alone, the euro's of the nearest year will do: it is on both sides of their difference."""
    if section.extrapolation_2027:
        return _ufr(section, day)
    by_year = RULES_2016.value("ufr")
    return float(by_year[min(by_year, key=lambda year: abs(int(year) - day.year))])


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
