"""Exposure and raw rates against a day-by-day count, R's survival, and their claimed coverage."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orsaflow import cores
from orsaflow.actuarial.experience.lapses import lapse_rates
from orsaflow.actuarial.experience.raw_rates import KaplanMeier, equal_precision_constant, hoem
from orsaflow.actuarial.experience.spells import AgedSpells, DatedSpells
from orsaflow.example import synthetic_lives
from support import shared

WINDOW = date(2019, 3, 1), date(2025, 2, 28)
DAYS = st.dates(date(2012, 1, 1), date(2025, 12, 31)) | st.sampled_from([date(2016, 2, 29), date(2021, 1, 1), *WINDOW])
BIRTHS = st.dates(date(1930, 1, 1), date(1990, 1, 1)) | st.sampled_from(
    [date(1952, 2, 29), date(1950, 1, 1), date(1949, 12, 31)]
)
SPELLS = st.tuples(BIRTHS, DAYS, st.none() | st.integers(0, 2500), st.sampled_from(["death", "lapse", "other"]))


def whole_years(origin, day):
    return day.year - origin.year - ((day.month, day.day) < (origin.month, origin.day))


def dated(spells):
    frame = pd.DataFrame(spells, columns=["birth_date", "entry_date", "exit_date", "outcome"])
    frame = frame.assign(policy=range(len(frame)), start_date=None)
    return DatedSpells.observed(frame.astype(dict.fromkeys(frame.filter(like="_date"), "datetime64[s]")), *WINDOW)


def aged(entry, leave, died):
    outcome = np.where(died, "death", "other")
    return AgedSpells.observed(
        pd.DataFrame({"entry_age": entry, "exit_age": leave, "outcome": outcome, "policy": range(len(entry))})
    )


@settings(max_examples=40)
@given(st.lists(SPELLS, max_size=5))
def test_exposure_is_the_count_of_days(drawn):
    spells = [(born, entry, None if stay is None else entry + timedelta(stay), end) for born, entry, stay, end in drawn]
    spells.append((date(1960, 5, 5), date(2020, 1, 1), None, "other"))
    days, deaths, by_seniority, lapses = Counter(), Counter(), Counter(), Counter()
    for born, entry, leave, outcome in spells:
        day = max(entry, WINDOW[0])
        while day <= min(leave or WINDOW[1], WINDOW[1]):
            cell, seniority = (whole_years(born, day), day.year), whole_years(entry, day)
            days[cell] += 1
            deaths[cell] += day == leave and outcome == "death"
            by_seniority[str(seniority) if seniority < 5 else "5+", *cell] += 1
            lapses[max(whole_years(entry, day - timedelta(1)), 0)] += day == leave and outcome == "lapse"
            day += timedelta(1)
    observed = dated(spells)
    found = observed.exposures().set_index(["age", "year"])
    assert (found["exposure_days"].to_dict(), found["deaths"].to_dict()) == (days, deaths)
    split = observed.exposures_by_seniority().set_index(["value", "age", "year"])
    assert (split["exposure_days"].to_dict(), split["deaths"].sum()) == (by_seniority, deaths.total())
    assert lapse_rates(observed).set_index("seniority")["lapses"].to_dict() == lapses


def test_exact_ages_are_whole_on_birthdays():
    spells = [
        (date(1952, 2, 29), date(2021, 3, 1), date(2024, 2, 28), "death"),
        (date(1950, 7, 1), date(2021, 7, 2), None, ""),
    ]
    entry, leave = dated(spells).exact_ages()
    assert (entry.tolist(), leave[0]) == ([69, pytest.approx(71 + 1 / 365)], 72)


def test_by_ages_a_death_at_61_belongs_to_60_and_one_who_enters_then_is_not_at_risk():
    spells = aged([60, 60.5, 61], [61, 62, 61.25], [True, False, True])
    raw = hoem(spells.exposures(), (60, 61))
    assert raw[["age", "deaths", "exposure_years"]].to_numpy().tolist() == [[60, 1, 1.5], [61, 1, 1.25]]
    by_age = KaplanMeier(*spells.exact_ages(), spells.died).by_age().set_index("age")
    assert by_age.loc[[60, 61], ["kaplan_meier_q", "kaplan_meier_se"]].to_numpy() == pytest.approx(
        np.array([[0.5, 0.125**0.5]] * 2)
    )


def test_an_empty_risk_set_is_found():
    entry, leave = np.array([60, 65, 65.5, 70]), np.array([62, 70, 69, 75.0])
    assert KaplanMeier(entry, leave, np.array([False, False, True, True])).empty_at().tolist() == [62]
    assert KaplanMeier(entry, leave, np.array([False, True, True, True])).empty_at().tolist() == [62, 70]


@pytest.mark.parametrize("sex", ["male", "female"])
def test_person_years_and_survival_match_r_on_oldmort(sex):
    lives, years, curve = (
        pd.read_csv(shared(f"reference/survival/oldmort.{name}.csv")).query("sex == @sex", local_dict={"sex": sex})
        for name in ("input", "person_years", "km")
    )
    spells = aged(lives["entry"].to_numpy(), lives["exit"].to_numpy(), lives["death"].to_numpy())
    ours = hoem(spells.exposures(), (60, 99)).set_index("age").reindex(years["age"], fill_value=0)
    np.testing.assert_allclose(ours[["exposure_years", "deaths"]], years[["person_years", "deaths"]], atol=1e-8)
    curve = curve.query("survival > 0")
    found = KaplanMeier(*spells.exact_ages(), spells.died).survival(60, curve["age"].to_numpy(float))
    np.testing.assert_allclose(found[["survival", "greenwood_se"]], curve[["survival", "std_err"]], atol=1e-10)


@pytest.mark.parametrize(("start", "file"), [(0, "km_unconditional"), (816, "km_from_816")])
def test_channing_house_matches_r_and_its_men_run_out(start, file):
    lives, curve = (pd.read_csv(shared(f"reference/survival/channing.{name}.csv")) for name in ("input", file))
    for sex, own in lives.query("exit >= entry").groupby("sex"):
        estimate = KaplanMeier(own["entry"].to_numpy(float), own["exit"].to_numpy(float), own["death"].to_numpy(bool))
        theirs = curve[curve["sex"] == sex]
        found = estimate.survival(start, theirs["age_months"].to_numpy(float))
        np.testing.assert_allclose(found["survival"], theirs["survival"], atol=1e-12)
        assert (781 in estimate.empty_at()) == (sex == "male")


def test_the_equal_precision_band_matches_km_ci():
    lives, bands, constants = (
        pd.read_csv(shared(f"reference/survival/bmt_all.{name}.csv"))
        for name in ("input", "nair_bands", "nair_constants")
    )
    wanted = constants.iloc[0]
    odds = [wanted[end] / (1 - wanted[end]) for end in ("a_lower", "a_upper")]
    assert equal_precision_constant(*odds) == pytest.approx(wanted["critical_value_miller_siegmund"], rel=1e-4)
    estimate = KaplanMeier(np.zeros(len(lives)), lives["time"].to_numpy(float), lives["event"].to_numpy(bool))
    found = estimate.survival(0, bands["time"].to_numpy(float))
    assert found["band_low"].to_numpy() == pytest.approx(
        bands["lower_linear"], abs=1e-3
    )  # theirs is from a printed table


def test_intervals_and_bands_cover_as_often_as_they_claim():
    random, ages, held = np.random.default_rng(1), np.arange(60, 75), []
    for _ in range(400):
        entry = random.uniform(55, 70, 6000)
        death, censored = entry + random.exponential(20, 6000), entry + random.uniform(0, 15, 6000)
        leave, died = np.minimum(death, censored), death < censored
        raw = hoem(aged(entry, leave, died).exposures(), (60, 74)).set_index("age").loc[ages]
        estimate = KaplanMeier(entry, leave, died)
        q, curve = estimate.by_age().iloc[ages], estimate.survival(60, ages + 1.0)
        truth = np.exp(-0.05 * (ages - 59))
        held.append(
            [
                ((raw["hoem_low"] < 0.05) & (raw["hoem_high"] > 0.05)).mean(),
                ((q["kaplan_meier_low"] < 1 - truth[0]) & (q["kaplan_meier_high"] > 1 - truth[0])).mean(),
                ((raw["band_low"] < 0.05) & (raw["band_high"] > 0.05)).all(),
                ((curve["band_low"] < truth) & (curve["band_high"] > truth)).all(),
            ]
        )
    hoem_points, kaplan_meier_points, sidak, nair = np.mean(held, axis=0)
    assert [hoem_points, kaplan_meier_points] == pytest.approx([0.953, 0.95], abs=0.012)
    assert 0.93 < min(sidak, nair) <= max(sidak, nair) < 0.995  # Nair's holds between whole ages too


def test_blocks_of_rows_change_no_bit(monkeypatch):
    lives = synthetic_lives(2000).rename(columns={"status": "outcome"})
    lives = lives.assign(policy=lives.index, start_date=lives["entry_date"])

    def figures():
        spells = DatedSpells.observed(lives, *WINDOW)
        return spells.exposures_by_seniority(), lapse_rates(spells), pd.DataFrame(np.transpose(spells.exact_ages()))

    at_once = figures()
    monkeypatch.setattr(cores, "ROWS_AT_ONCE", 333)
    for by_blocks, whole in zip(figures(), at_once, strict=True):
        pd.testing.assert_frame_equal(by_blocks, whole, check_exact=True)


def test_lapses_by_ages_count_seniority_from_each_entry():
    lives = pd.DataFrame({"entry_age": [30.25, 41.5, 50, 60], "exit_age": [31.25, 43, 53, 63], "policy": range(4)})
    rates = lapse_rates(AgedSpells.observed(lives.assign(outcome=["lapse", "lapse", "other", "other"])))
    assert rates["lapse_rate"].tolist() == pytest.approx([1 / 4, 1 / 3, 0])
