"""Each statutory reserve's basis, and whether the Code des assurances allows it (art. A. 132-18)."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath

from orsaflow.errors import warn
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.basis import FORECAST, FROM_EXPERIENCE, PRUDENT, Basis, BookName
from orsaflow.schemas.study.fields import OFFICIAL_TABLES
from orsaflow.sentences import say

# A sex's own table comes first. The other is allowed where it is the more prudent for that contract.
ALLOWED = {
    "annuities": {"male": ("TGH05", "TGF05"), "female": ("TGF05",)},
    "loans": {"male": ("TH00-02",), "female": ("TF00-02", "TH00-02")},
}


@dataclass(frozen=True)
class ReservePlan:
    key: str  # of its basis
    technical_rate: float
    tables: Mapping[str, str]  # their names, by sex
    factor: float


def plan_reserves(study: Study) -> dict[str, ReservePlan]:
    """For the books that have one."""
    plans: dict[str, ReservePlan] = {}
    for book in study.books:
        if reserve := getattr(study, book).reserve:
            key = f"{book}.reserve.basis" if f"{book}.reserve.basis" in study.bases() else study.basis_key(book)
            basis = study.bases()[key]
            names = {sex: PurePath(table).name.partition("?")[0] for sex, table in basis.tables.items()}
            plans[book] = ReservePlan(key, reserve.technical_rate, names, basis.factor)
            _warn_of_tables(study, book, basis)
    return plans


def _warn_of_tables(study: Study, book: BookName, basis: Basis) -> None:
    tables, best_estimate = basis.tables, study.bases()[study.basis_key(book)]
    male, female = (allowed[0] for allowed in ALLOWED[book].values())
    remedy = say(
        "reserve-remedy",
        'Give {book}.reserve.basis: "{men}" and "{women}", or a certified table.',
        book=book,
        men=male,
        women=female,
    )
    if barred := {name for sex, name in tables.items() if name in OFFICIAL_TABLES and name not in ALLOWED[book][sex]}:
        message = say(
            "reserve-table-barred",
            "The statutory reserve of [{book}] is on {tables}, which the Code des assurances does not allow for "
            "those contracts and lives. {remedy}",
            book=book,
            tables=", ".join(sorted(barred)),
            remedy=remedy,
        )
        warn(message, first_page=True)
    margin = 1 - basis.factor if book == "annuities" else basis.factor - 1
    others = {sex: name for sex, name in tables.items() if name not in (*OFFICIAL_TABLES, PRUDENT)}
    expected = any(name in (FORECAST, *FROM_EXPERIENCE, best_estimate.tables.get(sex)) for sex, name in others.items())
    stronger = basis.factor < best_estimate.factor if book == "annuities" else basis.factor > best_estimate.factor
    if expected and not stronger:
        message = say(
            "reserve-no-margin",
            "The statutory reserve of [{book}] is on best-estimate mortality, with no margin, so it is likely to be "
            "too low. {remedy}",
            book=book,
            remedy=remedy,
        )
        warn(message, first_page=True)
    elif others or (basis.improvements and PRUDENT not in tables.values()):
        message = say(
            "reserve-not-official",
            "The statutory reserve of [{book}] is not on an official table. The Code des assurances allows that only "
            "if an independent actuary has certified the table.",
            book=book,
        )
        warn(message)
    elif margin < 0:
        message = say(
            "reserve-weakened",
            "The statutory reserve of [{book}] takes {factor:.0%} of its table's rates, which is less prudent than "
            "the table itself. Remove {book}.reserve.basis.factor.",
            book=book,
            factor=basis.factor,
        )
        warn(message, first_page=True)
    prudence = study.experience.prudence if study.experience and PRUDENT in tables.values() else None
    if prudence and (prudence.cover == "annuities") != (book == "annuities"):
        message = say(
            "reserve-wrong-margin",
            "The statutory reserve of [{book}] is on a table whose margin was set for the opposite risk, so the "
            "margin lowers it. Change experience.prudence.cover.",
            book=book,
        )
        warn(message, first_page=True)
