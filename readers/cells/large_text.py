"""The columns of a large text file through pandas' parser: a block of lines at a time, on several threads."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orsaflow.cores import THREADS, by_blocks
from orsaflow.readers.cells.coded import Coded, joined

BLOCK_BYTES = 2**24
ID_BYTES = 16
_IDS = f"S{ID_BYTES}"
_SAMPLE = 1000  # rows
_WORDY = re.compile(r"\d+([-/])\d+\1\d+|[a-zA-Z ]*")
_ID = re.compile(r"[A-Za-z0-9_-]{1,15}")
_Part = Coded | NDArray[np.bytes_]


def columns_of(content: bytes, start: int, separator: str, width: int) -> list[Coded] | None:
    """Of the lines from that byte on. None if a row has more cells than the header, or pandas cannot read one."""
    blocks, plain = list(_blocks(content, start)), ["object"] * width
    with ThreadPoolExecutor(THREADS) as pool:
        for kinds in dict.fromkeys(map(tuple, (_kinds(content[blocks[0]], separator, width), plain))):
            parts = list(pool.map(partial(_parsed, content, separator, kinds), blocks))
            if all(parts):
                return [_whole([block.pop(0) for block in parts]) for _ in range(width)]
    return None


def _blocks(content: bytes, start: int) -> Iterator[slice]:
    while (end := content.find(b"\n", start + BLOCK_BYTES) + 1) and end < len(content):
        yield slice(start, end)
        start = end
    yield slice(start, None)


def _kinds(block: bytes, separator: str, width: int) -> list[str]:
    """Categories are quickest, but pandas makes numbers of any that can be, and 007 is not 7.

    Ids stay bytes, since a Python string for each would take most of the time and memory.
    """
    lines = (line[:50_000].decode(errors="replace") for line in islice(io.BytesIO(block), _SAMPLE))
    rows = [line.strip().replace('"', "").split(separator) for line in lines]
    kinds = []
    for at in range(width):
        cells = [row[at] for row in rows if at < len(row)]
        if len(set(cells)) == _SAMPLE and all(map(_ID.fullmatch, cells)) and not _WORDY.fullmatch(cells[0]):
            kinds.append(_IDS)
        else:
            kinds.append("category" if cells and _WORDY.fullmatch(cells[0][:100]) else "object")
    return kinds


def _parsed(content: bytes, separator: str, kinds: Sequence[str], lines: slice) -> list[_Part]:
    """Empty if the block cannot be read so."""
    stream, width = io.BytesIO(content[lines]), len(kinds)
    try:
        # pandas refuses a long row, unless it is the first.
        first = next(csv.reader([stream.readline().decode()], delimiter=separator, skipinitialspace=True), [])
        stream.seek(0)
        frame = pd.read_csv(
            stream,
            sep=separator,
            names=range(max(width, len(first))),
            index_col=False,
            dtype=dict(enumerate([*kinds, *["object"] * (len(first) - width)])),
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,  # or it sorts the categories again for each part of the block
        )
    except (TypeError, ValueError, csv.Error):
        return []
    if (frame.iloc[:, width:] != "").any(axis=None):
        return []
    parts = [_part(frame.iloc[:, at], kind) for at, kind in enumerate(kinds)]
    return [part for part in parts if part is not None] if all(part is not None for part in parts) else []


def _part(column: pd.Series, kind: str) -> _Part | None:
    if kind == "category":
        categories = column.cat.categories
        is_text = categories.inferred_type == "string"
        return Coded(column.cat.codes.to_numpy(), categories.to_numpy(object)) if is_text else None
    if kind == _IDS:
        ids = np.ascontiguousarray(column.to_numpy(), _IDS)
        return None if ids.view(np.uint8)[ID_BYTES - 1 :: ID_BYTES].any() else ids  # a longer one is cut short
    codes, cells = pd.factorize(column.to_numpy())
    return Coded(codes.astype(np.int32), cells)


def _whole(parts: Sequence[_Part]) -> Coded:
    if coded := [part for part in parts if isinstance(part, Coded)]:
        return joined(coded) if len(coded) > 1 else coded[0]
    ids = np.concatenate(parts)
    low, high = ids.view(np.uint64).reshape(-1, 2).T
    hashes = np.sort(low * np.uint64(0x9E3779B97F4A7C15) + high)
    if (hashes[1:] != hashes[:-1]).all():
        codes: NDArray[np.integer] = np.arange(len(ids), dtype=np.int32)
    else:
        codes = pd.factorize(pd.factorize(low)[0] * len(ids) + pd.factorize(high)[0])[0]
        ids = ids[np.diff(np.maximum.accumulate(codes), prepend=-1) > 0]  # each one's first row
    texts = ids.astype(np.dtypes.StringDType())
    return Coded(codes, texts if by_blocks(lambda rows: _is_bare(ids[rows]), len(ids)).all() else texts.astype(object))


def _is_bare(ids: NDArray[np.bytes_]) -> NDArray[np.bool_]:
    """Printable ASCII with no space or quote, which needs no trimming."""
    byte = ids.view(np.uint8)
    odd = (byte > 0) & (byte <= ord(" ")) | (byte > ord("~")) | (byte == ord('"'))
    first, second = odd.view(np.uint64).reshape(-1, 2).T
    return np.asarray((first | second) == 0)
