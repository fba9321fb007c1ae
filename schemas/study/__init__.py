"""The study: the inputs, assumptions and seed of a piece of work.

A validator's message is a cause, a full stop and a remedy.
"""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from orsaflow.schemas.study.basis import EXPERIENCE as EXPERIENCE
from orsaflow.schemas.study.basis import FORECAST as FORECAST
from orsaflow.schemas.study.basis import Basis, BookName, OtherBasis
from orsaflow.schemas.study.book import Annuities, Assets, Loans
from orsaflow.schemas.study.compute import Compute
from orsaflow.schemas.study.curve import Curve
from orsaflow.schemas.study.economic import EconomicCapital
from orsaflow.schemas.study.estimation import EstimationRisk
from orsaflow.schemas.study.experience import Experience
from orsaflow.schemas.study.fields import Day, Location, Section, Whole, files_in
from orsaflow.schemas.study.forecast import Forecast
from orsaflow.schemas.study.longevity import Longevity
from orsaflow.schemas.study.operation import Credentials, Notify, Schedule
from orsaflow.schemas.study.orsa import CALIBRATED, Orsa
from orsaflow.schemas.study.other_business import OtherBusiness
from orsaflow.schemas.study.population import Population
from orsaflow.schemas.study.report import Report
from orsaflow.schemas.study.shock import Shock
from orsaflow.schemas.study.solvency import Solvency

OWN_BASIS = "study"


class Study(Section):
    """One piece of work. A run carries out whatever sections it has."""

    name: str = "study"
    """Shown on the report. By default, the file's name."""
    valuation_date: Day
    """The date of every value."""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    """The same inputs and seed give the same figures."""
    population: Population | None = None
    curve: Curve | None = None
    basis: Basis | None = None
    annuities: Annuities | None = None
    loans: Loans | None = None
    other_business: dict[str, OtherBusiness] = {}
    assets: Assets | None = None
    solvency: Solvency = Solvency()
    table_impact: dict[str, OtherBasis] = {}
    orsa: Orsa | None = None
    shock: Shock | None = None
    forecast: Forecast | None = None
    experience: Experience | None = None
    estimation_risk: EstimationRisk | None = None
    longevity: Longevity | None = None
    economic_capital: EconomicCapital | None = None
    report: Report = Report()
    schedule: Schedule | None = None
    notify: Notify | None = None
    credentials: dict[str, Credentials] = {}
    compute: Compute = Compute()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._check_books()
        if self.estimation_risk:
            self.estimation_risk.check(self.experience, bool(self.books))
        if self.shock and self.shock.mean is None and not self.population:
            raise ValueError("[shock] has no improvement factors. Add [population], or give mean and sd")
        if self.forecast and not self.population:
            raise ValueError("[forecast] has no data to fit. Add [population]")
        if self.any_basis_uses(FORECAST) and not self.forecast:
            raise ValueError('the basis is "forecast", and there is none. Add [forecast]')
        if self.any_basis_uses(EXPERIENCE) and not (self.experience and self.experience.methods):
            raise ValueError('the basis is "experience", and there is none. Add [experience], with some methods')
        if self.experience:
            for key, table in self.tables().items():
                self.experience.check_gives(key, table)
            if self.experience.reference.on_forecast and not self.forecast:
                raise ValueError('the reference is "forecast", and there is none. Add [forecast]')
        if not (self.annuities or self.shock or self.forecast or self.experience or self.curve):
            raise ValueError("the study asks for no result. Add [annuities], [shock], [forecast] or [experience]")
        return self

    def _check_books(self) -> None:
        for book in self.books:
            if not (self.curve and self.basis_key(book) in self.bases()):
                raise ValueError(f"[{book}] cannot be valued without [basis] and [curve]. Add what is missing")
        if self.assets and not self.curve:
            raise ValueError("[assets] cannot be valued without [curve]. Add it")
        if self.other_business and not (self.books or self.assets):
            raise ValueError("[other_business] has no balance sheet to join. Add [assets], [annuities] or [loans]")
        if self.orsa and not self.books:
            raise ValueError("[orsa] has no book to project. Add [annuities] or [loans]")
        simulated = self.shock or self.whole_risk or (self.forecast and self.forecast.scenarios)
        if self.orsa and not simulated and any(own.longevity == CALIBRATED for own in self.orsa.stresses.values()):
            raise ValueError("no view gives a calibrated shock. Add [shock] or [forecast], or give the cut as a number")
        if OWN_BASIS in self.table_impact:
            raise ValueError(f"[table_impact.{OWN_BASIS}] has the name of the study's own basis. Choose another")
        for key, section in self._needs():
            if not getattr(self, section):
                raise ValueError(f"{key} needs [{section}]. Add it, or remove that key")

    def _needs(self) -> Iterator[tuple[str, str]]:
        """Keys that would be ignored without another section."""
        for name, treaty in self.solvency.reinsurance:
            if treaty:
                yield f"solvency.reinsurance.{name}", "loans" if name == "loan_quota_share" else "annuities"
        for name, other in self.table_impact.items():
            if not set(other.books) & set(self.books):
                yield f"table_impact.{name}", other.books[0]
        for name in ("concentration", "currency"):
            if getattr(self.solvency.given, name):
                yield f"solvency.given.{name}", "assets"
        if self.longevity:
            yield "[longevity]", "annuities"
        if self.economic_capital and self.economic_capital.mortality == "longevity":
            yield 'economic_capital.mortality = "longevity"', "annuities"
        if self.economic_capital:
            yield "[economic_capital]", "assets"
        if self.orsa:
            yield from self.orsa.needs()

    @property
    def whole_risk(self) -> Longevity | None:
        """`[longevity]`, or its defaults where the rest of the study calls for it."""
        nested = self.economic_capital
        by_name = nested and nested.mortality == "longevity"
        by_default = self.forecast and (self.forecast.scenarios or (nested and nested.mortality is None))
        return self.longevity or (Longevity() if self.annuities and (by_name or by_default) else None)

    @property
    def books(self) -> list[BookName]:
        names: list[BookName] = ["annuities", "loans"]
        return [name for name in names if getattr(self, name)]

    def bases(self) -> dict[str, Basis]:
        """Every section that names tables to value on, by key."""
        found = {"basis": self.basis, "loans.basis": self.loans.basis if self.loans else None}
        for name, book in (("annuities", self.annuities), ("loans", self.loans)):
            if book and book.reserve:
                found[f"{name}.reserve.basis"] = book.reserve.own_basis(found.get(f"{name}.basis") or self.basis)
        found |= {f"table_impact.{name}": other for name, other in self.table_impact.items()}
        return {key: section for key, section in found.items() if section}

    def basis_key(self, book: BookName, name: str = OWN_BASIS) -> str:
        """Which of `bases` values a book: in the study itself, or in one of its table impacts."""
        if name != OWN_BASIS and book in self.table_impact[name].books:
            return f"table_impact.{name}"
        return "loans.basis" if book == "loans" and self.loans and self.loans.basis else "basis"

    def any_basis_uses(self, source: str) -> bool:
        return any(section.uses(source) for section in self.bases().values())

    def tables(self) -> dict[str, str]:
        """Every mortality table that the study names, by key."""
        named = {f"{key}.{sex}": table for key, own in self.bases().items() for sex, table in own.named.items()}
        if self.experience:
            named |= {f"experience.reference.{sex}": own for sex, own in self.experience.reference.tables.items()}
        return named

    def files(self) -> dict[str, Location]:
        """Every file that the study names, by key."""
        return files_in(self, self.tables())
