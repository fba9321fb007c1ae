"""Testing the graduations, choosing one, and what a certifying actuary asks for."""

from collections.abc import Iterator, Mapping
from typing import cast

import pandas as pd

from orsaflow.actuarial.experience.comparison import Graduated
from orsaflow.actuarial.experience.graduation import Experience, NotFitted
from orsaflow.actuarial.experience.validation import LEVEL, choose, scores
from orsaflow.actuarial.experience.whole_table import WholeTable
from orsaflow.errors import ConvergenceError, warn
from orsaflow.plans.findings import level_of, warn_of_crossing, warn_of_fit
from orsaflow.plans.graduation import GraduationPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.sentences import say
from orsaflow.tasks.experience.follow_up import by_group, follow_up, labelled
from orsaflow.tasks.experience.graduation import Data, Graduations
from orsaflow.tasks.experience.raw_rates import Exposure

YEARS_STORED = 60  # after valuation, of each method's table
Chosen = Mapping[str, WholeTable]  # by sex


@step("Test {method}")
def validate_graduation(
    plan: GraduationPlan, observed: Exposure, data: Data, graduations: Graduations, method: str
) -> Tables:
    return results(
        *(
            part
            for sex in data
            for part in labelled(_tested(plan, observed, sex, data[sex], graduations[sex], method), sex, method)
        )
    )


def _tested(
    plan: GraduationPlan, observed: Exposure, sex: str, data: Experience, found: Graduated | NotFitted, method: str
) -> Iterator[Tables]:
    summary: dict[str, object] = {"status": "fitted", "reference": data.reference.name}
    if isinstance(found, NotFitted):
        yield {
            "graduation_comparison": pd.DataFrame(
                [summary | {"status": "not fitted", "note": f"{str(found).capitalize()[0]}{str(found)[1:]}."}]
            )
        }
        return
    summary |= scores(data, found.table, found.graduation.degrees, found.graduation.age_degrees)
    summary["doubt"] = found.graduation.doubt or found.table.strays_from(data.reference, plan.year)
    if age := found.falls_at:
        summary["doubt"] = f"Its rates fall with age at {age}, so it cannot be used."
    summary |= plan.graduator(method, data).held_out(data, found.fitted_ages, plan.holdout_years)
    rates = found.bare.as_table(method).to_frame()
    parameters = found.graduation.parameters | {"first_age": found.fitted_ages[0], "last_age": found.fitted_ages[1]}
    errors = [(*ages, error) for ages, error in found.range_errors.items()]
    yield {
        "graduation_comparison": pd.DataFrame([summary]),
        "graduated_rates": rates[rates["year"] <= plan.year + YEARS_STORED] if "year" in rates else rates,
        "graduation_parameters": pd.DataFrame(list(parameters.items()), columns=["parameter", "value"]),
        "age_range_errors": pd.DataFrame(errors, columns=["first_age", "last_age", "error"]),
    }
    if found.graduation.yearly is not None:
        yield {"yearly_parameters": found.graduation.yearly}
    yield from follow_up(plan, observed, sex, data, found.table)


@step("Choose the experience table")
def choose_table(
    plan: GraduationPlan, observed: Exposure, data: Data, fits: Mapping[str, Graduations], tested: list[Tables]
) -> tuple[Chosen, Tables]:
    """Gives back every table of `tested`, with the choice marked."""
    tables = results(*tested)
    comparison, chosen, parts = tables.pop("graduation_comparison").astype({"note": object}), {}, []
    for sex, of_sex in data.items():
        usable = [method for method, fit in fits.items() if isinstance(one := fit[sex], Graduated) and not one.falls_at]
        if choice := _choice(plan, comparison[comparison["sex"] == sex], usable, sex):
            method, why = choice
            comparison.loc[(comparison["sex"] == sex) & (comparison["method"] == method), ["status", "note"]] = (
                "chosen",
                why,
            )
            fitted = cast(Graduated, fits[method][sex])  # the choice is among those fitted
            chosen[sex], its = fitted.table, f"sex == '{sex}' and method == '{method}'"
            scored, ratios = comparison.query(its).iloc[0], tables["observed_expected"].query(its)
            parts += _certified(plan, observed, of_sex, fitted, scored, ratios)
    warn_of_crossing(chosen, plan.year)
    return chosen, results(
        tables, *parts, graduation_comparison=comparison.sort_values("sex", ascending=False, kind="stable")
    )


def _choice(plan: GraduationPlan, comparison: pd.DataFrame, usable: list[str], sex: str) -> tuple[str, str] | None:
    fitted, wanted = comparison[comparison["method"].isin(usable)], plan.imposed
    if wanted and wanted not in fitted["method"].tolist():
        cause = comparison["note"].fillna(comparison["doubt"])[comparison["method"] == wanted].item()
        raise ConvergenceError(f"The study chooses {wanted}, which cannot be fitted to the {sex} lives. {cause}")
    if fitted.empty:
        if (comparison["status"] == "fitted").any():
            warn(
                say("every-table-falls", "No {sex} table is chosen: their rates fall with age.", sex=sex),
                first_page=True,
            )
        return None
    best = choose(fitted[fitted["method"] == wanted] if wanted else fitted)
    method = best["method"]
    if best["doubtful"]:
        warn(
            say(
                "table-implausible",
                "Alarm: the chosen {sex} table, {method}, is not plausible. {said_doubt}",
                sex=sex,
                method=method,
                said_doubt=best["doubt"],
            ),
            first_page=True,
        )
    test = "passes" if not best["fails"] else "has too few deaths for" if pd.isna(best["chi_square_p"]) else "fails"
    if best["fails"] and pd.isna(best["chi_square_p"]):
        warn(
            say(
                "table-untested",
                "The chosen {sex} table, {method}, has too few deaths for the χ² test.",
                sex=sex,
                method=method,
            )
        )
    elif best["fails"]:
        warn(say("table-rejected", "The chosen {sex} table, {method}, fails the χ² test.", sex=sex, method=method))
    drifts = " It fails the test by calendar year." * bool(best["drift_p"] < LEVEL)
    picked = f"The study chooses it, and the rule picks {choose(fitted)['method']}." if wanted else "The rule picks it."
    return method, f"{picked} It {test} the χ² test.{drifts}"


def _certified(
    plan: GraduationPlan,
    observed: Exposure,
    data: Experience,
    fitted: Graduated,
    scores: pd.Series,
    ratios: pd.DataFrame,
) -> list[Tables]:
    sex, table = scores["sex"], fitted.table
    groups = labelled(by_group(plan, observed, sex, data, table), sex, scores["method"])
    warn_of_fit(sex, scores, pd.concat([ratios, *(part["observed_expected"] for part in groups)]), plan.select_years)
    if len(table.q) <= 100:
        warn(
            say(
                "table-not-closed",
                "The {sex} table ends at age {age}, which understates annuities. Change experience.closure.",
                sex=sex,
                age=len(table.q) - 1,
            )
        )
    level = level_of(plan, sex, data, fitted, ratios[ratios["by"] == "all"].iloc[0])
    return [{"experience_table": exported(plan, table).assign(sex=sex), "experience_levels": level}, *groups]


def exported(plan: GraduationPlan, table: WholeTable) -> pd.DataFrame:
    """For everyone born by the valuation date."""
    rates = table.as_table("").to_frame()
    return rates[rates["year"] - rates["age"] <= plan.year + 1] if "year" in rates else rates
