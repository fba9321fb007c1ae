import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest

from orsaflow.errors import OrsaflowError, keep_journal, warn
from orsaflow.plans.order import Order
from orsaflow.runtime import cache
from orsaflow.runtime.cache import cached, caching
from orsaflow.runtime.fingerprint import Fingerprint
from orsaflow.schemas.inputs import LIVES_BY_DATES
from support import BOOK, write_study


@pytest.fixture
def job(tmp_path):
    """The small study's job, with keys set or its book changed."""
    from orsaflow.errors import Faults

    def load(overrides=None, book=BOOK):
        return Order.of(write_study(tmp_path, book_csv=book), overrides).load(Faults())

    return load


@pytest.fixture
def call(tmp_path):
    """Gives a step's result, and whether it was skipped."""

    def through_the_cache(function, *arguments):
        with caching(tmp_path):
            return cached(function, dict(enumerate(arguments)), lambda: function(*arguments))

    return through_the_cache


def in_a_thread(job):
    with ThreadPoolExecutor() as pool:
        return pool.submit(lambda: job.study.basis.factor).result()


def in_another_step(job):
    return cached(in_a_thread, {"job": job}, lambda: in_a_thread(job))[0]


WAYS_TO_READ = {
    "field": lambda job: job.study.basis.factor,
    "dump": lambda job: job.study.basis.model_dump()["factor"],
    "json": lambda job: float(job.study.basis.model_dump_json().partition('"factor":')[2][:3]),
    "iteration": lambda job: dict(job.study.basis)["factor"],
    "vars": lambda job: vars(job.study.basis)["factor"],
    "repr": lambda job: 0.9 if "factor=0.9" in repr(job.study.basis) else 1.0,
    "pickle": lambda job: pickle.loads(pickle.dumps(job.study.basis)).factor,
    "deep copy": lambda job: job.study.basis.model_copy(deep=True).factor,
    "changed copy": lambda job: job.study.changed("basis", closure="kannisto").basis.factor,
    "dump of a parent": lambda job: job.study.curve.model_copy(update={"date": job.study.basis}).model_dump(
        serialize_as_any=True, warnings=False
    )["date"]["factor"],
    "thread": in_a_thread,
    "inner step": in_another_step,
}


@pytest.mark.parametrize("way", WAYS_TO_READ)
def test_a_key_counts_however_it_is_read_and_no_other_does(call, job, way):
    read = WAYS_TO_READ[way]
    assert call(read, job()) == (1.0, False)
    assert call(read, job({"basis.factor": 0.9})) == (0.9, False)
    assert call(read, job({"seed": 7, "annuities.annual_expense": 3}, BOOK + "\n")) == (1.0, True)
    assert call(read, job({"basis.factor": 0.9})) == (0.9, True)


def test_a_key_read_only_on_one_branch_counts_on_that_branch(call, job):
    def read(job):
        return job.study.shock.scenarios if job.study.shock else job.study.seed

    shock = {"shock.bands": [0], "shock.mean": [0.01], "shock.sd": [0.01]}
    assert call(read, job()) == (1, False)
    assert call(read, job(shock)) == (5000, False)
    assert call(read, job(shock | {"seed": 2})) == (5000, True)
    assert call(read, job(shock | {"shock.scenarios": 300})) == (300, False)


def test_a_file_counts_by_its_bytes_even_when_they_were_unpacked_earlier(call, job):
    def read(job):
        return job.sources["annuities.file"].content

    for book, skipped in ((BOOK, False), (BOOK.replace("900", "901"), False), (BOOK, True)):
        loaded = job(book=book)
        assert loaded.sources["annuities.file"].content
        assert call(read, loaded) == (book.encode(), skipped)


def test_a_section_in_the_result_counts_as_read(call, job):
    def pick(job):
        return [job.study.basis]

    call(pick, job())
    assert call(pick, job({"basis.factor": 0.9}))[0][0].factor == 0.9
    assert [call(lambda job: job, job())[1] for _ in range(2)] == [False, False]


@dataclass
class Remembering:
    job: object

    @cached_property
    def factor(self):
        return self.job.study.basis.factor


def test_what_an_argument_remembers_of_the_study_counts(call, job):
    for factor in (1.0, 0.9):
        holder = Remembering(job({"basis.factor": factor}))
        assert holder.factor == factor
        assert call(lambda own: own.factor, holder)[0] == factor


def test_other_code_is_never_served_an_old_result(call, monkeypatch):
    def times(factor):
        return lambda number: number * factor

    assert [call(times(factor), 2) for factor in (3, 4, 3)] == [(6, False), (8, False), (6, True)]
    monkeypatch.setattr(cache, "CODE", cache.CODE | {"source": "edited"})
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
    assert len({Fingerprint(value).hash for value in values}) == len(values)


def test_a_fingerprint_is_the_same_in_another_process():
    value = "({'x', 'y', 'z'}, MODELS, pd.DataFrame({'a': ['b', 'b']}))"
    code = (
        "import pandas as pd; from orsaflow.actuarial.models.catalogue import MODELS\n"
        f"from orsaflow.runtime.fingerprint import Fingerprint; print(Fingerprint({value}).hash)"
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
    def draw(generator):
        return generator.random()

    assert not any(call(draw, np.random.default_rng(1))[1] for _ in range(2))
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
