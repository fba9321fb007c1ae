"""The acceptance cases, through their own checker and the real command line."""

import os
import shlex
import subprocess
import sys

import pytest

from support import shared

CASES = [
    "annuity-book",
    "bongaarts",
    "brass-prospective",
    "experience-calendar",
    "experience-dates",
    "experience-million",
    "french-export",
    "hinge-logit",
    "hmd-factors",
    "insee-factors",
    "italy-annuity",
    "italy-coale-kisker",
    "italy-kannisto",
    "kaplan-meier",
    "loans",
    "longevity-views",
    "models-england-wales",
    "models-pandemic-years",
    "nested-equity",
    "nested-mortality",
    "nested-profit-sharing",
    "nested-rates",
    "orsa-run-off",
    "published-factors",
    "refuse-ambiguous-dates",
    "refuse-bad-sex",
    "refuse-open-table",
    "smith-wilson",
    "standard-formula",
    "table-end",
    "whittaker-henderson",
]


@pytest.mark.parametrize("case", CASES)
def test_case_holds(case, request):
    checker = shared("acceptance/check")
    request.getfixturevalue("prefect_url")
    environment = os.environ | {"ORSAFLOW": shlex.join([sys.executable, "-m", "orsaflow"])}
    done = subprocess.run([sys.executable, checker, case], capture_output=True, text=True, env=environment)
    assert "1 of 1 cases hold" in done.stdout, done.stdout + done.stderr
