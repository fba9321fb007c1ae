"""The flows that a study can be run with: all of it, or one stage."""

from orsaflow.errors import OrsaflowError, suggest
from orsaflow.schemas.study import EXPERIENCE, FORECAST, Study

WHOLE = "study"
# For each stage, the section that it is about and then the others that it reads.
_STAGES = {
    "shock": ("shock", "population", "basis", "curve"),
    "forecast": ("forecast", "population"),
    "experience": ("experience",),
    "valuation": ("annuities", "basis", "curve"),
}
STAGES = (WHOLE, *_STAGES)


def limited_to(study: Study, stage: str) -> Study:
    if stage == WHOLE:
        return study
    if stage not in _STAGES:
        raise OrsaflowError(f"There is no flow {stage}. {suggest(stage, STAGES)}.")
    kept = set(_STAGES[stage])
    if getattr(study, _STAGES[stage][0]) is None:
        raise OrsaflowError(f"The flow {stage} needs a section [{_STAGES[stage][0]}]. Add it, or run another flow.")
    if "basis" in kept and study.basis_uses(FORECAST):
        kept, study = kept | {"forecast", "population"}, study.changed("forecast", scenarios=0)
    if "basis" in kept and study.basis_uses(EXPERIENCE):
        kept.add("experience")
    return study.model_copy(
        update={name: None for sections in _STAGES.values() for name in sections if name not in kept}
    )
