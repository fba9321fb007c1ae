"""Exporting one run, and importing it into another workspace."""

import json
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from orsaflow.errors import OrsaflowError, some
from orsaflow.schemas.results.lineage import INPUTS, RUNS, SIGNATURES
from orsaflow.warehouse import tables
from orsaflow.warehouse.archive import Archive, UnfitError, pack, reading_archive, table_member
from orsaflow.warehouse.changes import Change
from orsaflow.warehouse.files import replacing, write_whole
from orsaflow.warehouse.run import REPORT, WORKBOOK, Run
from orsaflow.warehouse.signing import DECLARED, Contents, altered_since_signed, lost_inputs
from orsaflow.warehouse.workspace import Workspace

_TABLES = {**DECLARED, SIGNATURES.name: SIGNATURES}


def export_run(workspace: Workspace, run: Run, file: Path) -> None:
    if file.exists():
        raise OrsaflowError(f"{file} is there already. Name another file, or remove it.")
    contents = Contents.of(workspace, run)
    lost = lost_inputs(workspace, contents)
    if len(run.signatures) and (altered := contents.alterations(run.signatures) + lost):
        raise OrsaflowError(altered_since_signed(run, altered))
    if lost:
        raise OrsaflowError(f"Run {run.id} cannot be exported. Changed or gone: {some(lost)}. Restore the workspace.")

    def members() -> Iterator[tuple[str, bytes]]:
        yield from ((page.name, page.read_bytes()) for page in (run.report, run.workbook) if page.is_file())
        for name, frame in {**contents.frames, SIGNATURES.name: run.signatures}.items():
            if len(frame):
                yield table_member(_TABLES[name], frame)
        for sha256 in contents.frames[INPUTS.name]["sha256"].unique():
            yield f"inputs/{sha256}", (workspace.folder / "inputs" / sha256).read_bytes()

    try:
        with replacing(file) as partial:
            pack(partial, run.id, members())
    except UnfitError as error:
        raise OrsaflowError(f"Run {run.id} cannot be exported, because {error}. Copy its workspace instead.") from None
    except OSError as error:
        raise OrsaflowError(f"{file} cannot be written ({error.strerror}). Name another place.") from None


def import_run(workspace: Workspace, file: Path) -> tuple[str, bool]:
    """Gives the run's id, and whether it was there already and gained a signature."""
    try:
        with ExitStack() as stack:
            with reading_archive():
                archive = Archive(stack.enter_context(zipfile.ZipFile(file)))
                contents, signatures = _checked(archive)
            workspace.prepare()
            with workspace.database.turn():
                if present := archive.run_id in set(workspace.runs()["run_id"]):
                    gained = _add_signatures(workspace, workspace.find_run(archive.run_id), contents, signatures)
                else:
                    _add_run(workspace, archive, contents, signatures)
    except UnfitError as error:
        raise OrsaflowError(f"{file} cannot be imported: {error}. The workspace is unchanged.") from None
    except OSError as error:
        raise OrsaflowError(f"{file} cannot be imported ({error.strerror}). The workspace is unchanged.") from None
    workspace.database.refresh_snapshot()
    return archive.run_id, present and gained


def _checked(archive: Archive) -> tuple[Contents, pd.DataFrame]:
    frames = archive.frames(_TABLES)
    signatures = frames.pop(SIGNATURES.name, SIGNATURES.conform(pd.DataFrame()))
    (record,) = frames[RUNS.name].to_dict("records")
    if record["state"] != "completed" or pd.isna(record["finished_at"]):
        raise UnfitError("its run did not complete")
    for name in ("study", "overrides", "versions"):  # every listing of the workspace will read them
        dict(json.loads(record[name]))
    if pd.notna(record["changes"]):
        Change.from_json(record["changes"])
    wanted = {f"inputs/{sha256}": sha256 for sha256 in frames[INPUTS.name]["sha256"]}
    if wanted != {name: sha256 for name, sha256 in archive.hashes.items() if name.startswith("inputs/")}:
        raise UnfitError("its input files are not those that the run read")
    contents = Contents(frames, archive.read(REPORT) if REPORT in archive.hashes else None)
    if altered := contents.alterations(signatures):
        raise UnfitError(f"its run has changed since it was signed: {some(altered)}")
    return contents, signatures


def _add_run(workspace: Workspace, archive: Archive, contents: Contents, signatures: pd.DataFrame) -> None:
    """As when a run ends: the files first, then one transaction, and only then is the report shown."""
    draft = workspace.drafts / archive.run_id
    with ExitStack() as on_error:
        for sha256 in contents.frames[INPUTS.name]["sha256"].unique():
            if not (copy := workspace.folder / "inputs" / sha256).exists():
                on_error.callback(copy.unlink, missing_ok=True)
            if not workspace.has_input(sha256):
                write_whole(copy, archive.read(f"inputs/{sha256}"))
        on_error.callback(shutil.rmtree, draft, ignore_errors=True)
        draft.mkdir(exist_ok=True)
        for name in archive.hashes.keys() & {REPORT, WORKBOOK}:
            write_whole(draft / name, archive.read(name))
        shutil.rmtree(workspace.folder / "reports" / archive.run_id, ignore_errors=True)  # left by a killed prune
        with workspace.database.writing() as connection:
            for name, frame in {**contents.frames, SIGNATURES.name: signatures}.items():
                if len(frame):
                    tables.append(connection, _TABLES[name], archive.run_id, frame)
            on_error.pop_all()  # once the commit is under way, Ctrl-C must not take a stored run's files


def _add_signatures(workspace: Workspace, run: Run, contents: Contents, signatures: pd.DataFrame) -> bool:
    """A run may come back with the signatures that it got elsewhere."""
    present = Contents.of(workspace, run)
    if present.table_digests() != contents.table_digests() or present.alterations(signatures):
        raise UnfitError(f"{workspace.folder} has a run {run.id} with other contents. Import it into a new workspace")
    new = signatures[~signatures["signed_by"].isin(run.signatures["signed_by"])]
    if len(new):
        with workspace.database.writing() as connection:
            tables.append(connection, SIGNATURES, run.id, new)
    return bool(len(new))
