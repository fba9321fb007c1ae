"""From lives to exposure and raw rates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.exposure import DAYS_A_YEAR
from orsaflow.actuarial.experience.quality import doubtful_ages, years_without_deaths
from orsaflow.actuarial.experience.raw_rates import KaplanMeier, hoem
from orsaflow.actuarial.experience.spells import AgedSpells, DatedSpells, Spells
from orsaflow.actuarial.longevity.views import AgeBands
from orsaflow.errors import refusal, some, warn
from orsaflow.plans.experience import Observation, Placing, counts_within, default_ages
from orsaflow.plans.reading import InsuredLives
from orsaflow.readers.users.lives import Lives
from orsaflow.runtime.step import step
from orsaflow.schemas.inputs import COUNTS, LIVES_BY_DATES
from orsaflow.schemas.results.catalogue import Tables, results

PORTFOLIO_BANDS = tuple(range(0, 100, 10))


@dataclass(frozen=True)
class Exposure:
    spells: dict[str, Spells]  # by sex; none for counts
    rows: int  # that fall in the window
    tables: Tables
    ages: tuple[int, int]  # to graduate
    male_share: float | None  # in the reference table, if it is a blend


@step("Compute the exposure")
def compute_exposure(window: Observation, placing: Placing, insured: InsuredLives) -> Exposure:
    lives, frame = insured.file, insured.file.frame
    male = (frame["sex"] == "male").to_numpy()
    if lives.form is COUNTS:
        counts = counts_within(frame, window.start, window.end)
        spells, rows, found = {}, len(counts), list(_from_counts(counts, lives, window.unisex))
        exposure, row = counts["exposure"].to_numpy(), counts.index.to_numpy()
    else:
        everyone = _observed(window, lives)
        own = {sex: (frame["sex"] == sex).to_numpy()[everyone.row] | window.unisex for sex in window.sexes}
        spells = {sex: everyone.take(chosen) for sex, chosen in own.items() if chosen.any()}
        rows, found = len(everyone.row), [part for sex in spells for part in _from_spells(spells[sex], lives, sex)]
        exposure, row = everyone.stop - everyone.start, everyone.row
        if everyone.lapsed.any():
            found.append({"lapse_rates": everyone.lapse_rates()})
    tables = results(*found)
    if "exposures" not in tables or not exposure.any():
        raise refusal("experience.file", "the lives have no exposure at all", "Check their entries and exits")

    share = placing.male_share
    if share is None and placing.blended:
        share = 0.5 if (frame["sex"] == "total").any() else round(float(exposure[male[row]].sum() / exposure.sum()), 4)
    return Exposure(spells, rows, tables, placing.ages or default_ages(tables["exposures"]), share)


def _observed(window: Observation, lives: Lives) -> Spells:
    if lives.form is not LIVES_BY_DATES:
        return AgedSpells.observed(lives.frame)
    spells = DatedSpells.observed(lives.frame, window.start, window.end)
    if (spells.joined == spells.start.min()).mean() > 0.2:
        warn(
            "Many policies enter on the first day observed. If they started earlier, seniority, lapse rates and the "
            "selection effect need their real dates, in a column start_date."
        )
    return spells


def _from_spells(spells: Spells, lives: Lives, sex: str) -> Iterator[Tables]:
    yield {"exposures": spells.exposures().assign(sex=sex)}
    yield {"exposures_by": spells.exposures_by_seniority().assign(sex=sex, by="seniority")}
    for name, column in lives.groups.items():
        codes = column.cat.codes.to_numpy()[spells.row]
        for code in np.unique(codes):
            own = spells.take(codes == code).exposures()
            yield {"exposures_by": own.assign(sex=sex, by=str(name), value=column.cat.categories[code])}
    age = spells.exact_ages()[0]
    bands = AgeBands.of(age.astype(np.int64), PORTFOLIO_BANDS)
    amount, count = lives.frame["amount"].to_numpy()[spells.row], np.bincount(bands.of_policy)
    portfolio = {
        "band_start": bands.starts,
        "spells": count,
        "mean_age": bands.add_up(age) / count,
        "deaths": bands.add_up(spells.died.astype(np.float64)),
        "amount": np.nan if np.isnan(amount).all() else bands.add_up(np.nan_to_num(amount)),
    }
    yield {"portfolio": pd.DataFrame(portfolio).assign(sex=sex)}


def _from_counts(counts: pd.DataFrame, lives: Lives, unisex: bool) -> Iterator[Tables]:
    cells = counts.assign(
        exposure_days=counts["exposure"] * DAYS_A_YEAR, sex="total" if unisex else counts["sex"].astype(str)
    )

    def added_up(cells: pd.DataFrame, *keys: str) -> pd.DataFrame:
        return (
            cells.groupby(["sex", *keys, "age", "year"], dropna=False)[["exposure_days", "deaths"]].sum().reset_index()
        )

    yield {"exposures": added_up(cells)}
    for name, column in lives.groups.items():
        yield {"exposures_by": added_up(cells.assign(value=column.astype(str)), "value").assign(by=str(name))}


@step("Estimate raw rates")
def estimate_raw_rates(observed: Exposure, insured: InsuredLives) -> Tables:
    account = _account(insured, observed.rows)
    account["Years with exposure and hardly any deaths"] = len(years_without_deaths(observed.tables["exposures"]))
    found: list[Tables] = []
    for sex, cells in observed.tables["exposures"].groupby("sex", sort=False):
        raw = hoem(cells, observed.ages)
        account |= {f"{doubt} ({sex})": count for doubt, count in doubtful_ages(raw, observed.ages, str(sex)).items()}
        if spells := observed.spells.get(str(sex)):
            estimate = KaplanMeier(*spells.exact_ages(), spells.died)
            raw = raw.merge(estimate.by_age(), how="left", on="age")
            reach = np.arange(observed.ages[0], min(observed.ages[1], raw["age"].max()) + 2, dtype=np.float64)
            found.append({"survival_curve": estimate.survival(observed.ages[0], reach).assign(sex=sex)})
            if len(empty := np.unique(estimate.empty_at().astype(int))):
                warn(
                    f"The {sex} risk set runs empty at ages {some(empty)}. Kaplan-Meier says nothing sound across them."
                )
        found.append({"raw_rates": raw.assign(sex=sex)})
    return results(*found, data_quality=pd.DataFrame(list(account.items()), columns=["item", "count"]))


def _account(insured: InsuredLives, used: int) -> dict[str, int]:
    """Rows read, set aside, used and doubtful."""
    lives = insured.file
    aside = {f"Set aside: {cause}": count for cause, count in lives.set_aside.items()}
    account = {"Rows read": lives.rows_read, "Rows set aside": lives.rows_read - len(lives.frame), **aside}
    return account | {"Rows outside the window": len(lives.frame) - used, "Rows used": used, **insured.doubts}
