"""The zip file that takes one run to another workspace.

It has `manifest.json`, which gives each other member's SHA-256; `tables/NAME.json`, a list of values for each column;
`inputs/SHA256`; and the report and workbook. Nothing in it is ever unpickled, or unpacked under its own name.
"""

import hashlib
import json
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orsaflow.errors import OrsaflowError
from orsaflow.schemas.declaration import Column, Table
from orsaflow.warehouse.database import FORMATS

MANIFEST = "manifest.json"
MOST_BYTES, MOST_MEMBER_BYTES, MOST_MEMBERS = 8 * 2**30, 2 * 2**30, 5000
MOST_SHRUNK, SMALL_BYTES = 200, 64 * 2**20  # a member that is not small may be packed that many times, and no more
_LAYOUT = 1
_MEMBER = re.compile(r"tables/[a-z0-9_]+\.json|inputs/[0-9a-f]{64}|report\.html|results\.xlsx")
_RUN_ID = re.compile(r"[0-9]{8}-[0-9]{6}-[0-9a-f]{6}")
_JSON_TYPES = {"number": float, "integer": int, "flag": bool}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, KeyError, TypeError, OverflowError, RuntimeError)


class UnfitError(OrsaflowError):
    """Why an archive cannot be imported."""


def pack(file: Path, run_id: str, members: Iterator[tuple[str, bytes]]) -> None:
    hashes = {}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members:
            hashes[name] = hashlib.sha256(content).hexdigest()
            archive.writestr(name, content, zipfile.ZIP_STORED if _too_repetitive(content) else None, 1)
        manifest = {"layout": _LAYOUT, "format": FORMATS[-1], "run_id": run_id, "files": hashes}
        archive.writestr(MANIFEST, json.dumps(manifest, indent=1))
        _check_sizes(archive.infolist())  # better now than when the auditor opens it


def _too_repetitive(content: bytes) -> bool:
    """Once packed, it would be taken for a zip bomb."""
    return len(content) > SMALL_BYTES and len(zlib.compress(content, 1)) * MOST_SHRUNK < len(content)


class Archive:
    """Every member has been checked against the manifest."""

    def __init__(self, source: zipfile.ZipFile) -> None:
        self._source = source
        _check_sizes(source.infolist())
        if MANIFEST not in source.namelist() or source.getinfo(MANIFEST).file_size > 2**20:
            raise UnfitError("it is not an export of orsaflow")
        manifest = json.loads(source.read(MANIFEST))
        if manifest["layout"] != _LAYOUT or manifest["format"] not in FORMATS:
            raise UnfitError("a newer orsaflow wrote it. Upgrade this one")
        self.run_id: str = manifest["run_id"]
        self.hashes: dict[str, str] = dict(manifest["files"])
        files = sorted(member.filename for member in source.infolist() if not member.is_dir())
        expected = files == sorted([MANIFEST, *self.hashes]) and all(map(_MEMBER.fullmatch, self.hashes))
        if not (expected and _RUN_ID.fullmatch(self.run_id)):
            raise UnfitError("it lacks a file of the export, or has one that is no part of it")
        for name, sha256 in self.hashes.items():
            with source.open(name) as member:
                if hashlib.file_digest(member, "sha256").hexdigest() != sha256:  # type: ignore[call-overload]
                    raise UnfitError(f"its {name} has changed since the export")

    def read(self, name: str) -> bytes:
        return self._source.read(name)

    def frames(self, declared: Mapping[str, Table]) -> dict[str, pd.DataFrame]:
        names = [Path(member).stem for member in self.hashes if member.startswith("tables/")]
        if unknown := [name for name in names if name not in declared]:
            raise UnfitError(f"a newer orsaflow wrote it, with a table {unknown[0]}. Upgrade this one")
        return {name: _frame(declared[name], self.run_id, self.read(f"tables/{name}.json")) for name in names}


@contextmanager
def reading_archive() -> Iterator[None]:
    """For whatever reads an archive's bytes, or relies on their shape."""
    try:
        yield
    except _DAMAGE:
        raise UnfitError("it is damaged, or is not an export of orsaflow") from None


def table_member(table: Table, frame: pd.DataFrame) -> tuple[str, bytes]:
    """Python writes the shortest decimals that give a number's bits back."""
    columns = {}
    for column in table.columns:
        values = frame[column.name]
        if column.name != "run_id" and values.notna().any():
            written = values.astype("str") if column.kind in ("date", "timestamp") else values
            columns[column.name] = written.astype(object).where(values.notna(), None).tolist()
    return f"tables/{table.name}.json", json.dumps(columns, ensure_ascii=False).encode()


def _frame(table: Table, run_id: str, content: bytes) -> pd.DataFrame:
    columns = dict(json.loads(content))
    if unknown := columns.keys() - {column.name for column in table.columns}:
        raise UnfitError(f"a newer orsaflow wrote it, with a column {min(unknown)} in {table.name}. Upgrade this one")
    (rows,) = {len(values) for values in columns.values()}
    columns["run_id"] = [run_id] * rows
    return pd.DataFrame({c.name: _series(c, columns.get(c.name, [None] * rows)) for c in table.columns})


def _series(column: Column, values: list[Any]) -> "pd.Series[Any]":
    allowed = {_JSON_TYPES.get(column.kind, str), *([type(None)] if column.optional else [])}
    if not (isinstance(values, list) and values and set(map(type, values)) <= allowed):
        raise ValueError(column.name)
    if column.kind in ("date", "timestamp"):
        return pd.Series(np.array(values, column.dtype))
    if column.kind == "text":
        "".join(filter(None, values)).encode()  # JSON can spell characters that are no text
    return pd.Series(values, dtype="boolean" if column.kind == "flag" and column.optional else column.dtype)


def _check_sizes(members: list[zipfile.ZipInfo]) -> None:
    """zipfile unpacks no more than the size that a member declares, for these two methods."""
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise UnfitError("it has been packed again, in another way than an export is")
    sizes = [member.file_size for member in members]
    if len(sizes) > MOST_MEMBERS or sum(sizes) > MOST_BYTES or max(sizes, default=0) > MOST_MEMBER_BYTES:
        raise UnfitError(
            f"it is too large: an export holds at most {MOST_MEMBERS:,} files, of {MOST_MEMBER_BYTES / 2**30:g} GiB "
            f"each and {MOST_BYTES / 2**30:g} GiB in all"
        )
    if any(member.file_size > max(SMALL_BYTES, MOST_SHRUNK * member.compress_size) for member in members):
        raise UnfitError(f"it is too large: a file in it unpacks to over {MOST_SHRUNK} times its size")
