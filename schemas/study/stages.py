"""The flows that a study can be run with: all of it, or one stage."""

from orsaflow.errors import OrsaflowError, suggest
from orsaflow.schemas.study import EXPERIENCE, FORECAST, Study

WHOLE = "study"
_BOOKS = ("annuities", "loans", "assets", "basis", "curve")
# For each stage, the section that it is about and then the others that it reads.
_STAGES = {
    "shock": ("shock", "population", "basis", "curve"),
    "forecast": ("forecast", "population"),
    "experience": ("experience",),
    "valuation": _BOOKS,
    "economic-capital": ("economic_capital", *_BOOKS, "forecast", "population"),
    "orsa": ("orsa", *_BOOKS, "shock", "forecast", "population"),
}
STAGES = (WHOLE, *_STAGES)


def limited_to(study: Study, stage: str) -> Study:
    if stage == WHOLE:
        return study
    if stage not in _STAGES:
        raise OrsaflowError(f"There is no flow {stage}. {suggest(stage, STAGES)}.")
    kept, about = set(_STAGES[stage]), _STAGES[stage][0]
    if getattr(study, about) is None and not (stage == "valuation" and (study.loans or study.assets)):
        raise OrsaflowError(f"The flow {stage} needs a section [{about}]. Add it, or run another flow.")
    if stage != "valuation":
        study = study.model_copy(update={"table_impact": {}})
    study = study if "loans" in kept else study.model_copy(update={"loans": None, "other_business": {}})
    if "basis" in kept and study.any_basis_uses(EXPERIENCE):
        kept.add("experience")
    nested_on_it = (
        stage == "economic-capital"
        and study.economic_capital
        and study.economic_capital.mortality in (None, "longevity")
    )
    if study.whole_risk and (stage == "orsa" or nested_on_it):
        study = study.settled({"longevity": study.whole_risk})
        kept |= {"longevity", "experience", "estimation_risk"}
    placed_on_forecast = "experience" in kept and study.experience and study.experience.reference.on_forecast
    if placed_on_forecast or ("basis" in kept and study.any_basis_uses(FORECAST)):
        kept |= {"forecast", "population"}
    if "forecast" in kept and study.forecast and stage not in ("forecast", "orsa"):
        study = study.settled({"forecast.scenarios": 0})
    sections = {name for sections in _STAGES.values() for name in sections} | {"estimation_risk", "longevity"}
    return study.model_copy(update=dict.fromkeys(sorted(sections - kept)))
