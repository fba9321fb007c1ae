"""Deaths against a table, by every split."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.graduation import Experience
from orsaflow.actuarial.experience.validation import observed_over_expected
from orsaflow.actuarial.experience.whole_table import WholeTable
from orsaflow.plans.graduation import GraduationPlan
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks.experience.raw_rates import Exposure

GENERATIONS = (0, 10, 20)  # years until they reach the age


def ratios(cells: pd.DataFrame, data: Experience, table: WholeTable, by: str) -> pd.DataFrame:
    """At the graduated ages. `by` is a column of the cells, or all."""
    cells = cells[cells["age"].between(*data.ages)]
    group = np.full(len(cells), by) if by == "all" else cells[by].to_numpy(object if by == "value" else np.int64)
    return observed_over_expected(cells, table, group, data.repeats).assign(by=by)


def follow_up(
    plan: GraduationPlan, observed: Exposure, sex: str, data: Experience, table: WholeTable
) -> Iterator[Tables]:
    cells = plan.counted(observed.seasoned[observed.seasoned["sex"] == sex])
    for by in ("all", "age", "year")[: 2 + bool(len(data.years))]:
        yield {"observed_expected": ratios(cells, data, table, by)}
    outside = cells[~cells["age"].between(*data.ages)]
    side = np.where(outside["age"] < data.ages[0], f"< {data.ages[0]}", f"> {data.ages[1]}")
    yield {"observed_expected": observed_over_expected(outside, table, side, data.repeats).assign(by="other_ages")}
    age, year = int(np.clip(65, *data.ages)), plan.year + 1
    lives = [(age, year + wait - age - 1, table.expectancy(age, year + wait)) for wait in GENERATIONS]
    yield {"experience_expectancies": pd.DataFrame(lives, columns=["age", "birth_year", "expectancy"])}


def by_group(
    plan: GraduationPlan, observed: Exposure, sex: str, data: Experience, table: WholeTable
) -> Iterator[Tables]:
    for by, cells in plan.counted(observed.splits[observed.splits["sex"] == sex]).groupby("by", sort=False):
        yield {"observed_expected": ratios(cells, data, table, "value").assign(by=str(by))}


def labelled(parts: Iterator[Tables], sex: str, method: str) -> list[Tables]:
    return [{name: frame.assign(sex=sex, method=method) for name, frame in part.items()} for part in parts]
