"""The study's `[population]`."""

from typing import Self

from pydantic import model_validator

from orsaflow.schemas.study.fields import (
    File,
    FileOptions,
    Year,
)

PANDEMIC_YEARS = (2020, 2021, 2022)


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
