import os
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest

from orsaflow.errors import Faults, OrsaflowError, keep_journal, warn
from orsaflow.plans.check import check_local_files
from orsaflow.plans.order import Order
from orsaflow.plans.reading import read, readings
from orsaflow.runtime import cache
from orsaflow.runtime.cache import ahead, cached, caching
from orsaflow.runtime.fingerprint import fingerprint
from orsaflow.schemas.inputs import LIVES_BY_DATES
from support import BOOK, write_study


@pytest.fixture
def call(tmp_path):
    """Gives a step's result, and whether it was skipped."""

    def through_the_cache(function, *arguments):
        with caching(tmp_path):
            return cached(function, *arguments)

    return through_the_cache


def reading_of(tmp_path, name, overrides=None, book=BOOK):
    order = Order.of(write_study(tmp_path, book_csv=book), overrides)
    return readings(order.load(order.study(), Faults(), {}))[name]


def test_a_file_counts_by_its_bytes_and_its_options_and_by_no_other_key(call, tmp_path):
    def amounts(*changes):
        frame, skipped = call(read, reading_of(tmp_path, "annuities", *changes))
        return frame["annual_amount"].tolist(), skipped

    assert amounts() == ([1200, 900], False)
    assert amounts({"seed": 7, "annuities.annual_expense": 3, "compute.dask": "local"}) == ([1200, 900], True)
    assert amounts({}, BOOK.replace("900", "901")) == ([1200, 901], False)
    assert amounts({"annuities.decimal": ","}) == ([1200, 900], False)
    assert amounts() == ([1200, 900], True)


def test_what_the_check_has_read_is_not_read_again_even_with_no_cache(tmp_path, monkeypatch, journal):
    book = BOOK.replace("1200", "0")
    with caching(None):
        with keep_journal():
            check_local_files(Order.of(write_study(tmp_path, book_csv=book)), lambda reading: ahead(read, reading))
        with monkeypatch.context() as patch, caching(None):
            patch.setattr("orsaflow.readers.users.annuities.UserTable", None)
            frame, skipped = cached(read, reading_of(tmp_path, "annuities", book=book))
        assert (frame["annual_amount"].tolist(), skipped) == ([0, 900], False)
        assert "annual_amount is 0" in journal.warnings[0]
        assert cached(read, reading_of(tmp_path, "annuities"))[0]["annual_amount"].tolist() == [1200, 900]
        with pytest.raises(OrsaflowError, match="no heading is 'x'"):
            cached(read, reading_of(tmp_path, "annuities", {"annuities.columns.sex": "x"}))


@dataclass
class Remembering:
    rate: float

    @cached_property
    def factor(self):
        return 1 + self.rate


def test_what_a_value_has_computed_lazily_does_not_count(call):
    used = Remembering(0.5)
    assert used.factor == 1.5
    calls = [call(lambda own: own.factor, own) for own in (used, Remembering(0.5), Remembering(1))]
    assert calls == [(1.5, False), (1.5, True), (2, False)]


def test_other_code_is_never_served_an_old_result(call, monkeypatch):
    def times(factor):
        return lambda number: number * factor

    assert [call(times(factor), 2) for factor in (3, 4, 3)] == [(6, False), (8, False), (6, True)]
    monkeypatch.setitem(cache.versions(), "source", "edited")
    assert call(times(3), 2) == (6, False)


def test_unlike_values_have_unlike_fingerprints():
    frame = pd.DataFrame({"a": [1.0, 2.0], "b": ["x", None], "c": pd.Categorical(["u", "v"])})
    values = [
        *(1, 1.0, True, "1", b"1", None, 0.0, -0.0, [1], (1,), {1}, {1: 1}, [[1], 2], [1, [2]], {1: 2, 3: 4}),
        *({3: 4, 1: 2}, np.float64(1), np.zeros(4), np.zeros((2, 2)), np.zeros(4, int), np.arange(4.0)[::-1]),
        *(np.arange(4.0), np.ma.array([1, 2], mask=[0, 1]), np.ma.array([1, 2], mask=[1, 0]), np.sin, np.cos),
        *(frame, frame.set_axis([5, 6]), frame.rename(columns={"a": "z"}), frame.assign(b=["x", "None"])),
        *(frame.assign(c=pd.Categorical(["u", "w"])), frame.assign(a=[1.0, np.nextafter(2, 3)]), frame["a"]),
        *(np.random.default_rng(1), np.random.default_rng(2), lambda x: x + 1, lambda x: x + 2),
    ]
    assert len({fingerprint(value) for value in values}) == len(values)


def test_a_fingerprint_is_the_same_in_another_process():
    value = "({'x', 'y', 'z'}, MODELS, pd.DataFrame({'a': ['b', 'b']}))"
    code = (
        "import pandas as pd; from orsaflow.actuarial.models.catalogue import MODELS\n"
        f"from orsaflow.runtime.fingerprint import fingerprint; print(fingerprint({value}))"
    )
    said = []
    exec(code, {"print": said.append})
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == said


def test_a_result_comes_back_with_its_layout_and_its_constants(call):
    def compute():
        grid = np.arange(24.0).reshape(4, 6)
        return LIVES_BY_DATES, [grid.T, grid[::-1, 1::2], np.broadcast_to(grid[0], (3, 6))]

    (_, first), ((form, again), skipped) = call(compute)[0], call(compute)
    assert skipped
    assert form is LIVES_BY_DATES
    assert [(own.tolist(), own.strides) for own in again] == [(own.tolist(), own.strides) for own in first]


def test_warnings_and_rows_set_aside_are_given_again_even_by_a_step_that_fails(call):
    def doubt(fails):
        warn("Doubtful.", {("book.csv", 3): "no sex"})
        if fails:
            raise OrsaflowError("No.")

    for skipped in (False, True):
        with keep_journal() as journal:
            assert call(doubt, False) == (None, skipped)
            with pytest.raises(OrsaflowError):
                call(doubt, True)
        assert (journal.warnings, journal.rejected) == (["Doubtful."], {("book.csv", 3): "no sex"})


def test_a_step_that_cannot_be_skipped_safely_always_runs(call, tmp_path):
    with (tmp_path / "open").open("w") as file:
        assert not any(call(lambda _: 1, file)[1] for _ in range(2))
    assert [next(call(lambda: (n for n in [5]))[0]) for _ in range(2)] == [5, 5]


def make(number):
    return bytes([number]) * 200_000


@pytest.mark.parametrize("harm", ["gone", "cut short", "one bit", "another user's"])
def test_a_cached_file_that_cannot_be_trusted_is_computed_again(call, tmp_path, monkeypatch, harm):
    call(make, 1)
    (file,) = (tmp_path / "cache").iterdir()
    content = file.read_bytes()
    if harm == "gone":
        file.unlink()
    elif harm == "another user's":
        monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "home"))
    else:
        file.write_bytes(content[:1] if harm == "cut short" else content[:999] + b"\0" + content[1000:])
    assert [call(make, 1) for _ in range(2)] == [(make(1), False), (make(1), True)]


def test_the_cache_stays_within_its_size_and_keeps_what_is_in_use(call, tmp_path, monkeypatch):
    monkeypatch.setenv("ORSAFLOW_CACHE_MIB", "1")
    for number in range(1, 9):
        call(make, number)
        for file in (tmp_path / "cache").iterdir():  # a clock may be too coarse to order these calls
            os.utime(file, (0, file.stat().st_mtime - 10))
        assert call(make, 1)[1]
    assert 2**19 < sum(file.stat().st_size for file in (tmp_path / "cache").iterdir()) <= 2**20
    assert [call(make, number)[1] for number in (8, 2)] == [True, False]
    assert not any(call(lambda: bytes(2**19))[1] for _ in range(2))
    monkeypatch.setenv("ORSAFLOW_CACHE_MIB", "0")
    assert (call(make, 1)[1], list((tmp_path / "cache").iterdir())) == (False, [])
    monkeypatch.setenv("ORSAFLOW_CACHE_MIB", "2 GB")
    with pytest.raises(OrsaflowError, match="whole number of MiB"):
        call(make, 1)


def large_arrays():
    values = np.arange(30_003.0).reshape(3, -1)
    return {
        "c": values,
        "fortran": values.T,
        "strided": values[:, ::2],
        "odd": np.ones(70_001, np.uint8),
        "last": -values,
    }


def test_large_arrays_come_back_aligned_and_in_their_layout(call):
    (made, _), (loaded, skipped) = call(large_arrays), call(large_arrays)
    assert skipped
    for name, values in loaded.items():
        assert np.array_equal(values, made[name])
        assert (values.strides, values.flags.aligned, values.flags.writeable) == (made[name].strides, True, True)


def test_a_result_is_found_while_it_is_being_written_and_never_as_it_was_changed_later(tmp_path):
    with caching(tmp_path):
        assert [cached(large_arrays)[1] for _ in range(2)] == [False, True]
        cached(np.zeros, 10**7)[0][-1] = 1
    with caching(tmp_path):
        assert not cached(np.zeros, 10**7)[0].any()
