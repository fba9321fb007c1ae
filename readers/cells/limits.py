"""How large an input may be. Each limit is far above real use, and is checked before the memory is spent."""

MOST_BYTES = 2 * 1024**3  # of a file, and of what it unpacks to
MOST_SHRUNK = 200  # times, for what unpacks to over 256 MiB
MOST_SMALL_BYTES = 64 * 1024**2  # of a published file or a mortality table
MOST_ROWS = 20_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 200_000_000
MOST_SHEET_CELLS = 50_000_000  # a workbook holds each of its cells apart, even the blank ones
LONGEST_VALUE = 100  # characters of a number, a date or a heading


def in_words(size: int) -> str:
    return f"{size / 1024**3:g} GiB" if size >= 1024**3 else f"{size / 1024**2:g} MiB"
