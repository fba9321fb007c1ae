"""The whole longevity risk of the annuities, and the biases beside it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.experience.level import Level as MeasuredLevel
from orsaflow.actuarial.liabilities.portfolio import ValuedAnnuities
from orsaflow.actuarial.longevity.biases import observed_over_expected, past_force
from orsaflow.actuarial.longevity.components import (
    CHANCE,
    HORIZONS,
    LEVEL,
    ONE_YEAR,
    SEXES,
    TREND,
    Assumptions,
    Level,
    shifted,
)
from orsaflow.actuarial.longevity.people import people_of
from orsaflow.actuarial.longevity.whole import WholeRisk
from orsaflow.actuarial.montecarlo import Z95
from orsaflow.actuarial.nested.whole_risk import WholeRiskYear as WholeRiskYear
from orsaflow.errors import warn
from orsaflow.plans.estimation import CHOSEN
from orsaflow.plans.longevity import WholeRiskPlan
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.sentences import say
from orsaflow.tasks.longevity.views import BandedBook, ModelView

if TYPE_CHECKING:  # the study may lack these stages
    from orsaflow.tasks.experience.graduation import Data

NUDGE = 0.01
MATERIAL = 0.1  # of the cost of the flat 20%


class Observed(NamedTuple):
    """What the experience stage has found."""

    data: Data
    levels: Mapping[str, MeasuredLevel]
    male_share: object  # of the lives, if they have no sex


@step("Measure the error in the table's level")
def measure_levels(
    plan: WholeRiskPlan, book: BandedBook, observed: Observed | None, refits: Sequence[Tables]
) -> tuple[Assumptions, Tables]:
    levels, measured = dict(plan.assumptions.levels), observed.levels if observed and plan.measures_level else {}
    for sex in levels:
        if (source := sex if sex in measured else "total") in measured:
            levels[sex] = Level(measured[source].sd, source)
    widening = _widening(book, levels, refits) if observed and measured else 1
    levels = {
        sex: level._replace(sd=level.sd * widening) if level.measured_on else level for sex, level in levels.items()
    }
    rows = [(sex, sd, not source, bool(source) and widening > 1) for sex, (sd, source) in levels.items()]
    table = pd.DataFrame(rows, columns=["sex", "sd", "assumed", "from_refits"])
    in_use = LEVEL in plan.assumptions.components
    return replace(plan.assumptions, levels=levels), results({"longevity_levels": table} if in_use else {})


def _widening(book: BandedBook, levels: Mapping[str, Level], refits: Sequence[Tables]) -> float:
    """Refitted tables also err in shape. Where that spreads the book's value more, the level's error is widened."""
    spreads = [
        (row["high"] - row["low"]) / (2 * Z95) / row["best_estimate"]
        for tables in refits
        if "estimation_risk" in tables
        for row in tables["estimation_risk"].to_dict("records")
        if row["book"] == "annuities" and row["method"] == CHOSEN and row["best_estimate"] > 0
    ]
    by_source = [
        _correction(book, {sex: NUDGE * level.sd for sex, level in levels.items() if level.measured_on == source})
        for source in sorted({level.measured_on for level in levels.values()} - {""})
    ]
    of_level = np.linalg.norm(by_source) / NUDGE
    return float(max(max(spreads) * book.pooled.best_estimate().sum() / of_level, 1)) if spreads and of_level else 1


@step("Simulate the whole longevity risk")
def simulate_whole_risk(
    plan: WholeRiskPlan,
    assumptions: Assumptions,
    policies: pd.DataFrame,
    valued: ValuedAnnuities,
    retained: Floats,
    views: Sequence[ModelView],
    backtests: Sequence[Tables],
) -> tuple[Tables, WholeRiskYear]:
    """Also gives the one-year scenarios, net of the treaties, as the nested simulations take them."""
    terms = valued.book, valued.q, valued.curve, people_of(policies), assumptions, plan.scenarios, plan.seed
    risk = WholeRisk(*terms)
    verdicts = [tables["model_verdicts"] for tables in backtests if "model_verdicts" in tables]
    poor = {
        row["model"]
        for frame in verdicts
        for row in frame.to_dict("records")
        if row["verdict"] == "poor" and row["sex"] in (*assumptions.levels, "total")
    }
    sound = [view for view in views if view.model not in poor and view.losses is not None]
    models: dict[str, dict[str, Floats]] = {horizon: {} for horizon in HORIZONS}
    for view in sound:
        models[view.horizon][view.model] = np.asarray(view.losses)
    tables = risk.tables(models)
    if assumptions.missing_years and TREND in assumptions.components:
        tables["longevity_catch_up"] = risk.catching_up().assign(missing_years=assumptions.missing_years)
    if (retained != 1).any():
        risk = WholeRisk(*terms, retained)
        tables["longevity_risk_net"] = pd.concat(map(risk.figures, HORIZONS))
    by_chance = np.zeros(2)
    if CHANCE in assumptions.components:
        _warn_of_namesakes(policies)
        by_chance = np.sort(risk.exposure.flat_shift(risk.losses(ONE_YEAR, [CHANCE]).amounts[-1]))
    return results(tables), WholeRiskYear(assumptions, by_chance)


def _warn_of_namesakes(policies: pd.DataFrame) -> None:
    unnamed = policies[policies["person_id"].isna()]
    amounts = unnamed.groupby(["sex", "birth_date"], observed=True)["annual_amount"]
    if (alike := len(unnamed) - amounts.ngroups) and (apart := (unnamed["annual_amount"] ** 2).sum()):
        named = (policies.groupby("person_id")["annual_amount"].sum() ** 2).sum()
        rise = np.sqrt(((amounts.sum() ** 2).sum() + named) / (apart + named)) - 1
        warn(
            say(
                "chance-without-person-id",
                "Annuities with no person_id count as different people, though {count:,} share their sex and birth "
                "date with an earlier one. If all of those were the same people, the risk of chance deaths would be "
                "about {rise:.0%} higher. Give person_id.",
                count=alike,
                rise=rise,
            )
        )


@step("Set the basis against the experience")
def measure_biases(plan: WholeRiskPlan, book: BandedBook, observed: Observed) -> Tables:
    rows: list[dict[str, Any]] = [
        {
            "bias": bias,
            "sex": sex,
            "ratio": ratio,
            "correction": _correction(book, dict.fromkeys(sexes, math.log(ratio))),
        }
        for bias, sex, sexes, ratio in _ratios(plan, book, observed)
        if 0 < ratio < np.inf
    ]
    correction, valuation = sum(row["correction"] for row in rows), book.valued.valuation
    if correction > MATERIAL * (standard := (valuation.shocked - valuation.best_estimate).sum()) > 0:
        warn(
            say(
                "basis-heavier-than-experience",
                "The experience shows lighter mortality than the basis. At its level the best estimate would be "
                "{correction:,.0f} higher: that is {share:.0%} of the cost of the flat 20%, and in no capital.",
                correction=correction,
                share=correction / standard,
            ),
            first_page=True,
        )
    return results(longevity_biases=pd.DataFrame(rows))


def _ratios(plan: WholeRiskPlan, book: BandedBook, observed: Observed) -> Iterator[tuple[str, str, list[str], float]]:
    """The bias, the sex of the lives, the book's sexes that they stand for, and the ratio."""
    basis, in_book = book.valued.basis, plan.assumptions.levels
    for source, data in observed.data.items():
        sexes = [sex for sex in in_book if source == (sex if sex in observed.data else "total")]
        if not sexes:
            continue
        men = observed.male_share if isinstance(observed.male_share, float) else 0.5
        mix = {"male": men, "female": 1 - men} if len(sexes) > 1 else {sexes[0]: 1}
        year = np.where(data.year > 0, data.year, plan.year)
        rate = sum(weight * past_force(basis[sex], data.age, year) for sex, weight in mix.items())
        yield "experience", source, sexes, observed_over_expected(data.deaths, data.exposure * rate)
        if (level := observed.levels.get(source)) and level.by_amounts and not plan.fitted_by_amounts:
            yield "amounts", source, sexes, level.by_amounts / level.by_lives


def _correction(book: BandedBook, by_sex: Mapping[str, float]) -> float:
    """What a lasting shift in each sex's log force adds to the best estimate."""
    pooled = book.pooled
    shift = np.array([by_sex.get(sex, 0) for sex in SEXES])[:, None, None] * np.ones((len(pooled.q), 1))
    return float(pooled.value(shifted(pooled.q, pooled.cohorts, shift)).sum() - pooled.best_estimate().sum())
