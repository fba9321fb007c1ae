"""What tells a run from its neighbours: its label, stage, changed keys, parent, ratio and signatures."""

import json
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import pandas as pd

from orsaflow.reports.sections.position import items
from orsaflow.reports.words.figures import Sheet, percent
from orsaflow.reports.words.language import _, day
from orsaflow.schemas.study.stages import WHOLE
from orsaflow.warehouse.changes import Change, changes_of
from orsaflow.warehouse.run import Run


@dataclass(frozen=True)
class Signature:
    by: str
    when: str
    note: str
    digest: str

    @property
    def sentence(self) -> str:
        return _("Signed by {name} on {when}", name=self.by, when=self.when)


@dataclass(frozen=True)
class Identity:
    """In the reader's language. What a run lacks is empty."""

    label: str
    stage: str
    changes: list[Change]
    parent: str
    ratio: str
    signatures: list[Signature]

    @property
    def is_what_if(self) -> bool:
        return is_what_if(self.changes)

    @property
    def changed_keys(self) -> Sheet:
        rows = [[change.key, as_typed(change.old), as_typed(change.new)] for change in self.changes]
        return Sheet([_("Changed key"), _("In the study"), _("In this run")], rows, [False] * 3)

    def facts(self) -> list[tuple[str, str]]:
        """For a terminal, an artifact or a sheet."""
        facts = [
            (_("Label"), self.label),
            (_("Stage"), self.stage),
            *((_("What-if") if change.is_assumption else _("Changed key"), said(change)) for change in self.changes),
            (_("Rerun of"), self.parent),
            (_("Solvency ratio"), self.ratio),
        ]
        for signature in self.signatures:
            facts += [
                (_("Signature"), signature.sentence),
                (_("Signer's note"), signature.note),
                (_("Digest (SHA-256)"), signature.digest),
            ]
        facts += [] if self.signatures else [(_("Signature"), _("Not signed"))]
        return [(name, text) for name, text in facts if text]


def identity(run: Run) -> Identity:
    ratio = items(run).get("solvency_ratio") if "capital" in run else None
    signatures = [
        Signature(row["signed_by"], moment(row["signed_at"]), text_of(row["note"]), row["digest"])
        for row in run.signatures.to_dict("records")
    ]
    return Identity(
        text_of(run.record["label"]),
        stage_name(run.record["flow"]),
        changes_of(run),
        text_of(run.record["rerun_of"]),
        "" if ratio is None else percent(ratio),
        signatures,
    )


def title(run: Run) -> str:
    """One line that says which run this is."""
    record = run.record
    parts = [record["name"], f"{record['valuation_date']:%Y-%m-%d}"]
    parts += [_("“{label}”", label=record["label"])] if text_of(record["label"]) else []
    parts += [] if record["flow"] == WHOLE else [stage_name(record["flow"])]
    parts += [said(change) for change in changes_of(run) if change.is_assumption]
    parts += [_("signed by {names}", names=record["signed_by"])] if text_of(record["signed_by"]) else []
    return " · ".join(parts)


def is_what_if(changes: list[Change]) -> bool:
    return any(change.is_assumption for change in changes)


def stage_name(flow: str) -> str:
    names = {
        WHOLE: _("Whole study"),
        "sweep": _("Valuation and sensitivities"),
        "shock": _("Shock alone"),
        "forecast": _("Forecast alone"),
        "experience": _("Experience alone"),
        "valuation": _("Valuation alone"),
        "longevity": _("Longevity alone"),
        "economic-capital": _("Economic capital alone"),
        "orsa": _("ORSA alone"),
    }
    return names.get(flow, flow)


def said(change: Change) -> str:
    return _("{key}: {value}", key=change.key, value=f"{as_typed(change.old)} → {as_typed(change.new)}")


def as_typed(value: Any) -> str:
    """Spelt as in a study, whatever the language. A report does not show the folders of the machine."""
    if value is None:
        return _("not set")
    if isinstance(value, str):
        return "…/" + "/".join(path.parts[1:][-2:]) if (path := PurePath(value)).is_absolute() else value
    return json.dumps(value, ensure_ascii=False)


def moment(when: pd.Timestamp) -> str:
    return _("{date} at {time} UTC", date=day(when), time=f"{when:%H:%M}")


def text_of(cell: Any) -> str:
    return cell if isinstance(cell, str) else ""
