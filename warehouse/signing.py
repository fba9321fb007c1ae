"""Who approved a run, and whether it is still what they approved."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Self

import pandas as pd

from orsaflow.errors import OrsaflowError, some
from orsaflow.schemas.names import typed_text
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.schemas.results.lineage import INPUTS, RUNS, SIGNATURES
from orsaflow.warehouse import digest, tables
from orsaflow.warehouse.run import Run
from orsaflow.warehouse.workspace import Workspace, now

DECLARED = {RUNS.name: RUNS, **RESULTS}
_REPORT, _SIGNATURE = "report.html", "signature"  # the parts that are no table
LONGEST_NOTE = 2000


class Contents(NamedTuple):
    """All that a signature covers, but the files that `inputs` lists."""

    frames: Mapping[str, pd.DataFrame]  # the run's row of `runs`, and each table that has rows
    report: bytes | None

    @classmethod
    def of(cls, workspace: Workspace, run: Run) -> Self:
        """As they are stored now, whatever the run has read before."""
        with workspace.database.reading() as connection:
            names = [RUNS.name, *tables.with_rows(connection, run.id)]
            frames = {name: tables.fetch(connection, DECLARED[name], run.id) for name in names}
        return cls(frames, run.report.read_bytes() if run.report.is_file() else None)

    def table_digests(self) -> dict[str, str]:
        return {name: digest.of_table(DECLARED[name], frame) for name, frame in self.frames.items()}

    def alterations(self, signatures: pd.DataFrame) -> list[str]:
        """What differs from that which any of these signatures covers."""
        stored, altered = self.table_digests(), []
        for signature in signatures.to_dict("records"):
            signed = _parts(signature["parts"])
            report, seal = signed.pop(_REPORT, None), signed.pop(_SIGNATURE, None)
            if seal != _seal(signature) or signature["digest"] != digest.of_parts(signed):
                altered.append(f"the signature of {signature['signed_by']}")
                continue
            altered += [f"the table {name}" for name in signed | stored if signed.get(name) != stored.get(name)]
            if report and report != digest.of_report(self.report or b""):
                altered.append("the report")
        return list(dict.fromkeys(altered))


def sign(workspace: Workspace, run: Run, by: str, note: str | None = None) -> bool:
    """False if that name has signed the run already, which changes nothing."""
    name = typed_text(by, "The signer's name")
    if not name:
        raise OrsaflowError("A signature needs a name. Give it with --by.")
    words = typed_text(note, "The note", LONGEST_NOTE)
    with workspace.database.turn():
        run = workspace.open_run(run.id)  # it may have been pruned or signed since
        contents = Contents.of(workspace, run)
        if altered := contents.alterations(run.signatures) + lost_inputs(workspace, contents):
            raise OrsaflowError(f"Run {run.id} cannot be signed. Changed or gone: {some(altered)}. {_REMEDY}")
        if name in set(run.signatures["signed_by"]):
            return False
        parts = contents.table_digests()
        row: dict[str, Any] = {"run_id": run.id, "signed_by": name, "signed_at": now(), "note": words}
        row["digest"] = digest.of_parts(parts)
        parts[_SIGNATURE] = _seal(row)
        if contents.report is not None:
            parts[_REPORT] = digest.of_report(contents.report)
        with workspace.database.writing() as connection:
            connection.execute(tables.signatures.insert().values(row | {"parts": json.dumps(parts)}))
    workspace.database.refresh_snapshot()
    return True


def alterations(run: Run) -> list[str]:
    """What has changed since the run was signed. Nothing, if it never was."""
    if run.signatures.empty:
        return []
    workspace = Workspace(run.workspace)
    contents = Contents.of(workspace, run)
    return contents.alterations(run.signatures) + lost_inputs(workspace, contents)


def altered_since_signed(run: Run, altered: list[str]) -> str:
    return f"Run {run.id} has changed since it was signed: {some(altered)}. {_REMEDY}"


def refuse_altered(*runs: Run) -> None:
    if said := [altered_since_signed(run, altered) for run in runs if (altered := alterations(run))]:
        raise OrsaflowError("\n".join(dict.fromkeys(said)))


def lost_inputs(workspace: Workspace, contents: Contents) -> list[str]:
    inputs = contents.frames.get(INPUTS.name)
    files = {} if inputs is None else dict(zip(inputs["sha256"], inputs["file"], strict=True))
    return [f"the input {file}" for sha256, file in files.items() if not workspace.has_input(sha256)]


_REMEDY = "Restore the workspace from a backup, or import the run's export into a new one."


def _seal(signature: Mapping[Any, Any]) -> str:
    """So that a signature which is given another name, date or note no longer holds."""
    fields = {column.name: signature[column.name] for column in SIGNATURES.columns if column.name != "parts"}
    fields["signed_at"] = f"{fields['signed_at']:%Y-%m-%dT%H:%M:%S.%f}"
    return digest.of_parts({name: value for name, value in fields.items() if pd.notna(value)})


def _parts(text: str) -> dict[str, str]:
    with suppress(ValueError, TypeError):
        return dict(json.loads(text))
    return {}
