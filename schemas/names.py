"""Names that people type, and those that are not Unicode, as an old archive or a Windows share can leave on Linux."""

import unicodedata

from orsaflow.errors import OrsaflowError


def is_utf8(name: object) -> bool:
    """Prefect and DuckDB take no other. Python holds each stray byte of a name as a lone surrogate."""
    return not any("\ud800" <= letter <= "\udfff" for letter in str(name))


def legible(name: object) -> str:
    """With each stray byte as \\xe9."""
    return "".join(f"\\x{ord(letter) & 0xFF:02x}" if not is_utf8(letter) else letter for letter in str(name))


def typed_text(text: str | None, what: str, longest: int = 200) -> str | None:
    """A label, a name or a note, on one line. None if it is blank."""
    line = " ".join((text or "").split())
    if not is_utf8(line) or any(unicodedata.category(letter) == "Cc" for letter in line):
        raise OrsaflowError(f"{what} has a character that is no text. Type it again, in a terminal set to UTF-8.")
    if len(line) > longest:
        raise OrsaflowError(f"{what} has {len(line):,} characters. Shorten it to {longest:,}.")
    return line or None
