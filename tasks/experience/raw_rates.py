"""From lives to exposure and raw rates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from orsaflow.actuarial.experience.exposure import DAYS_A_YEAR
from orsaflow.actuarial.experience.lapses import lapse_rates
from orsaflow.actuarial.experience.persons import one_life_each, repeats_factor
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
from orsaflow.sentences import say

PORTFOLIO_BANDS = tuple(range(0, 100, 10))
AMOUNT_BANDS = [0.25, 0.5, 0.75, 0.9]  # quantiles


@dataclass(frozen=True)
class Exposure:
    spells: dict[str, Spells]  # by sex; none for counts
    rows: int  # that fall in the window
    tables: Tables
    ages: tuple[int, int]  # to graduate, unless a sex has its own
    male_share: float | None  # in the reference table, if it is a blend
    ages_by_sex: Mapping[str, tuple[int, int]]
    seasoned: pd.DataFrame  # the exposures, less the select years
    splits: pd.DataFrame  # the same by group, and all of them by seniority
    repeats: Mapping[str, float]  # by sex: the factor that repeated deaths put on the variance

    def ages_of(self, sex: str) -> tuple[int, int]:
        return self.ages_by_sex.get(sex, self.ages)


@step("Compute the exposure")
def compute_exposure(window: Observation, placing: Placing, insured: InsuredLives) -> Exposure:
    lives, frame = insured.file, insured.file.frame
    male = (frame["sex"] == "male").to_numpy()
    if lives.form is COUNTS:
        counts = counts_within(frame, window.start, window.end)
        spells, rows, parts = {}, len(counts), list(_from_counts(counts, lives, window.unisex))
        exposure, row = counts["exposure"].to_numpy(), counts.index.to_numpy()
    else:
        everyone = _observed(window, lives)
        rows, parts = len(everyone.row), [{"lapse_rates": lapse_rates(everyone)} if everyone.lapsed.any() else {}]
        if lives.persons is not None:
            everyone = one_life_each(everyone, lives.persons)
        exposure, row = everyone.stop - everyone.start, everyone.row
        of_sex = {sex: (frame["sex"] == sex).to_numpy()[row] | window.unisex for sex in window.sexes}
        spells = {sex: everyone.take(chosen) for sex, chosen in of_sex.items() if chosen.any()}
        del everyone  # as large as all the rest
        parts += [part for sex in spells for part in _from_spells(spells[sex], lives, sex)]
    tables = results(*parts)
    if "exposures" not in tables or not exposure.any():
        raise refusal("experience.file", "the lives have no exposure at all", "Check their entries and exits")
    tables = results(tables, portfolio_by_year=_by_year(tables["exposures"]))

    share = placing.male_share
    if share is None and placing.blended:
        share = 0.5 if (frame["sex"] == "total").any() else round(float(exposure[male[row]].sum() / exposure.sum()), 4)
    seasoned, splits = _seasoned(tables, spells, lives, window.select_years)
    repeats = {sex: repeats_factor(spells[sex]) for sex in spells if lives.persons is None}
    ages = placing.ages or default_ages(seasoned)
    return Exposure(spells, rows, tables, ages, share, placing.ages_by_sex, seasoned, splits, repeats)


def _seasoned(tables: Tables, spells: dict[str, Spells], lives: Lives, years: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    splits = tables.get("exposures_by", tables["exposures"].assign(by="", value="").iloc[:0])
    if not years:
        return tables["exposures"], splits
    later = {sex: everyone.seasoned(years) for sex, everyone in spells.items()}
    if not all(len(rest.row) for rest in later.values()):
        raise refusal("experience.select_years", "no life of one sex is observed after them", "Leave out fewer")
    parts = results(*(part for sex, rest in later.items() for part in _cells(rest, lives, sex)))
    return parts["exposures"], pd.concat(
        [splits[splits["by"] == "seniority"], parts.get("exposures_by")], ignore_index=True
    )


def _by_year(exposures: pd.DataFrame) -> pd.DataFrame:
    years = exposures["exposure_days"] / DAYS_A_YEAR
    cells = exposures.assign(exposure_years=years, mean_age=(exposures["age"] + 0.5) * years)
    totals = cells.groupby(["sex", "year"], sort=False)[["exposure_years", "deaths", "mean_age"]].sum()
    totals = totals[totals["exposure_years"] > 0]
    totals["mean_age"] /= totals["exposure_years"]
    return totals.reset_index().sort_values(["sex", "year"], ascending=[False, True])


def _observed(window: Observation, lives: Lives) -> Spells:
    if lives.form is not LIVES_BY_DATES:
        return AgedSpells.observed(lives.frame)
    spells = DatedSpells.observed(lives.frame, window.start, window.end)
    if (spells.joined == spells.start.min()).mean() > 0.2:
        warn(
            say(
                "entries-on-first-day",
                "Many policies enter on the first day observed. If they started earlier, seniority, lapse "
                "rates and the selection effect need their real dates, in a column start_date.",
            )
        )
    return spells


def _cells(spells: Spells, lives: Lives, sex: str) -> Iterator[Tables]:
    yield {"exposures": spells.exposures().assign(sex=sex)}
    groups = {str(name): column.array for name, column in lives.groups.items()}
    if len(amounts := lives.frame["amount"].dropna()):
        edges = sorted({0.0, *(float(f"{edge:.2g}") for edge in amounts.quantile(AMOUNT_BANDS))})
        names = [*(f"{low:.12g} – {high:.12g}" for low, high in pairwise(edges)), f"≥ {edges[-1]:.12g}"]
        groups["amount_band"] = pd.cut(spells.amount, [*edges, np.inf], right=False, labels=names)
    for name, column in groups.items():
        values = pd.Categorical(column if name == "amount_band" else column[spells.row])
        for code in np.unique(values.codes[values.codes >= 0]):
            of_value = spells.take(values.codes == code).exposures()
            yield {"exposures_by": of_value.assign(sex=sex, by=name, value=values.categories[code])}


def _from_spells(spells: Spells, lives: Lives, sex: str) -> Iterator[Tables]:
    yield {"exposures_by": spells.exposures_by_seniority().assign(sex=sex, by="seniority")}
    yield from _cells(spells, lives, sex)
    age = spells.exact_ages()[0]
    bands = AgeBands.of(age.astype(np.int64), PORTFOLIO_BANDS)
    amount, count = spells.amount, np.bincount(bands.of_policy)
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
    parts: list[Tables] = [] if insured.file.statuses is None else [{"life_statuses": insured.file.statuses}]
    for sex, cells in observed.tables["exposures"].groupby("sex", sort=False):
        ages, repeats = observed.ages_of(str(sex)), observed.repeats.get(str(sex), 1)
        raw = hoem(cells, ages, repeats)
        if repeats > 1.01:
            message = say(
                "repeated-deaths",
                "Like {sex} deaths recur more than chance allows, as when a person has several policies. They count "
                "in full, and tests and intervals take {factor:.2f} times the variance. person_id would settle it.",
                sex=sex,
                factor=repeats,
            )
            warn(message)
        account |= {f"{doubt} ({sex})": count for doubt, count in doubtful_ages(raw, ages, str(sex)).items()}
        if spells := observed.spells.get(str(sex)):
            estimate = KaplanMeier(*spells.exact_ages(), spells.died, repeats)
            raw = raw.merge(estimate.by_age(), how="left", on="age")
            reach = np.arange(ages[0], min(ages[1], raw["age"].max()) + 2, dtype=np.float64)
            parts.append({"survival_curve": estimate.survival(ages[0], reach).assign(sex=sex)})
            if len(empty := np.unique(estimate.empty_at().astype(int))):
                warn(
                    say(
                        "risk-set-empty",
                        "The {sex} risk set runs empty at ages {ages}. Kaplan-Meier says nothing sound across them.",
                        sex=sex,
                        ages=some(empty),
                    )
                )
        parts.append({"raw_rates": raw.assign(sex=sex)})
    return results(*parts, data_quality=pd.DataFrame(list(account.items()), columns=["item", "count"]))


def _account(insured: InsuredLives, used: int) -> dict[str, int]:
    """Rows read, set aside, used and doubtful."""
    lives = insured.file
    aside = {f"Set aside: {cause}": count for cause, count in lives.set_aside.items()}
    account = {"Rows read": lives.rows_read, "Rows set aside": lives.rows_read - len(lives.frame), **aside}
    account |= {"Rows outside the window": len(lives.frame) - used, "Rows used": used, **insured.doubts}
    if lives.persons is not None:
        account["Further rows of a person, who counts once"] = int(pd.Series(lives.persons).duplicated().sum())
    if "amount" in lives.frame and (blank := lives.frame["amount"].isna()).any() and not blank.all():
        account["Rows with no amount, left out of the figures by amounts"] = int(blank.sum())
    return account | ({"Rows like an earlier one, identifiers aside": lives.repeated} if insured.doubts else {})
