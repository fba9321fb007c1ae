"""Checks that the books, their tables and the study's assumptions fit together. No Prefect."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from orsaflow.actuarial.dates import age_at
from orsaflow.actuarial.liabilities.annuities import start_a_day_late
from orsaflow.actuarial.liabilities.cohorts import Basis, Gap
from orsaflow.actuarial.solvency.rules import ALL_RULES
from orsaflow.errors import Fault, Faults, name_lines, some, warn
from orsaflow.plans.books import annuity_book, loan_book, rates_of
from orsaflow.plans.job import Job
from orsaflow.schemas.study import OWN_BASIS
from orsaflow.schemas.study.book import BookName


def check_cover(job: Job, book: BookName, policies: pd.DataFrame, bases: Mapping[str, Basis]) -> None:
    """On each of `bases` that values the book."""
    study = job.study
    lives = annuity_book(study, policies) if book == "annuities" else loan_book(job, policies, with_disability=False)
    keys = dict.fromkeys(study.basis_key(book, name) for name in (OWN_BASIS, *study.table_impact))
    refuse_gaps(job, book, policies, {key: (bases[key], lives.gaps(bases[key])) for key in keys if key in bases})


def refuse_gaps(job: Job, book: BookName, policies: pd.DataFrame, found: dict[str, tuple[Basis, list[Gap]]]) -> None:
    faults = Faults()
    for key, (basis, gaps) in found.items():
        for gap in gaps:
            column, cause, remedy = _explain(gap, key, basis)
            lines = policies["line"].iloc[gap.policies].tolist()
            faults.append(
                Fault(job.sources[f"{book}.file"].name, cause, remedy, lines, "spouse_" * gap.spouse + column)
            )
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


def warn_of_late_starts(job: Job, policies: pd.DataFrame) -> None:
    late = start_a_day_late(policies, job.study.valuation_date)
    if late.sum() > (policies["start_date"] > pd.Timestamp(job.study.valuation_date)).sum() / 20:  # more than by chance
        warn(
            f"{job.sources['annuities.file'].name}, {name_lines(policies['line'][late].tolist())}: start_date is "
            "one day into a period, so that period is not paid. If it should be, give the day before."
        )


def check_loans(job: Job, loans: pd.DataFrame) -> None:
    section, faults = job.study.loans, Faults()
    assert section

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
    elif job.has("loans.disability"):
        for name, table in zip(("incidence", "recovery"), job.disability_tables(), strict=True):
            youngest = loans["sex"].map({sex: rates_of(table, sex)["age"].min() for sex in loans["sex"].unique()})
            cause = f"the {name} table has no rate for this sex and age"
            refuse(covered & ~(age >= youngest), "birth_date", cause, "Extend that table")
    faults.refuse()


def check_parameters(job: Job) -> None:
    doubtful = {name: own.value for rules in ALL_RULES for name, own in rules.parameters.items() if own.doubt}
    faults = Faults()
    for name, value in job.study.solvency.parameters.items():
        cause, remedy = "", ""
        if name not in doubtful:
            cause, remedy = "only an unconfirmed parameter can be overridden", f"Choose from {some(doubtful, 20)}"
        elif isinstance(value, dict) != isinstance(doubtful[name], dict):
            cause = "the value has the wrong form"
            remedy = (
                "Give values by maturity, as { 1 = 0.6 }" if isinstance(doubtful[name], dict) else "Give one number"
            )
        elif isinstance(value, dict) and not all(key.isdecimal() and str(int(key)) == key for key in value):
            cause, remedy = "a maturity is not a whole number of years", "Correct it"
        else:
            low, high = (
                (1, 150) if name.endswith("maturity") else (0, 0.1 if name.endswith(("shift", "ufr_shock")) else 1)
            )
            if not all(low <= each <= high for each in (value.values() if isinstance(value, dict) else [value])):
                cause, remedy = f"a value is not between {low} and {high}", "Rates are decimals: write 0.02 for 2%"
        if cause:
            faults += job.refusal(f"solvency.parameters.{name}", cause, remedy).faults
    faults.refuse()
