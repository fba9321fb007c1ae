"""What a reader calls the codes that the tables store."""

from collections.abc import Mapping

from orsaflow.reports.words.language import _
from orsaflow.schemas.inputs import ASSET_KINDS
from orsaflow.schemas.results.book import VIEWS
from orsaflow.schemas.results.economic import RISKS
from orsaflow.schemas.results.longevity import NAMES as LONGEVITY
from orsaflow.schemas.results.orsa import SCENARIOS
from orsaflow.schemas.results.solvency import QRT_ITEMS, RULES_STEPS, TREATIES

NAMES: dict[str, Mapping[str, str]] = {  # by column
    "view": VIEWS,
    "risk": RISKS,
    "item": QRT_ITEMS,
    "kind": ASSET_KINDS,
    "step": RULES_STEPS,
    "treaty": TREATIES,
    "scenario": SCENARIOS,
    "basis": {"study": "The study's basis"},
    "cover": {
        "annuities": "Annuities",
        "death": "Borrowers' death",
        "disability": "Borrowers' disability",
        "other": "Other business",
    },
    "threshold": {"appetite": "Appetite", "tolerance": "Tolerance", "scr": "SCR", "mcr": "MCR"},
    "module": {
        "default": "counterparty default",
        "concentration": "concentration",
        "currency": "currency risk",
        "non_life": "non-life",
        "health_non_slt": "health non-SLT",
        "health_catastrophe": "health catastrophe",
        "intangible_assets": "intangible assets",
    },
    "sex": {"male": "Men", "female": "Women", "total": "Both sexes"},
    "rules": {"2016": "2016 rules", "2027": "2027 rules"},
    "by": {
        "seniority": "Seniority",
        "amount_band": "Amount",
        "all": "All lives",
        "seasoned": "Seasoned lives",
        "recent": "Last years",
    },
    "treatment": {"death": "Death", "lapse": "Lapse", "other": "No event", "unknown": "Not known: no event"},
    "model": {
        "lee-carter": "Lee-Carter",
        "lee-carter-svd": "Lee-Carter (SVD)",
        "lee-carter-logit": "Lee-Carter (logit)",
        "cbd": "Cairns-Blake-Dowd",
        "apc": "Age-period-cohort",
        "renshaw-haberman": "Renshaw-Haberman",
        "m7": "M7",
        "plat": "Plat",
    },
    "method": {
        "proportional": "Proportional",
        "brass": "Brass",
        "logit": "Logit",
        "hinge-logit": "Hinge logit",
        "whittaker-henderson": "Whittaker-Henderson",
        "bongaarts": "Bongaarts",
        "reference": "Reference",
        "prudent": "Prudent table",
        "chosen": "Chosen tables",
    },
    "closure": {"kannisto": "Kannisto", "coale-kisker": "Coale-Kisker", "exponential": "exponential", "none": "none"},
}
NAMES |= {column: {**NAMES.get(column, {}), **names} for column, names in LONGEVITY.items()}
NAMES["trend"] = {**NAMES["trend"], **NAMES["model"]}
_PARAMETERS = {
    "smr": "SMR",
    "smr_low": "SMR, low end of its 95% interval",
    "smr_high": "SMR, high end",
    "smr_p": "SMR equal to 1 (p)",
    "proportionality_p": "Proportionality (p)",
    "ufr": "UFR",
    "llfr": "LLFR",
    "ufr_shock": "Shock to the UFR",
    "margin_decay": "Yearly decay in the risk margin",
    "margin_duration_maturity": "Maturity of the duration shortcut's rate",
    "rates_up": "Rates up, relative shock",
    "rates_down": "Rates down, relative shock",
    "rates_up_shift": "Rates up, shift",
    "rates_down_shift": "Rates down, shift",
    "alpha_year": "Year of alpha",
    "alpha_improvement_se": "Standard error of the alpha improvement",
}


def named(column: str, code: str) -> str:
    return _(NAMES.get(column, {}).get(code) or in_words(code))


def own_name(column: str, code: str) -> str:
    """For a column in which users may add names of their own, which stay as they are."""
    return named(column, code) if code in NAMES[column] else code


def in_words(code: str) -> str:
    return code.replace("_", " ").capitalize()


def parameter_name(code: str) -> str:
    if code.startswith("factor_from_"):
        return _("Factor from age {age}", age=code.removeprefix("factor_from_"))
    if code.startswith("theta"):
        return code.replace("theta", "θ")
    return _(_PARAMETERS.get(code) or in_words(code))
