"""The study's sections that name mortality tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from orsaflow.schemas.study.fields import (
    Closure,
    Distinct,
    FileOptions,
    Number,
    Year,
    table_name,
)

FORECAST, EXPERIENCE = "forecast", "experience"
BookName = Literal["annuities", "loans"]


class Basis(FileOptions):
    """Best-estimate mortality, for the sexes in the book."""

    male: str | None = None
    """TGH05, TGF05, TH00-02, TF00-02, `"forecast"`, `"experience"`, or a file of your own."""
    female: str | None = None
    """As `male`."""
    factor: Annotated[Number, Field(gt=0)] = 1.0
    """Multiplies q: 0.9 for 90% of the table."""
    closure: Closure | None = None
    """How to extend a table that does not end."""
    year: Year | None = None
    """The year to take from a file of yearly life tables (HMD, INSEE tables 68 and 69). By default its last."""

    @field_validator("male", "female")
    @classmethod
    def _name_or_file(cls, table: str | None, info: ValidationInfo) -> str | None:
        if table is None or table.lower() in (FORECAST, EXPERIENCE):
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


class OtherBasis(Basis):
    """Another table to value the books on, beside the study's own."""

    books: Annotated[list[BookName], Field(min_length=1), Distinct] = ["annuities", "loans"]
    """The books that change table."""
