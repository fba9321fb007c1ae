"""Deaths against a table, by every split."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.graduation import Experience, Graduation, NotFitted
from orsaflow.actuarial.experience.raw_rates import poisson_interval
from orsaflow.actuarial.experience.validation import expected_deaths, observed_over_expected
from orsaflow.actuarial.experience.whole_table import WholeTable
from orsaflow.errors import warn
from orsaflow.plans.graduation import GraduationPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.sentences import say
from orsaflow.tasks.experience.graduation import Data
from orsaflow.tasks.experience.raw_rates import Exposure

LIKELY_SMR = (0.2, 5)
GENERATIONS = (0, 10, 20)  # years until they reach the age


@step("Follow up the reference")
def follow_up_reference(plan: GraduationPlan, observed: Exposure, data: Data) -> Tables:
    """With a certified table as the reference, this is its yearly follow-up."""
    parts = []
    for sex, of_sex in data.items():
        try:
            if of_sex.reference.by_year and not len(of_sex.years):
                raise NotFitted("it depends on the year, and the data have none")
            as_it_stands = Graduation(of_sex.reference.q, {}, 0, of_sex.reference.by_year)
            table = WholeTable.of(as_it_stands, of_sex.reference, plan.table_years(of_sex), plan.closure)
        except NotFitted as cause:
            warn(
                say(
                    "reference-unusable",
                    "The {sex} lives are not set beside {table}, because {said_cause}.",
                    sex=sex,
                    table=of_sex.reference.name,
                    said_cause=cause,
                )
            )
            continue
        parts += labelled(follow_up(plan, observed, sex, of_sex, table), sex, "reference")
        expected = expected_deaths(of_sex, table).sum()
        low, high = poisson_interval(of_sex.deaths.sum())
        if high < LIKELY_SMR[0] * expected < np.inf or low > LIKELY_SMR[1] * expected:
            ratio = of_sex.deaths.sum() / expected
            warn(
                say(
                    "smr-implausible",
                    "Alarm: {sex} deaths are {ratio:.1%} of the reference's. Check the exposure, and that it "
                    "is in years.",
                    sex=sex,
                    ratio=ratio,
                ),
                first_page=True,
            )
    return results(*parts)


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
