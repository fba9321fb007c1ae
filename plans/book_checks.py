"""Checks that the books, their tables and the study's assumptions fit together."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from orsaflow.actuarial.dates import age_at
from orsaflow.actuarial.liabilities.cohorts import Basis, Gap
from orsaflow.actuarial.liabilities.instalments import ROUNDING, end_a_day_early
from orsaflow.errors import Fault, Faults, name_lines, warn
from orsaflow.plans.books import SEXES, AnnuityPlan, LoanPlan, rates_of
from orsaflow.plans.job import Job
from orsaflow.plans.reading import Inputs
from orsaflow.schemas.study.book import Loans
from orsaflow.sentences import say


def check_cover(plan: AnnuityPlan | LoanPlan, policies: pd.DataFrame, bases: Mapping[str, Basis]) -> None:
    """On each of the bases that value the book, by key."""
    book = (replace(plan, incapacity=None) if isinstance(plan, LoanPlan) else plan).book(policies)
    refuse_gaps(plan.file, policies, {key: (basis, book.gaps(basis)) for key, basis in bases.items()})


def refuse_gaps(file: str, policies: pd.DataFrame, found: dict[str, tuple[Basis, list[Gap]]]) -> None:
    faults = Faults()
    for key, (basis, gaps) in found.items():
        for gap in gaps:
            column, cause, remedy = _explain(gap, key, basis)
            lines = policies["line"].iloc[gap.policies].tolist()
            faults.append(Fault(file, cause, remedy, lines, "spouse_" * gap.spouse + column))
    faults.refuse()


def _explain(gap: Gap, key: str, basis: Basis) -> tuple[str, str, str]:
    if gap.sex not in basis:
        return "sex", f"the basis has no {gap.sex} table", f"Add {key}.{gap.sex}"
    table = basis[gap.sex]
    if gap.at_once:
        cause = f"{table.name} has no rate for this generation at its age today, such as {gap.age}"
        return "birth_date", cause, f"Check the date, or use a table that covers it; this one has {table.reach}"
    cause = f"payments can outlast {table.name}, which stops at age {gap.age - 1} without a q of 1"
    remedy = f'End the table with q = 1, or name a closure under [{key}], such as closure = "kannisto"'
    return (
        "birth_date",
        cause,
        remedy + "; no closure makes up for years or generations that it cuts short" * bool(table.axis),
    )


def warn_of_early_ends(plan: AnnuityPlan, policies: pd.DataFrame) -> None:
    temporary = policies[policies["end_date"].notna()]
    early = temporary[end_a_day_early(temporary, plan.day)]
    if len(early) > 3 * (temporary["payments_per_year"] / 365).sum():  # more than by chance
        message = say(
            "end-a-day-early",
            "{file}, {lines}: end_date is one day before a period ends, so that period is not paid. If it should be, "
            "give the next day: those instalments come to about {amount:money}.",
            file=plan.file,
            lines=name_lines(early["line"].tolist()),
            amount=(early["annual_amount"] / early["payments_per_year"]).sum(),
        )
        warn(message)


def check_loans(job: Job, section: Loans, loans: pd.DataFrame, inputs: Inputs) -> None:
    faults = Faults()

    def refuse(rows: "pd.Series[bool]", column: str, cause: str, remedy: str) -> None:
        if rows.any():
            faults.append(Fault(job.sources["loans.file"].name, cause, remedy, loans["line"][rows].tolist(), column))

    age = pd.Series(age_at(loans["birth_date"], job.study.valuation_date), loans.index)
    unscaled = (loans["premium_type"] == "attained_age") & (age < min(section.premium_scale, default=np.inf))
    refuse(unscaled, "premium_type", "the premium follows an age that has no tariff", "Add it to loans.premium_scale")
    if section.reserve and section.reserve.pure_premium_share is None:
        remedy = "Fill it in, or give loans.reserve.pure_premium_share"
        refuse(loans["pure_premium_rate"].isna(), "pure_premium_rate", "the reserve needs a pure premium", remedy)
    covered = loans["disability_cover"] > 0
    if not section.disability:
        refuse(covered, "disability_cover", "the cover has no tables to be valued on", "Add [loans.disability]")
    elif not covered.any():
        cause = "no loan has a disability_cover"
        faults += job.refusal("loans.disability", cause, "Add that column to the file, or remove the section").faults
    elif inputs.incidence is not None and inputs.recovery is not None:
        for name, table in (("incidence", inputs.incidence), ("recovery", inputs.recovery)):
            youngest = loans["sex"].map({sex: rates_of(table, sex)["age"].min() for sex in loans["sex"].unique()})
            cause = f"the {name} table has no rate for this sex and age"
            refuse(covered & ~(age >= youngest), "birth_date", cause, "Extend that table")
    faults.refuse()


def warn_of_open_claims(plan: LoanPlan, loans: pd.DataFrame) -> None:
    if not (incapacity := plan.incapacity):
        return
    unable = loans[loans["incapacity_date"].notna()]
    spent = age_at(unable["incapacity_date"], plan.day) * 12 + ROUNDING >= incapacity.longest_months - 1
    if spent.any():
        message = say(
            "claims-spent",
            "{file}, {lines}: the incapacity has reached its last month paid, so the claim is worth nothing more. "
            "Permanent invalidity is not valued.",
            file=plan.file,
            lines=name_lines(unable["line"][spent].tolist()),
        )
        warn(message)
    book, owed = replace(plan, incapacity=None).book(loans).loans, 0.0
    for sex in SEXES:
        insured = book.take(np.flatnonzero(loans["sex"] == sex))
        missing = np.minimum(insured.elapsed, insured.remaining)  # months of claims that the file may lack
        months = incapacity.usual_months_owed(sex, insured.age, missing if unable.empty else np.minimum(missing, 1))
        owed += float(months @ (insured.instalment * insured.disability_cover))
    if not (owed := float(f"{owed:.2g}")):
        return
    if unable.empty:
        message = say(
            "no-open-claims",
            "No borrower in {file} has an incapacity_date, so the best estimate has no disability claim in "
            "payment. On the study's tables it would be higher by about {owed:money}. Add that column, or count "
            "those claims in solvency.other_liabilities.",
            file=plan.file,
            owed=owed,
        )
    else:
        message = say(
            "claims-unreported",
            "The best estimate has no disability claim that has begun and is not yet in {file}. On the study's tables, "
            "each month of delay in reporting adds about {owed:money}. Count them in solvency.other_liabilities.",
            file=plan.file,
            owed=owed,
        )
    warn(message, first_page=unable.empty)
