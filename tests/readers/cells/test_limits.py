"""Past a limit, a file is refused quickly and in little memory."""

import gzip
import subprocess
import sys
import zipfile

import pytest

from orsaflow.errors import InputError
from orsaflow.readers.cells import limits, packing
from orsaflow.readers.users.annuities import read_annuities
from orsaflow.schemas.study.fields import FileOptions
from support import BOOK, YEAR_END, source, workbook
from support.saved import edited, ods, parquet, zip_of

HEADER, ROW, _ = BOOK.splitlines(keepends=True)
CELLS = [line.split(",") for line in BOOK.split()]
CAPPED = """
import resource, sys
from pathlib import Path
import duckdb
from orsaflow.errors import InputError
from orsaflow.readers.preview import preview

used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for name in sys.argv[1:]:
    try:
        print(name, "was read:", len(preview(Path(name), name.partition(".")[0], {})), "rows")
    except InputError as error:
        print(str(error).splitlines()[0])
"""


def oversized_zip():
    """Its directory declares 3 GB."""
    data = bytearray(zip_of({"book.csv": BOOK}))
    at = data.index(zipfile.stringCentralDir) + 24
    data[at : at + 4] = (3 * 10**9).to_bytes(4, "little")
    return bytes(data)


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_the_real_limits_under_a_cap_of_1_gib_and_20_seconds(tmp_path):
    far = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell table:number-columns-repeated="16000" '
    )
    far += 'office:value-type="float" office:value="1"/></table:table-row>'
    book = workbook({"Data": [*CELLS, ["stray"]]})
    files = {
        "annuities.bomb.gz": (gzip.compress(b"0" * 2**24) * 130, "over 200 times its size"),
        "annuities.zip": (oversized_zip(), "unpacks to over 2 GiB"),
        "annuities.rows.gz": (gzip.compress(HEADER.encode() + b"1\n" * (limits.MOST_ROWS + 1), 1), "20,000,000 rows"),
        "annuities.wide.csv": ((HEADER.strip() + ",x" * 9000 + "\n" + ROW * 1000).encode(), "2,000 columns"),
        "annuities.cells.csv": ((HEADER.strip() + "," * 1990 + "\n" + "1\n" * 200_000).encode(), "200,000,000 cells"),
        "annuities.line.csv": (HEADER.encode() + b"1" * 10**7, "line 2"),
        "annuities.spaces.csv": ((HEADER + f"1,F,1{' ,:'[::2] * 60_000}x,5\n").encode(), "is not a date"),
        "annuities.xlsx": (edited(book, b'r="A4"', b'r="XFD1048576"').stored, "over 50,000,000 cells"),
        "annuities.ods": (ods(CELLS, far).stored, "over 50,000,000 cells"),
        "annuities.parquet": (parquet(f"SELECT true AS sex FROM range({limits.MOST_ROWS + 1})").stored, "000 rows"),
        "table.gz": (gzip.compress(b"0" * 2**24) * 5, "over 64 MiB, too large for a mortality table"),
        "table.xml": (b'<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><XTbML>&b;</XTbML>', "XML entities"),
    }
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content)
    with (tmp_path / "annuities.huge.csv").open("wb") as sparse:
        sparse.truncate(limits.MOST_BYTES + 1)
    expected = {name: cause for name, (_, cause) in files.items()} | {"annuities.huge.csv": "it is over 2 GiB"}
    done = subprocess.run([sys.executable, "-c", CAPPED, *expected], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr[-2000:]
    for (name, cause), said in zip(expected.items(), done.stdout.splitlines(), strict=True):
        assert said.startswith(name)
        assert cause in said


def test_a_stream_that_is_measured_first_is_then_read_whole(monkeypatch):
    monkeypatch.setattr(packing, "_KEPT_AT_ONCE", 10)
    assert source(gzip.compress(BOOK.encode())).text() == BOOK


def test_a_stream_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to over 1 MiB"):
        source(gzip.compress(bytes(2**20 + 1))).text()


def test_a_parquet_text_counts_each_time_that_it_is_used(monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 2**26)
    with pytest.raises(InputError, match="unpacks to over 64 MiB"):
        read_annuities(parquet("SELECT repeat('x', 1000) AS sex FROM range(70_000)"), FileOptions(), YEAR_END)


def test_a_file_at_the_limit_is_read_and_one_row_more_is_not(monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 2)
    assert len(read_annuities(source(BOOK), FileOptions(), YEAR_END)) == 2
    with pytest.raises(InputError, match="over 2 rows"):
        read_annuities(source(BOOK + ROW), FileOptions(), YEAR_END)


def test_an_archive_cannot_nest_without_end():
    content = BOOK.encode()
    for _ in range(4):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="packed over 3 times"):
        source(content).text()
