"""Compression and archives, which are told by their signature and not by the file's name."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from typing import IO

from orsaflow.errors import some
from orsaflow.readers.cells import limits

ZIP = b"PK\x03\x04"
DAMAGED = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    lzma.LZMAError,
    zlib.error,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    rb"BZh[1-9]": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_CLUTTER = re.compile(r"/$|^__MACOSX/|(^|/)\.(_|DS_Store$)")
_LAYERS = 3
_KEPT_AT_ONCE = 2**28  # bytes; a larger stream is measured first, so that refusing it takes little memory


class Unpackable(Exception):
    """Its arguments are a cause and a remedy."""


def unpack(data: bytes) -> bytes:
    try:
        for _ in range(_LAYERS + 1):
            if (inner := _inner(data)) is None:
                return data
            data = inner
    except DAMAGED as error:
        raise Unpackable(f"it cannot be unpacked ({error})", "Copy or export it again, with no password") from None
    raise Unpackable(f"it is packed over {_LAYERS} times", "Unpack it")


def _inner(data: bytes) -> bytes | None:
    for signature, opener in _OPENERS.items():
        if re.match(signature, data):
            return _bounded(partial(_opened, opener, data), len(data))
    if data[257:263] in (b"ustar\0", b"ustar "):
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
            members = {member.name: member for member in tar if member.isfile() and not member.issparse()}
            member = members[_only(list(members))]
            return data[member.offset_data : member.offset_data + member.size]
    if not data.startswith(ZIP):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check(sum(entry.file_size for entry in archive.infolist()), len(data))
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return None
        return _bounded(partial(archive.open, _only(archive.namelist())), len(data))


def _opened(opener: Callable[[io.BytesIO], io.BufferedIOBase], data: bytes) -> io.BufferedIOBase:
    return opener(io.BytesIO(data))


def _only(names: list[str]) -> str:
    names = [name for name in names if not _CLUTTER.search(name)]
    if len(names) > 1:  # EIOPA publishes its four workbooks in one archive
        names = [name for name in names if "term_structures" in name.casefold()] or names
    if len(names) != 1:
        raise Unpackable(f"the archive holds {len(names)} files ({some(names)})", "Unpack it, and name one")
    return names[0]


def _bounded(opened: Callable[[], io.BufferedIOBase | IO[bytes]], packed: int) -> bytes:
    blocks, size = [], 0
    with opened() as stream:
        while block := stream.read(2**16):
            size += len(block)
            _check(size, packed)
            blocks.append(block)
            if size > _KEPT_AT_ONCE:
                blocks.clear()
    if size <= _KEPT_AT_ONCE:
        return b"".join(blocks)
    with opened() as stream:
        return stream.read(size)


def _check(size: int, packed: int) -> None:
    if size > limits.MOST_BYTES:
        raise Unpackable(f"it unpacks to over {limits.in_words(limits.MOST_BYTES)}", "Keep only the columns needed")
    if size > max(_KEPT_AT_ONCE, limits.MOST_SHRUNK * packed):
        raise Unpackable(f"it unpacks to over {limits.MOST_SHRUNK} times its size, as no real table does", "Unpack it")
