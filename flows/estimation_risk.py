"""From the graduations and the valued books to the estimation risk."""

from collections.abc import Mapping

from orsaflow.schemas.catalogue import Tables
from orsaflow.schemas.study import Study
from orsaflow.tasks.estimation import Portfolio, methods_to_resample, resample_tables
from orsaflow.tasks.graduation import Data, Graduations


def estimation_risk(
    study: Study, data: Data, fits: Mapping[str, Graduations], compared: Tables, portfolio: Portfolio
) -> list[Tables]:
    """`compared` has the comparison of the methods, with the choice marked."""
    methods = methods_to_resample(study, compared) if study.estimation_risk else []
    return [resample_tables(study, data, fits[method], portfolio, method) for method in methods]
