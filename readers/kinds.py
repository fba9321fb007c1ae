"""The kinds of file that can be read on their own. Light enough for `--help`."""

from typing import Literal

FileKind = Literal[
    "annuities",
    "loans",
    "assets",
    "incidence",
    "recovery",
    "lives",
    "population",
    "deaths",
    "exposures",
    "rates",
    "weights",
    "curve",
    "table",
    "scenarios",
]
