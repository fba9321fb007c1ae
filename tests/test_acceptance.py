"""The acceptance cases, through their own checker and the command line, in this process."""

import contextlib
import subprocess
from pathlib import Path
from types import ModuleType

import pytest

from support import shared

CASES = Path(__file__).with_name("acceptance_cases.txt").read_text(encoding="utf-8").splitlines()
ON_A_SERVER = ("experience-dates", "nested-equity", "orsa-run-off")  # the figures do not depend on it


@pytest.fixture
def checker(command):
    def orsaflow(*words, cwd=None):
        with contextlib.chdir(cwd or Path.cwd()):
            return subprocess.CompletedProcess(words, *command(*words))

    module = ModuleType("check")
    module.__file__ = str(shared("acceptance/check"))
    exec(Path(module.__file__).read_bytes(), vars(module))  # an import would leave bytecode beside it
    module.orsaflow = orsaflow
    return module


@pytest.mark.parametrize("case", CASES)
def test_case_holds(case, checker, request, tmp_path):
    request.getfixturevalue("prefect_url" if case in ON_A_SERVER else "no_prefect")
    assert list(checker.faults(checker.HERE / case, tmp_path)) == []


def test_the_list_is_sorted_and_names_no_case_twice():
    assert sorted(set(CASES)) == CASES
