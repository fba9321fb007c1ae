"""From the graduations and the valued books to the estimation risk."""

from collections.abc import Mapping
from typing import NamedTuple

from orsaflow.schemas.results.catalogue import Tables
from orsaflow.schemas.study import Study
from orsaflow.tasks.estimation import Portfolio, methods_to_resample, resample_tables
from orsaflow.tasks.graduation import Data, Graduations


class Graduating(NamedTuple):
    """What the experience stage leaves for this one."""

    data: Data
    fits: Mapping[str, Graduations]  # by method
    tables: Tables  # with the choice marked


def estimation_risk(study: Study, graduating: Graduating | None, portfolio: Portfolio) -> list[Tables]:
    if not (study.estimation_risk and graduating):
        return []
    data, fits, tables = graduating
    return [resample_tables(study, data, fits[each], portfolio, each) for each in methods_to_resample(study, tables)]
