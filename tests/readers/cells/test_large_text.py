import csv
import io

import pytest

from orsaflow.readers.cells import large_text

ROWS = [f"P{number:05},{'male' if number % 3 else 'female'},00{number % 7}" for number in range(3000)]


@pytest.mark.parametrize("last", ["P99999", "P00001", "", "an id of more than sixteen bytes", "Pé", '"P,1"', " P7"])
def test_blocks_give_the_cells_that_the_csv_module_does(last, monkeypatch):
    monkeypatch.setattr(large_text, "BLOCK_BYTES", 20_000)
    text = "\n".join([*ROWS, f"{last},007,x"])
    columns = large_text.columns_of(text.encode(), 0, ",", 3)
    expected = list(zip(*csv.reader(io.StringIO(text), skipinitialspace=True), strict=True))
    assert [tuple(cells[codes].tolist()) for codes, cells in columns] == expected
    assert [len(cells) for _, cells in columns] == [len(set(column)) for column in expected]


@pytest.mark.parametrize("row", [0, 1, 2, 3])
def test_a_row_that_is_too_long_is_never_cut_wherever_a_block_starts(row, monkeypatch):
    monkeypatch.setattr(large_text, "BLOCK_BYTES", 20)
    lines = [line + ",more" * (at == row) for at, line in enumerate(ROWS[:6])]
    assert large_text.columns_of("\n".join(lines).encode(), 0, ",", 3) is None
