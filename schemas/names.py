"""Names that are not Unicode, as an old archive or a Windows share can leave on Linux."""


def is_utf8(name: object) -> bool:
    """Prefect and DuckDB take no other. Python holds each stray byte of a name as a lone surrogate."""
    return not any("\ud800" <= letter <= "\udfff" for letter in str(name))


def legible(name: object) -> str:
    """With each stray byte as \\xe9."""
    return "".join(f"\\x{ord(letter) & 0xFF:02x}" if not is_utf8(letter) else letter for letter in str(name))
