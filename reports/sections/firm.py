"""What the study says of the firm. A run of an older release has none of it."""

import json
import re
from dataclasses import dataclass

from orsaflow.warehouse.run import Run


@dataclass(frozen=True)
class Firm:
    """What the study leaves out is empty."""

    name: str
    currency: str
    risk_profile: str
    actions: str
    conclusion: str


def firm_of(run: Run) -> Firm:
    study = json.loads(run.record["study"])
    given = {key: (text or "").strip() for key, text in study["report"].items() if not isinstance(text, bool)}
    of_curve = re.fullmatch("(EUR)O|([A-Z]{3})", (study.get("curve") or {}).get("currency", "").upper())
    currency = given.get("currency") or (of_curve[1] or of_curve[2] if of_curve else "")  # the curve's may be a country
    return Firm(
        given.get("firm", ""), currency, *(given.get(key, "") for key in ("risk_profile", "actions", "conclusion"))
    )
