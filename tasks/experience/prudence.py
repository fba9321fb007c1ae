"""The prudent table, and whether it is prudent: on seasoned lives and, for annuities, in value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.graduation import Experience
from orsaflow.actuarial.experience.reference import Reference
from orsaflow.actuarial.experience.validation import LEVEL, drift, expected_deaths
from orsaflow.actuarial.experience.whole_table import WholeTable
from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.tables.annuity_values import YEARS_AHEAD, annuities, future_improvement
from orsaflow.actuarial.tables.table import force, probability
from orsaflow.errors import some, warn
from orsaflow.plans.graduation import GraduationPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.sentences import say
from orsaflow.tasks.experience.certification import Chosen, exported
from orsaflow.tasks.experience.follow_up import follow_up, labelled, ratios
from orsaflow.tasks.experience.graduation import Data
from orsaflow.tasks.experience.raw_rates import Exposure

UNSEASONED = ("0", "1", "2")  # years of seniority, where the study leaves out no more
RECENT_YEARS = 3
AGES = np.arange(55, 90, 10)


@step("Test the prudent table")
def try_prudence(plan: GraduationPlan, observed: Exposure, data: Data, chosen: Chosen, floors: Basis | None) -> Tables:
    return results(*(part for sex in chosen for part in _tried(plan, observed, sex, data[sex], chosen[sex], floors)))


def _tried(
    plan: GraduationPlan, observed: Exposure, sex: str, data: Experience, table: WholeTable, floors: Basis | None
) -> Iterator[Tables]:
    prudent = plan.with_margin(table)
    if len(nil := np.flatnonzero(((prudent.q == 0) & (table.q > 0)).any(axis=1))):
        warn(
            say(
                "prudent-q-nil",
                "The margin takes the {sex} prudent q down to 0 at ages {ages}. Narrow its ages.",
                sex=sex,
                ages=some(nil),
            )
        )
    yield {"prudent_table": exported(plan, prudent).assign(sex=sex)}
    yield from labelled(follow_up(plan, observed, sex, data, prudent), sex, "prudent")
    cells = tested = plan.counted(observed.seasoned[observed.seasoned["sex"] == sex])
    splits = plan.counted(observed.splits.query("sex == @sex and by == 'seniority' and value not in @UNSEASONED"))
    if plan.select_years < len(UNSEASONED) and splits["age"].between(*data.ages).any():
        tested = splits
        seasoned = ratios(splits, data, prudent, "all").assign(by="seasoned", sex=sex, method="prudent")
        yield {"observed_expected": seasoned}
    recent = _recent(cells, data, table)
    for lives in recent:
        yield {"observed_expected": ratios(lives, data, prudent, "all").assign(by="recent", sex=sex, method="prudent")}
    # Select lives die less: they flatter a margin for deaths, and seasoned ones a margin for annuities.
    both = pd.concat([ratios(lives, data, prudent, "all") for lives in (cells, tested, *recent)])
    ends = both.filter(["low", "high", "amount_low", "amount_high"]).to_numpy()
    low, high = np.nanmin(ends), np.nanmax(ends)
    if not (high < 1 if plan.prudence and plan.prudence.cover == "death" else low > 1):
        message = say(
            "margin-within-chance",
            "The {sex} margin is not beyond chance: by lives or amounts, on the lives tested, deaths may be "
            "from {low:.0%} to {high:.0%} of the prudent table's.",
            sex=sex,
            low=low,
            high=high,
        )
        warn(message, first_page=True)
    if floors:
        levels = pd.concat([ratios(lives, data, table, "all") for lives in (cells, *recent)])
        lowest = float(np.nanmin(levels.filter(["low", "amount_low"]).to_numpy()))
        yield {"prudent_annuities": _values(plan, sex, data, (table, prudent), lowest, floors)}


def _recent(cells: pd.DataFrame, data: Experience, table: WholeTable) -> list[pd.DataFrame]:
    """The last years, if deaths drift from the table: a margin that held on average may then be spent."""
    if not drift(data, expected_deaths(data, table)).get("drift_p", 1) < LEVEL:
        return []
    return [cells[cells["year"].isin(data.years[-min(RECENT_YEARS, len(data.years) // 2) :])]]


def _values(
    plan: GraduationPlan,
    sex: str,
    data: Experience,
    tables: tuple[WholeTable, WholeTable],
    lowest: float,
    floors: Basis,
) -> pd.DataFrame:
    """`lowest` is the lower end of the interval of actual over expected deaths."""
    official = floors.get(sex, floors["female"])  # one table for all must be the more prudent
    born, discount, likely = plan.year - AGES, (1 + plan.technical_rate) ** -(YEARS_AHEAD[:, 0] + 1.0), tables[0]
    if future_improvement(likely.as_table(""), born, AGES, np.ones(len(AGES))) < 0.001:
        years = plan.table_years(data)
        if trend := Reference(((official, 1),)).trend(years):
            likely = likely.improved(trend, data.mean_year or plan.year, years)
    best, prudent, trended = (table.as_table("").ahead(born, AGES) for table in (*tables, likely))
    rates = {
        "best_estimate": best,
        "upper_value": probability(lowest * force(trended)),
        "prudent_value": prudent,
        "official_value": official.ahead(born, AGES),
    }
    values = pd.DataFrame({name: annuities(q, discount) for name, q in rates.items()}).assign(sex=sex, age=AGES)
    values = values[values["best_estimate"] > 0]
    values["official_value"] = values["official_value"].where(values["official_value"] > 0)
    if len(unknown := values["age"][values["official_value"].isna()]):
        message = say(
            "floor-not-checked",
            "{table} has no rates for next year at ages {ages}, so the {sex} prudent annuity is not checked against "
            "it there.",
            table=official.name,
            ages=some(unknown),
            sex=sex,
        )
        warn(message)
    if (short := 1 - values["prudent_value"] / values["upper_value"]).max() > 0:
        message = say(
            "prudent-annuity-short",
            "The {sex} prudent annuity is up to {gap:.1%} under what the deaths and a trend could well make it, at "
            "ages {ages}. Raise the margin, or give the table a trend that follows the deaths.",
            sex=sex,
            gap=short.max(),
            ages=some(values["age"][short > 0]),
        )
        warn(message, first_page=True)
    if (short := 1 - values["prudent_value"] / values["official_value"]).max() > 0:
        message = say(
            "prudent-under-floor",
            "The {sex} prudent annuity is up to {gap:.1%} under that of {table}, at ages {ages}. In France a tariff "
            "on an experience table may not be lower (Code des assurances, A. 132-18).",
            sex=sex,
            gap=short.max(),
            table=official.name,
            ages=some(values["age"][short > 0]),
        )
        warn(message, first_page=True)
    return values
