"""An input's bytes. They are read once, so that what is hashed and stored is what is parsed."""

import bz2
import codecs
import gzip
import hashlib
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Self

from orsaflow.errors import Fault, InputError, some

MOST_BYTES = 2 * 1024**3
_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Source:
    name: str
    path: str
    stored: bytes = field(repr=False)

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            return cls(path.name, str(path), path.read_bytes())
        except FileNotFoundError:
            cause, remedy = (
                "there is no such file",
                "Check the name; a study's paths start from its own folder",
            )
        except OSError as error:
            cause, remedy = f"it cannot be read ({error.strerror})", "Name a file that you can open"
        raise InputError(Fault(str(path), cause, remedy))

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
        """The bytes without their compression, which is told by its signature and not by the name."""
        try:
            unpacked = self._unpack(self.stored)
        except (
            OSError,
            EOFError,
            RuntimeError,
            ValueError,
            lzma.LZMAError,
            zlib.error,
            zipfile.BadZipFile,
        ) as error:
            raise self.refusal(
                f"it cannot be unpacked ({error})", "Copy or export it again, with no password"
            ) from None
        if not unpacked or unpacked.isspace():
            raise self.refusal("the file is empty", "Export it again")
        return unpacked

    @property
    def is_workbook(self) -> bool:
        return self.content.startswith((b"PK\x03\x04", _OLD_EXCEL))

    def text(self, encoding: str | None = None, first_bytes: int | None = None) -> str:
        """The content with plain line ends. Bytes that are not Unicode are taken as Windows-1252."""
        try:
            name = self.unicode_encoding or encoding or "cp1252"
            b"x".decode(name, "ignore")  # refuses a codec that is not for text
            text = codecs.getincrementaldecoder(name)().decode(self.content[:first_bytes], final=first_bytes is None)
        except LookupError:
            raise self.refusal(f"{encoding} is not an encoding", 'Name one such as "cp1252"') from None
        except UnicodeDecodeError as error:
            line = self.content.count(b"\n", 0, error.start) + 1
            raise self.refusal("its encoding is not known", "Save it as UTF-8, or set encoding", [line]) from None
        if "\0" in text:
            raise self.refusal("it is not a text file", "Export it again, as CSV or another text format")
        return (
            re.sub(r"\r*\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
            if "\r" in text
            else text.strip("\ufeff\x1a")
        )

    @cached_property
    def unicode_encoding(self) -> str | None:
        for mark, encoding in _MARKS.items():
            if self.content.startswith(mark):
                return encoding
        head = self.content[:400]
        for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high_bytes.count(0) > len(head) / 4:
                return encoding
        try:
            if not self.content.isascii():
                self.content.decode()
        except UnicodeDecodeError:
            return None
        return "utf-8"

    def _unpack(self, data: bytes) -> bytes:
        for signature, opener in _OPENERS.items():
            if data.startswith(signature):
                return self._bounded(opener(io.BytesIO(data)))
        if not data.startswith(b"PK\x03\x04"):
            return data
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if _WORKBOOK_PARTS.intersection(archive.namelist()):
                return data
            names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", name)]
            if len(names) > 1:  # EIOPA publishes its four workbooks in one archive
                names = [name for name in names if "term_structures" in name.casefold()] or names
            if len(names) != 1:
                raise self.refusal(f"the archive holds {len(names)} files ({some(names)})", "Unpack it, and name one")
            return self._bounded(archive.open(names[0]))

    def _bounded(self, stream: io.BufferedIOBase | IO[bytes]) -> bytes:
        unpacked = bytearray()
        with stream:
            while block := stream.read(2**24):
                unpacked += block
                if len(unpacked) > MOST_BYTES:
                    raise self.refusal(
                        f"it unpacks to over {MOST_BYTES / 1024**3:g} GiB", "Keep only the columns needed"
                    )
        return bytes(unpacked)
