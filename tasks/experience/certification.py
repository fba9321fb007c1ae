"""Testing the graduations, choosing one, and what a certifying actuary asks for."""

from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.comparison import Graduated
from orsaflow.actuarial.experience.graduation import Experience, Graduation, NotFitted
from orsaflow.actuarial.experience.raw_rates import poisson_interval
from orsaflow.actuarial.experience.validation import choose, expected_deaths, observed_over_expected, scores
from orsaflow.actuarial.experience.whole_table import WholeTable
from orsaflow.errors import ConvergenceError, some, warn
from orsaflow.plans.graduation import GraduationPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.tasks.experience.graduation import Data, Graduations
from orsaflow.tasks.experience.raw_rates import Exposure

FEW_DEATHS = 100
LIKELY_SMR = (0.2, 5)
YEARS_STORED = 60  # after valuation, of each method's table
GENERATIONS = (0, 10, 20)  # years until they reach the age
Chosen = Mapping[str, WholeTable]  # by sex


@step("Follow up the reference")
def follow_up_reference(plan: GraduationPlan, data: Data) -> Tables:
    """With a certified table as the reference, this is its yearly follow-up."""
    found = []
    for sex, own in data.items():
        try:
            if own.reference.by_year and not len(own.years):
                raise NotFitted("it depends on the year, and the data have none")
            as_it_stands = Graduation(own.reference.q, {}, 0, own.reference.by_year)
            table = WholeTable.of(as_it_stands, own.reference, plan.table_years(own), plan.closure)
        except NotFitted as cause:
            warn(f"The {sex} lives are not set beside {own.reference.name}, because {cause}.")
            continue
        found += _labelled(_follow_up(plan, own, table), sex, "reference")
        expected = expected_deaths(own, table).sum()
        low, high = poisson_interval(own.deaths.sum())
        if high < LIKELY_SMR[0] * expected < np.inf or low > LIKELY_SMR[1] * expected:
            ratio = own.deaths.sum() / expected
            warn(
                f"Alarm: {sex} deaths are {ratio:.1%} of the reference's. Check the exposure, and that it is in years."
            )
    return results(*found)


@step("Test {method}")
def validate_graduation(plan: GraduationPlan, data: Data, graduations: Graduations, method: str) -> Tables:
    return results(
        *(part for sex in data for part in _labelled(_tested(plan, data[sex], graduations[sex], method), sex, method))
    )


def _tested(plan: GraduationPlan, data: Experience, found: Graduated | NotFitted, method: str) -> Iterator[Tables]:
    summary: dict[str, object] = {"status": "fitted", "reference": data.reference.name}
    if isinstance(found, NotFitted):
        yield {
            "graduation_comparison": pd.DataFrame(
                [summary | {"status": "not fitted", "note": f"{str(found).capitalize()[0]}{str(found)[1:]}."}]
            )
        }
        return
    summary |= scores(data, found.table, found.graduation.degrees)
    summary["doubt"] = found.graduation.doubt or found.table.strays_from(data.reference, plan.year)
    summary |= plan.graduator(method, data).held_out(data, found.fitted_ages, plan.holdout_years)
    rates = found.own.as_table(method).to_frame()
    parameters = found.graduation.parameters | {"first_age": found.fitted_ages[0], "last_age": found.fitted_ages[1]}
    errors = [(*ages, error) for ages, error in found.range_errors.items()]
    yield {
        "graduation_comparison": pd.DataFrame([summary]),
        "graduated_rates": rates[rates["year"] <= plan.year + YEARS_STORED] if "year" in rates else rates,
        "graduation_parameters": pd.DataFrame(list(parameters.items()), columns=["parameter", "value"]),
        "age_range_errors": pd.DataFrame(errors, columns=["first_age", "last_age", "error"]),
    }
    yield from _follow_up(plan, data, found.table)


def _follow_up(plan: GraduationPlan, data: Experience, table: WholeTable) -> Iterator[Tables]:
    splits = {"all": np.full(len(data.age), "all"), "age": data.age} | ({"year": data.year} if len(data.years) else {})
    for by, group in splits.items():
        yield {"observed_expected": observed_over_expected(data, table, group).assign(by=by)}
    age, year = int(np.clip(65, *data.ages)), plan.year + 1
    lives = [(age, year + wait - age - 1, table.expectancy(age, year + wait)) for wait in GENERATIONS]
    yield {"experience_expectancies": pd.DataFrame(lives, columns=["age", "birth_year", "expectancy"])}


@step("Choose the experience table")
def choose_table(
    plan: GraduationPlan, observed: Exposure, data: Data, fits: Mapping[str, Graduations], tested: list[Tables]
) -> tuple[Chosen, Tables]:
    """Gives back every table of `tested`, with the choice marked."""
    tables = results(*tested)
    comparison, chosen, found = tables.pop("graduation_comparison").astype({"note": object}), {}, []
    for sex, own in data.items():
        if choice := _choice(plan, comparison[comparison["sex"] == sex], sex):
            method, why = choice
            comparison.loc[(comparison["sex"] == sex) & (comparison["method"] == method), ["status", "note"]] = (
                "chosen",
                why,
            )
            chosen[sex] = cast(Graduated, fits[method][sex]).table  # the choice is among those fitted
            found += _certified(plan, observed, own, chosen[sex], sex, method)
    return chosen, results(
        tables, *found, graduation_comparison=comparison.sort_values("sex", ascending=False, kind="stable")
    )


def _choice(plan: GraduationPlan, comparison: pd.DataFrame, sex: str) -> tuple[str, str] | None:
    fitted, wanted = comparison[comparison["status"] == "fitted"], plan.imposed
    if wanted and wanted not in fitted["method"].tolist():
        cause = comparison["note"][comparison["method"] == wanted].item()
        raise ConvergenceError(f"The study chooses {wanted}, which cannot be fitted to the {sex} lives. {cause}")
    if fitted.empty:
        return None
    best = choose(fitted[fitted["method"] == wanted] if wanted else fitted)
    method = best["method"]
    if best["doubtful"]:
        warn(f"Alarm: the chosen {sex} table, {method}, is not plausible. {best['doubt']}")
    test = "passes" if not best["fails"] else "has too few deaths for" if pd.isna(best["chi_square_p"]) else "fails"
    if best["fails"]:
        warn(f"The chosen {sex} table, {method}, {test} the χ² test.")
    picked = f"The study chooses it, and the rule picks {choose(fitted)['method']}." if wanted else "The rule picks it."
    return method, f"{picked} It {test} the χ² test."


def _certified(
    plan: GraduationPlan, observed: Exposure, data: Experience, table: WholeTable, sex: str, method: str
) -> list[Tables]:
    found: list[Tables] = [{"experience_table": _exported(plan, table).assign(sex=sex)}]
    splits = plan.counted(observed.tables["exposures_by"]) if "exposures_by" in observed.tables else None
    for by, cells in splits[splits["sex"] == sex].groupby("by", sort=False) if splits is not None else ():
        cells = cells[cells["age"].between(*data.ages) & (cells["exposure_days"] > 0)]
        ratios = observed_over_expected(
            Experience.of(cells, data.ages, data.reference), table, cells["value"].to_numpy()
        )
        found.append({"observed_expected": ratios.assign(sex=sex, method=method, by=str(by))})
    if data.deaths.sum() < FEW_DEATHS:
        warn(f"The {sex} table rests on {data.deaths.sum():.0f} deaths, which are too few to certify it.")
    if len(table.q) <= 100:
        warn(f"The {sex} table ends at age {len(table.q) - 1}, which understates annuities. Change experience.closure.")
    if plan.prudence:
        prudent = plan.with_margin(table)
        if len(nil := np.flatnonzero(((prudent.q == 0) & (table.q > 0)).any(axis=1))):
            warn(f"The margin takes the {sex} prudent q down to 0 at ages {some(nil)}. Narrow its ages.")
        found.append({"prudent_table": _exported(plan, prudent).assign(sex=sex)})
        found += _labelled(_follow_up(plan, data, prudent), sex, "prudent")
    return found


def _exported(plan: GraduationPlan, table: WholeTable) -> pd.DataFrame:
    """For everyone born by the valuation date."""
    rates = table.as_table("").to_frame()
    return rates[rates["year"] - rates["age"] <= plan.year + 1] if "year" in rates else rates


def _labelled(parts: Iterator[Tables], sex: str, method: str) -> list[Tables]:
    return [{name: frame.assign(sex=sex, method=method) for name, frame in part.items()} for part in parts]
