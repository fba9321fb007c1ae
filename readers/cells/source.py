"""An input's bytes. They are read once, so that what is hashed and stored is what is parsed."""

import codecs
import hashlib
import re
import stat
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

from orsaflow.errors import Fault, InputError
from orsaflow.readers.cells import limits
from orsaflow.readers.cells.packing import ZIP, Unpackable, unpack
from orsaflow.schemas.names import legible

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_EXPORT = "Export it as CSV, xlsx or Parquet"
_FOREIGN = {
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a 7z, rar or zstd archive", "Unpack it, or pack it with zip or gzip"),
    rb"\x00{12}\xc2\xea\x81\x60": ("a SAS data set", _EXPORT),
    rb"RD[AX][23]\n|X\n\x00\x00\x00": ("an R data file", _EXPORT),
    rb"ARROW1": ("an Arrow or Feather file", _EXPORT),
    rb"SQLite format 3|.{8}DUCK\x40|.{4}Standard (Jet|ACE) DB": ("a database", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff": ("a picture", _EXPORT),
    rb"\{\\rtf": ("a rich-text document", "Save it as plain text"),
    rb'\s*(\[\s*)?\{\s*"': ("JSON", _EXPORT),
    rb"\s*(?i:<!doctype html|<html|<table)": (
        "a web page",
        "If a download led to a login page, log in and download it again; if it is a table, save it as xlsx",
    ),
    rb"\s*<\?xml.{0,400}office:spreadsheet": ("an Excel 2003 XML sheet", "Save it as xlsx"),
    rb"version https://git-lfs": ("a Git LFS pointer", "Fetch the file itself with git lfs pull"),
}
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x82\xac")  # in Windows-1252 these would be Ã© and its kin


@dataclass(frozen=True)
class Source:
    name: str
    path: str
    stored: bytes = field(repr=False)

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            return cls(legible(path.name), str(path), _read(path))
        except FileNotFoundError:
            cause, remedy = "there is no such file", "Check the name; a study's paths start from its own folder"
        except (OSError, ValueError) as error:
            cause = f"it cannot be read ({getattr(error, 'strerror', error)})"
            remedy = "Name a file that you can open"
        raise InputError(Fault(legible(path), cause, remedy))

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.stored).hexdigest()

    @property
    def synthetic(self) -> bool:
        return "synthetic" in self.name.casefold()

    def refusal(self, cause: str, remedy: str, lines: Sequence[int] = (), column: str | None = None) -> InputError:
        return InputError(Fault(self.name, cause, remedy, lines, column))

    @cached_property
    def content(self) -> bytes:
        """The bytes without their compression."""
        try:
            unpacked = unpack(self.stored)
        except Unpackable as error:
            raise self.refusal(*error.args) from None
        if not unpacked or unpacked.isspace():
            raise self.refusal("the file is empty", "Export it again")
        head = unpacked[:1000].removeprefix(codecs.BOM_UTF8)
        for signature, (what, remedy) in _FOREIGN.items():
            if re.match(signature, head, re.DOTALL):
                raise self.refusal(f"it is {what}", remedy)
        return unpacked

    @property
    def is_workbook(self) -> bool:
        return self.content.startswith((ZIP, OLD_EXCEL))

    @property
    def is_parquet(self) -> bool:
        return self.content.startswith((b"PAR1\x15", b"PARE\x15"))

    @property
    def is_text(self) -> bool:
        return not (self.is_workbook or self.is_parquet)

    def limit(self, what: str, most: int = limits.MOST_SMALL_BYTES) -> None:
        """For kinds of file that are never large."""
        if len(self.content) > most:
            raise self.refusal(f"it is over {limits.in_words(most)}, too large for {what}", "Check the file's name")

    def text(self, encoding: str | None = None, first_bytes: int | None = None) -> str:
        """The content with plain line ends. Bytes that are not Unicode are taken as Windows-1252."""
        try:
            text = self._decoded(self.content[:first_bytes], encoding, final=first_bytes is None)
        except UnicodeDecodeError as error:
            line = self.content.count(b"\n", 0, error.start) + 1
            raise self.refusal("its encoding is not known", "Save it as UTF-8, or set encoding", [line]) from None
        except (LookupError, ValueError):
            raise self.refusal(f"{encoding} is not its encoding", 'Name one such as "cp1252"') from None
        if "\0" in text or not self.is_text:
            lines = [text.count("\n", 0, text.find("\0")) + 1] if self.is_text else []
            raise self.refusal("it is not plain text", "Export it again, as CSV or another text format", lines)
        if "\r" in text:  # Python on Windows can write \r\r\n
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text.strip("\ufeff\x1a")

    def utf8(self, encoding: str | None = None) -> bytes:
        """The same lines as `text`, with no copy if the file is plain already."""
        content = self.content
        clean = self.unicode_encoding in ("utf-8", "utf-8-sig") and b"\0" not in content and content[-1] != 0x1A
        if clean and (b"\r" not in content or content.count(b"\r") == content.count(b"\r\n")):
            return content
        return self.text(encoding).encode(errors="replace")

    @cached_property
    def unicode_encoding(self) -> str | None:
        for mark, encoding in _MARKS.items():
            if self.content.startswith(mark) and (mark != codecs.BOM_UTF8 or self._is_utf8):
                return encoding
        head = self.content[:400]
        for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high_bytes.count(0) > len(head) / 4:
                return encoding
        return "utf-8" if self._is_utf8 else None

    @cached_property
    def _is_utf8(self) -> bool:
        try:
            return self.content.isascii() or bool(self.content.decode())
        except UnicodeDecodeError:
            return False

    def _decoded(self, content: bytes, encoding: str | None, final: bool) -> str:
        name, errors = self.unicode_encoding or encoding or "cp1252", "strict"
        if not self.is_text:
            return ""
        if not (self.unicode_encoding or encoding) and (
            content.startswith(codecs.BOM_UTF8) or _UTF8_ACCENT.search(self.content)
        ):
            name, errors = "utf-8", "orsaflow-cp1252"  # two exports joined, or a line edited in an old editor
        b"x".decode(name, "ignore")  # refuses a codec that is not for text
        return codecs.getincrementaldecoder(name)(errors).decode(content, final)


def _read(path: Path) -> bytes:
    """A pipe has no size to look at, so it is read up to the limit."""
    status = path.stat()
    if stat.S_ISREG(status.st_mode):
        content = path.read_bytes() if status.st_size <= limits.MOST_BYTES else None
    else:
        with path.open("rb") as stream:
            content = stream.read(limits.MOST_SMALL_BYTES + 1)
        if len(content) > limits.MOST_SMALL_BYTES:
            cause = f"it is a stream of over {limits.in_words(limits.MOST_SMALL_BYTES)}"
            raise InputError(Fault(path.name, cause, "Save it as a file first"))
    if content is None:
        cause = f"it is over {limits.in_words(limits.MOST_BYTES)}"
        raise InputError(Fault(path.name, cause, "Keep only the columns needed, or save it as Parquet"))
    return content


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("orsaflow-cp1252", _as_cp1252)
