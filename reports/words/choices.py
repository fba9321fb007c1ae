"""How a study's values read: which are rates, and what its choices are called."""

import re

from orsaflow.reports.words.language import _, day
from orsaflow.reports.words.names import NAMES

_RATES = re.compile(
    r"""curve\.(flat|ufr|llfr|shift|(rates|swaps)\..*) | shock\.(mean|sd) | orsa\.(appetite|excess_returns)\..*
    | orsa\.new_business\.(annuities|loans) | longevity\.(.*_sd|moving_drift\..*)
    | .*\.improvement\.(male|female)
    | .*[._](factor|improvement|inflation|loading|share|rate|commission|fee|payout|margin|volatility|premium)
    | .*\.(lapse|symmetric_adjustment|interest_rates|volatility_today|equity_change|below|sell_shares)
    | .*\.acquisition_cost""",
    re.VERBOSE,
)
CHOICES = {
    **NAMES["model"],
    **NAMES["method"],
    **NAMES["closure"],
    **NAMES["component"],
    **NAMES["sex"],
    "annuities": "Annuities",
    "loans": "Loans",
    "death": "Death",
    "forecast": "Forecast",
    "experience": "Experience table",
    "lives": "By lives",
    "amount": "By amounts",
    "fitted": "fitted rates",
    "observed": "observed rates",
    "longevity": "the whole longevity risk",
    "calibrated": "calibrated",
    "auto": "automatic",
    "smr": "SMR",
    "chi-square": "χ²",
    "likelihood": "likelihood",
    "least-squares": "least squares",
    "log-least-squares": "least squares on logarithms",
    "hold": "bonds held to maturity",
    "constant-mix": "constant mix",
    "added": "added to the rate",
    "constant": "constant",
    "crystallised": "crystallised",
    "damped": "damped",
    "central": "central scenario",
    "scenarios": "by scenario",
    "per-year": "afresh each year",
    "per-scenario": "once for each scenario",
    "semi-parametric": "semi-parametric",
    "residual": "of the residuals",
    "day-first": "day first",
    "month-first": "month first",
    "year-first": "year first",
    "set-aside": "set aside",
}
_USERS_OWN = ("death", "lapse", "by", "sheet", "reinsurer", "below")  # keys whose text is the user's


def is_rate(path: tuple[str, ...]) -> bool:
    return path[0] != "other_business" and bool(_RATES.fullmatch(".".join(path)))


def choice_name(path: tuple[str, ...], value: str) -> str:
    if path[-1] in _USERS_OWN or path[-2] == "columns":
        return value
    if re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return day(value)
    return _(CHOICES[value]) if value in CHOICES else value
