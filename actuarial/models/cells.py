"""Deaths and exposures on a grid of ages and years, and which cells count in a fit."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.errors import OrsaflowError, some

FEWEST_AGES, FEWEST_YEARS = 3, 5


@dataclass(frozen=True)
class Cells:
    """Arrays are `[age, year]`. Only years that have a usable cell are there; an unusable cell holds zeros."""

    ages: Ints
    years: Ints
    deaths: Floats
    exposure: Floats  # central
    clip_cohorts: int = 0
    missing_years: tuple[int, ...] = ()  # asked for, not excluded, and without data

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        ages: tuple[int, int],
        years: tuple[int, int],
        excluded: Collection[int] = (),
        clip_cohorts: int = 0,
    ) -> Self:
        """From one population's `age`, `year`, `deaths` and `exposure`."""
        if ages[1] > last_single_age(frame) and "open_ended" in frame and frame["open_ended"].any():
            raise OrsaflowError(
                f"age {last_single_age(frame) + 1} stands for all later ages too, and cannot be fitted as one"
            )
        age, year = np.arange(ages[0], ages[1] + 1), np.arange(years[0], years[1] + 1)
        row, column = frame["age"].to_numpy(np.int64) - age[0], frame["year"].to_numpy(np.int64) - year[0]
        inside = (row >= 0) & (row < len(age)) & (column >= 0) & (column < len(year))
        deaths, exposure = np.full((2, len(age), len(year)), np.nan)
        deaths[row[inside], column[inside]] = frame["deaths"].to_numpy(np.float64)[inside]
        exposure[row[inside], column[inside]] = frame["exposure"].to_numpy(np.float64)[inside]
        wanted = np.array([each not in excluded for each in year.tolist()], dtype=bool)
        usable = ~np.isnan(deaths) & (exposure > 0) & wanted
        years_with_data = usable.any(axis=0)
        if years_with_data.sum() < FEWEST_YEARS or len(age) < FEWEST_AGES:
            raise OrsaflowError(
                f"a fit needs {FEWEST_AGES} ages and {FEWEST_YEARS} years of deaths and exposures, "
                f"and there are {len(age)} and {years_with_data.sum()}"
            )
        if len(empty := age[~usable.any(axis=1)]):
            raise OrsaflowError(f"there are no deaths and exposures at ages {some(empty)}")
        deaths, exposure = (
            np.ascontiguousarray(np.where(usable, grid, 0)[:, years_with_data]) for grid in (deaths, exposure)
        )
        return cls(
            age, year[years_with_data], deaths, exposure, clip_cohorts, tuple(year[wanted & ~years_with_data].tolist())
        )

    @property
    def cohorts(self) -> Ints:
        return self.years - self.ages[:, None]

    @property
    def clipped(self) -> Flags:
        cohorts = self.cohorts
        return np.asarray(np.minimum(cohorts - cohorts[-1, 0], cohorts[0, -1] - cohorts) < self.clip_cohorts)

    def up_to(self, year: int) -> Self:
        early = self.years <= year
        return replace(self, years=self.years[early], deaths=self.deaths[:, early], exposure=self.exposure[:, early])


def last_single_age(frame: pd.DataFrame) -> int:
    """The oldest age that is not an open group, such as 90+."""
    groups = frame["age"][frame["open_ended"]] if "open_ended" in frame else frame["age"][:0]
    return int(groups.min() - 1 if len(groups) else frame["age"].max())
