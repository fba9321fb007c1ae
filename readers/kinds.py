"""The kinds of file that can be read on their own. Light enough for `--help`."""

from typing import Literal

FileKind = Literal["annuities", "lives", "population", "deaths", "exposures", "rates", "weights", "curve", "table"]
