"""The flows that a study can be run with: all of it, or one stage."""

from orsaflow.errors import OrsaflowError, suggest
from orsaflow.schemas.study import Study

WHOLE = "study"
# For each stage: the section that it is about, and those that it leaves out.
_STAGES = {
    "shock": ("shock", {"annuities", "forecast"}),
    "forecast": ("forecast", {"annuities", "shock", "basis", "curve"}),
    "valuation": ("annuities", {"shock", "forecast", "population"}),
}
STAGES = (WHOLE, *_STAGES)


def limited_to(study: Study, stage: str) -> Study:
    if stage == WHOLE:
        return study
    if stage not in _STAGES:
        raise OrsaflowError(f"There is no flow {stage}. {suggest(stage, STAGES)}.")
    needed, left_out = _STAGES[stage]
    if getattr(study, needed) is None:
        raise OrsaflowError(f"The flow {stage} needs a section [{needed}]. Add it, or run another flow.")
    if stage != "forecast" and study.basis and study.basis.is_forecast:  # keep just enough of it to give the basis
        left_out = left_out - {"forecast", "population"}
        study = study.changed("forecast", scenarios=0)
    return study.model_copy(update=dict.fromkeys(left_out))
