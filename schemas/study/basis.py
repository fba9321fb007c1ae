"""The study's sections that name mortality tables."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from orsaflow.schemas.study.experience import METHODS
from orsaflow.schemas.study.fields import (
    Closure,
    Distinct,
    FileOptions,
    Number,
    Section,
    Year,
    table_name,
)

FORECAST, EXPERIENCE, PRUDENT = "forecast", "experience", "prudent"
FROM_EXPERIENCE = (EXPERIENCE, PRUDENT, *METHODS)  # the tables that the experience stage gives
PERIOD_YEARS = {"TH00-02": 2001, "TF00-02": 2001}
BookName = Literal["annuities", "loans"]


def _source_of_trend(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str):
        return FORECAST if value.lower() == FORECAST else table_name(value, info)
    if type(value) not in (int, float):
        raise ValueError(f'{value!r} is no improvement. Give a yearly rate, a file, a table or "forecast"')
    if not -0.1 <= value <= 0.1:
        raise ValueError(f"{value:g} would be {value:.0%} a year. Rates are decimals: write 0.015 for 1.5%")
    return value


Improvement = Annotated[float | str, BeforeValidator(_source_of_trend)]


class ImprovementBySex(Section):
    """Where each sex has its own improvement."""

    male: Improvement | None = None
    """As `improvement`."""
    female: Improvement | None = None
    """As `male`."""


class Basis(FileOptions):
    """Best-estimate mortality, for the sexes in the book."""

    male: str | None = None
    """TGH05, TGF05, TH00-02, TF00-02, `"forecast"`, `"experience"`, `"prudent"`, a method of graduation such as
    `"brass"`, or a file of your own."""
    female: str | None = None
    """As `male`."""
    factor: Annotated[Number, Field(gt=0)] = 1.0
    """Multiplies q: 0.9 for 90% of the table."""
    closure: Closure | None = None
    """How to extend a table that does not end."""
    year: Year | None = None
    """The year to take from a file of yearly life tables (HMD, INSEE tables 68 and 69). By default its last."""
    improvement: Improvement | ImprovementBySex | None = None
    """The trend, which replaces any that the table has: a yearly fall in q; a scale (a file of age and improvement,
    with year and sex if need be, or XTbML); `"forecast"`; a generational table; or one of these for each sex."""
    base_year: Year | None = None
    """The year that the table describes, from which `improvement` counts. By default 2001 for TH00-02 and TF00-02,
    or `year`; the mean year of an experience; and the valuation year for a table with a trend."""

    @field_validator("improvement", mode="wrap")
    @classmethod
    def _one_fault(cls, value: Any, handler: Callable[[Any], Any], info: ValidationInfo) -> Any:
        """A union would report a fault once for each of its members."""
        if isinstance(value, dict):
            return ImprovementBySex.model_validate(value, context=info.context)
        return value if value is None or isinstance(value, ImprovementBySex) else _source_of_trend(value, info)

    @field_validator("male", "female")
    @classmethod
    def _name_or_file(cls, table: str | None, info: ValidationInfo) -> str | None:
        if table is None or table.lower() in (FORECAST, *FROM_EXPERIENCE):
            return table and table.lower()
        return table_name(table, info)

    @field_validator("factor")
    @classmethod
    def _not_a_percentage(cls, factor: float) -> float:
        if factor > 5:
            raise ValueError(f"it would multiply q by {factor:g}. Write {factor / 100:g} for {factor:g}% of the table")
        return factor

    @model_validator(mode="after")
    def _some_table(self) -> Self:
        if not self.tables:
            raise ValueError('it names no table. Give male, female or both, such as male = "TGH05"')
        return self

    @property
    def tables(self) -> dict[str, str]:
        return {sex: table for sex, table in (("male", self.male), ("female", self.female)) if table}

    @property
    def improvements(self) -> dict[str, float | str]:
        """For the sexes that have a table and an improvement."""
        given = self.improvement
        by_sex = dict(given) if isinstance(given, ImprovementBySex) else dict.fromkeys(self.tables, given)
        return {sex: source for sex in self.tables if (source := by_sex[sex]) is not None}

    @property
    def named(self) -> dict[str, str]:
        """Its tables and scales, by key."""
        if isinstance(self.improvement, str):
            return self.tables | {"improvement": self.improvement}
        scales = {f"improvement.{sex}": scale for sex, scale in self.improvements.items() if isinstance(scale, str)}
        return self.tables | scales

    def uses(self, stage: str) -> bool:
        return any(name in (FROM_EXPERIENCE if stage == EXPERIENCE else (stage,)) for name in self.named.values())


class OtherBasis(Basis):
    """Another table to value the books on, beside the study's own."""

    books: Annotated[list[BookName], Field(min_length=1), Distinct] = ["annuities", "loans"]
    """The books that change table."""
