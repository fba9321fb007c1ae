"""The study: the inputs, assumptions and seed of a piece of work.

A validator's message is a cause, a full stop and a remedy.
"""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from orsaflow.schemas.study.book import EXPERIENCE as EXPERIENCE
from orsaflow.schemas.study.book import FORECAST as FORECAST
from orsaflow.schemas.study.book import Annuities, Assets, Basis, BookName, Loans, OtherBasis
from orsaflow.schemas.study.compute import Compute
from orsaflow.schemas.study.economic import EconomicCapital
from orsaflow.schemas.study.estimation import EstimationRisk
from orsaflow.schemas.study.experience import Experience
from orsaflow.schemas.study.fields import (
    MOST_SCENARIOS,
    Age,
    Ages,
    Closure,
    Day,
    Distinct,
    File,
    FileOptions,
    Flag,
    Location,
    Number,
    Rate,
    Rising,
    Section,
    Sex,
    Whole,
    Year,
    Years,
    files_in,
)
from orsaflow.schemas.study.operation import Credentials, Notify, Schedule
from orsaflow.schemas.study.orsa import CALIBRATED, Orsa
from orsaflow.schemas.study.report import Report
from orsaflow.schemas.study.solvency import Solvency

Maturity = Annotated[int, Field(ge=1, le=100)]
OWN_BASIS = "study"
PANDEMIC_YEARS = (2020, 2021, 2022)
ModelName = Literal["lee-carter", "lee-carter-svd", "lee-carter-logit", "cbd", "apc", "renshaw-haberman", "m7", "plat"]


class Population(FileOptions):
    """National mortality: `deaths` with `exposures`, or `rates`, or `file`."""

    deaths: File | None = None
    """HMD deaths, 1x1."""
    exposures: File | None = None
    """HMD exposures, 1x1."""
    rates: File | None = None
    """HMD death rates (1x1), INSEE table 67, or INSEE table 69's quotients."""
    weights: File | None = None
    """INSEE table 6, or HMD population or exposures; needed to merge `rates` into bands."""
    file: File | None = None
    """A table of `age`, `year`, `deaths`, `exposure` and, if it has several, `sex`."""
    exclude_years: list[Year] = list(PANDEMIC_YEARS)
    """Years that get no weight; `[]` keeps the pandemic."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key in ("deaths", "exposures", "rates", "weights", "file") if getattr(self, key)}
        if given not in ({"deaths", "exposures"}, {"rates"}, {"rates", "weights"}, {"file"}):
            raise ValueError(
                f"it has {' and '.join(sorted(given)) or 'no file'}. "
                "Give deaths with exposures, or rates (with weights if need be), or file"
            )
        return self


class Curve(FileOptions):
    """The risk-free curve: `file`, `flat`, or `rates` or `swaps` for Smith-Wilson."""

    file: File | None = None
    """EIOPA's `Term_Structures` workbook, or a table of `maturity` and `spot_rate`."""
    currency: str = "EUR"
    """A currency code, or a country as EIOPA names it."""
    volatility_adjustment: Flag = False
    """Whether to read EIOPA's curve with the volatility adjustment."""
    date: Day | None = None
    """The date of EIOPA's file, to use on purpose a curve that is not the valuation date's."""
    flat: Rate | None = None
    """One rate for every maturity."""
    rates: dict[Maturity, Rate] = {}
    """Zero-coupon rates by maturity, up to the last liquid one: `{ 1 = 0.022, 2 = 0.021 }`."""
    swaps: dict[Maturity, Rate] = {}
    """Par swap rates with yearly coupons, after the credit risk adjustment."""
    ufr: Rate | None = None
    """The ultimate forward rate. By default the euro's, in the valuation year."""
    alpha: Annotated[Number, Field(gt=0, le=2)] | None = None
    """Smith-Wilson's speed of convergence. By default the least, from 0.05, that converges within a basis point."""
    extrapolation_2027: Flag = False
    """Whether the 2027 rules extrapolate the curve their own way. Otherwise both sets use it as given."""
    first_smoothing_point: Maturity | None = None
    """Where that extrapolation starts. By default the euro's."""
    llfr: Rate | None = None
    """Its last liquid forward rate, compounded continuously. By default the curve's for the year up to that point."""
    extrapolation_alpha: Annotated[Number, Field(gt=0, le=2)] | None = None
    """Its speed of convergence, for an approved phase-in or another currency."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum((self.file is not None, self.flat is not None, bool(self.rates), bool(self.swaps))) != 1:
            raise ValueError("it needs exactly one source. Give either file or flat, or rates or swaps")
        if self.file is None and self.volatility_adjustment:
            raise ValueError("only EIOPA's file has a volatility adjustment. Add it to your rates, or give that file")
        fitted = bool(self.rates or self.swaps)
        used = {"alpha": fitted, "ufr": fitted or self.extrapolation_2027}
        used |= dict.fromkeys(("first_smoothing_point", "llfr", "extrapolation_alpha"), self.extrapolation_2027)
        if idle := [key for key, needed in used.items() if not needed and getattr(self, key) is not None]:
            raise ValueError(f"{idle[0]} would have no effect. Remove it, or ask for the extrapolation that uses it")
        return self


class Shock(Section):
    """The Towers Perrin calibration."""

    years: Years | None = None
    """First and last year of the history. By default, the last 30 years of data up to the valuation date."""
    mean: list[Rate] | None = None
    """Mean factor of each band, for both sexes, instead of an estimate."""
    sd: list[Annotated[Rate, Field(ge=0)]] | None = None
    """Standard deviation of each band's factor; goes with `mean`."""
    bands: Annotated[list[Age], Field(min_length=1), Rising] = [0, 50, 60, 70, 80, 90]
    """Lowest age of each band."""
    step: Annotated[Whole, Field(ge=1, le=10)] = 1
    """Years between the rates compared: 5 gives annualised five-year changes."""
    sexes: Annotated[list[Sex], Field(min_length=1), Distinct] = ["male", "female"]
    """Whose factors and grids to give. The factors of `"total"` serve both sexes."""
    ages: Annotated[list[Age], Distinct] = [30, 40, 50, 60, 70, 80]
    """Ages of the grids. By default, those of this list that the basis covers."""
    terms: Annotated[list[Annotated[Whole, Field(ge=1, le=150)]], Distinct] = [5, 10, 15, 20]
    """Terms of the grids, in years. The whole life is always added."""
    draws: Literal["per-year", "per-scenario"] = "per-year"
    """A new draw each year, or one held for the whole scenario as in the original study."""
    scenarios: Annotated[Whole, Field(ge=200, le=MOST_SCENARIOS)] = 5000
    """Number of Monte-Carlo scenarios."""

    @model_validator(mode="after")
    def _factors(self) -> Self:
        if self.mean is None and self.sd is None:
            return self
        if self.years or self.step != 1:
            raise ValueError("it both gives factors and says how to estimate them. Keep years and step, or mean and sd")
        if {len(self.mean or ()), len(self.sd or ())} != {len(self.bands)}:
            raise ValueError(f"there are {len(self.bands)} bands. Give both mean and sd, with a value for each band")
        return self


class Forecast(Section):
    """Stochastic mortality models, fitted to `[population]`."""

    sexes: Annotated[list[Sex], Field(min_length=1), Distinct] | None = None
    """By default, men and women if the population has them. `"total"` serves both sexes."""
    ages: Ages | None = None
    """First and last age fitted. By default, those of 50 to 99 that the data have."""
    years: Years | None = None
    """First and last year fitted. By default, the last 40 years of data up to the valuation date."""
    clip_cohorts: Annotated[Whole, Field(ge=0, le=20)] = 0
    """How many of the oldest and of the youngest cohorts get no weight."""
    models: Annotated[list[ModelName], Field(min_length=1), Distinct] = ["lee-carter"]
    """The first gives the basis and the views. The others show model risk."""
    closure: Closure = "kannisto"
    """How the table goes on above the fitted ages."""
    scenarios: Annotated[Whole, Field(ge=0, le=MOST_SCENARIOS)] = 5000
    """For the run-off and one-year views of the annuities: 200 or more, or 0 to skip them."""
    cohort_arima: tuple[Annotated[Whole, Field(ge=0, le=4)], Literal[0, 1], Literal[0]] = (1, 1, 0)
    """Order (p, d, 0) of the cohort index's ARIMA, which always has a constant."""
    bootstrap: Literal["none", "semi-parametric", "residual"] = "none"
    """Adds the parameters' uncertainty to the run-off view, and stores their standard errors."""
    bootstrap_samples: Annotated[Whole, Field(ge=20, le=10_000)] = 200
    """Refits in the bootstrap."""
    backtest_years: Annotated[Whole, Field(ge=0, le=50)] = 10
    """How many earlier years serve as origins of the back-test."""
    horizon: Annotated[Whole, Field(ge=1, le=150)] = 50
    """Years of projection stored in `fitted_rates`. A valuation always projects as far as it needs."""
    reference_age: Age | None = None
    """Age of the life in the stored cohort table and annuity values. By default 65, or the nearest fitted age."""
    annuity_term: Annotated[Whole, Field(ge=1, le=100)] = 15
    """Term, or deferment, of the stored temporary and deferred annuities."""
    interest_rates: Annotated[list[Rate], Field(min_length=1), Distinct] = [0, 0.01, 0.02, 0.03, 0.04, 0.05]
    """Flat rates of the stored annuity values and commutation columns."""

    @field_validator("scenarios")
    @classmethod
    def _enough(cls, scenarios: int) -> int:
        if 0 < scenarios < 200:
            raise ValueError(f"{scenarios} scenarios cannot show a one-in-200 event. Take 200 or more, or 0")
        return scenarios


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
    assets: Assets | None = None
    solvency: Solvency = Solvency()
    table_impact: dict[str, OtherBasis] = {}
    orsa: Orsa | None = None
    shock: Shock | None = None
    forecast: Forecast | None = None
    experience: Experience | None = None
    estimation_risk: EstimationRisk | None = None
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
        if not (self.annuities or self.shock or self.forecast or self.experience or self.curve):
            raise ValueError("the study asks for no result. Add [annuities], [shock], [forecast] or [experience]")
        return self

    def _check_books(self) -> None:
        for book in self.books:
            if not (self.curve and self.basis_key(book) in self.bases()):
                raise ValueError(f"[{book}] cannot be valued without [basis] and [curve]. Add what is missing")
        if self.assets and not self.curve:
            raise ValueError("[assets] cannot be valued without [curve]. Add it")
        if self.orsa and not self.books:
            raise ValueError("[orsa] has no book to project. Add [annuities] or [loans]")
        simulated = self.shock or (self.forecast and self.forecast.scenarios)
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
        if self.economic_capital:
            yield "[economic_capital]", "assets"
        if self.orsa:
            yield from self.orsa.needs()

    @property
    def books(self) -> list[BookName]:
        names: list[BookName] = ["annuities", "loans"]
        return [name for name in names if getattr(self, name)]

    def bases(self) -> dict[str, Basis]:
        """Every section that names tables to value on, by key."""
        found = {"basis": self.basis, "loans.basis": self.loans.basis if self.loans else None}
        found |= {f"table_impact.{name}": other for name, other in self.table_impact.items()}
        return {key: section for key, section in found.items() if section}

    def basis_key(self, book: BookName, name: str = OWN_BASIS) -> str:
        """Which of `bases` values a book: in the study itself, or in one of its table impacts."""
        if name != OWN_BASIS and book in self.table_impact[name].books:
            return f"table_impact.{name}"
        return "loans.basis" if book == "loans" and self.loans and self.loans.basis else "basis"

    def on_basis(self, key: str) -> Self:
        """As if that section were `[basis]`, with annuities only if it values them."""
        values = any(self.basis_key("annuities", name) == key for name in (OWN_BASIS, *self.table_impact))
        return self.model_copy(update={"basis": self.bases()[key]} | ({} if values else {"annuities": None}))

    def basis_uses(self, source: str) -> bool:
        """Whether the forecast, or the experience, is the table of either sex."""
        return self.basis is not None and source in self.basis.tables.values()

    def any_basis_uses(self, source: str) -> bool:
        return any(source in section.tables.values() for section in self.bases().values())

    def tables(self) -> dict[str, str]:
        """Every mortality table that the study names, by key."""
        named = {f"{key}.{sex}": table for key, own in self.bases().items() for sex, table in own.tables.items()}
        if self.experience:
            named |= {
                f"experience.reference.{sex}": own for sex, own in self.experience.reference if isinstance(own, str)
            }
        return named

    def changed(self, section: str, **values: object) -> Self:
        return self.model_copy(update={section: getattr(self, section).model_copy(update=values)})

    def files(self) -> dict[str, Location]:
        """Every file that the study names, by key."""
        return files_in(self, self.tables())
