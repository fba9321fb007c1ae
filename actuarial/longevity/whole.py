"""The whole longevity risk of a book: four components, two horizons, and a verdict on the 20%.

`WholeRisk(book, q, curve, people_of(policies)).tables()` gives every result.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats, Ints
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.longevity.chance import chance_of
from orsaflow.actuarial.longevity.components import (
    CHANCE,
    HORIZONS,
    ONE_YEAR,
    RUN_OFF,
    TOTAL,
    TREND,
    Assumptions,
    Shift,
    for_both_sexes,
)
from orsaflow.actuarial.longevity.moving_drift import SINCE_1980
from orsaflow.actuarial.longevity.people import People
from orsaflow.actuarial.longevity.simulation import Exposure, Losses, Luck
from orsaflow.actuarial.longevity.verdict import CLEARLY_UNDER, Evidence, verdict
from orsaflow.actuarial.longevity.views import AgeBands
from orsaflow.actuarial.montecarlo import Estimate
from orsaflow.actuarial.solvency.rules import LONGEVITY_SHOCK

WORST = 0.01  # of the scenarios, in which the shares of the total are measured
OWN_TREND, RECENT_TREND = "study", "since_1980"
ModelLosses = Mapping[str, Mapping[str, Floats]]  # by horizon and model: the book's loss in each of its scenarios


class Trend(NamedTuple):
    """In place of the study's own."""

    shift: Shift
    se: float = 0  # of its capital, if it comes from scenarios of its own


class WholeRisk:
    """`person` numbers each policy's annuitant from 0. `retained` is the share of each year's payments that is kept."""

    def __init__(
        self,
        book: AnnuityBook,
        q: Floats,
        curve: Curve,
        person: Ints,
        assumptions: Assumptions | None = None,
        scenarios: int = 20_000,
        seed: int = 1,
        retained: Floats | None = None,
    ) -> None:
        self.assumptions, self.scenarios = assumptions or Assumptions(), scenarios
        self.bands = AgeBands.of(book.age[np.unique(person, return_index=True)[1]])
        band = self.bands.of_policy  # here, of each person
        self._luck, one_by_one = {}, np.zeros(len(band), bool)
        if CHANCE in self.assumptions.components:
            chances = chance_of(People.of(book, q, curve, person, retained), band, seed, scenarios)
            self._luck = {horizon: Luck(chance, chance.alone()) for horizon, chance in chances.items()}
            one_by_one = chances[RUN_OFF].one_by_one
        self.exposure = Exposure(book, q, curve, np.c_[band, one_by_one][person], retained)
        systematic = [name for name in self.assumptions.components if name != CHANCE]
        self._shifts = {
            horizon: {name: self.assumptions.draw(name, horizon, len(q), seed, scenarios) for name in systematic}
            for horizon in HORIZONS
        }

    def tables(self, models: ModelLosses | None = None) -> dict[str, pd.DataFrame]:
        """Named as a run stores them."""
        parts = defaultdict(list)
        for horizon in HORIZONS:
            figures = self.figures(horizon, by_band=True)
            whole = figures[figures["band_start"].isna()].drop(columns=["band_start", "people", "best_estimate"])
            by_age = figures.dropna(subset="band_start").drop(columns=["share_of_total", "share_of_total_se"])
            totals = self.range(horizon, whole.iloc[-1], (models or {}).get(horizon, {}))
            parts["longevity_risk"].append(whole)
            parts["longevity_risk_by_age"].append(by_age)
            parts["longevity_range"].append(totals)
            parts["longevity_verdict"].append(self.verdict(horizon, totals))
        return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}

    def losses(self, horizon: str, components: Sequence[str], by_band: bool = False, tail: float = 0) -> Losses:
        return self._losses(horizon, self._shifts[horizon], components, by_band, tail)

    def figures(self, horizon: str, by_band: bool = False) -> pd.DataFrame:
        """Each component alone, and then the total."""
        components, assumed = self.assumptions.components, self.assumptions.assumed
        total = self.losses(horizon, components, by_band, WORST)
        alone = {name: self.losses(horizon, [name], by_band) if len(components) > 1 else total for name in components}
        shares, frames = self._shares(horizon, total), []
        for name, losses in (alone | {TOTAL: total}).items():
            figures = self._priced(losses.capital, np.arange(-len(losses.amounts), 0))
            figures["share_of_total"], figures["share_of_total_se"] = shares[name]
            if by_band:
                figures["band_start"] = [*self.bands.starts, np.nan]
                figures["people"] = [*np.bincount(self.bands.of_policy), len(self.bands.of_policy)]
                figures["best_estimate"] = self.exposure.best_estimate
            frames.append(figures.assign(component=name, assumed=bool(assumed) if name == TOTAL else name in assumed))
        return pd.concat(frames, ignore_index=True).assign(horizon=horizon)

    def range(self, horizon: str, total: "pd.Series[float]", models: Mapping[str, Floats]) -> pd.DataFrame:
        """The total under each trend in turn, with and without the assumed components."""
        components = self.assumptions.components
        firm = [name for name in components if name not in self.assumptions.assumed]
        with_all, without = {OWN_TREND: (total["capital"], total["capital_se"])}, {}
        for name, trend in [(OWN_TREND, None), *self._other_trends(horizon, models)]:
            if trend:
                with_all[name] = self._capital(horizon, components, trend)
            without[name] = self._capital(horizon, firm, trend) if self.assumptions.assumed else with_all[name]
        rows = np.full(len(with_all), -1)
        figures, firmer = (self._priced(Estimate(*np.transpose([*by.values()])), rows) for by in (with_all, without))
        return figures.join(firmer.add_prefix("unassumed_")).assign(horizon=horizon, trend=list(with_all))

    def verdict(self, horizon: str, totals: pd.DataFrame) -> pd.DataFrame:
        low, high = (totals.iloc[int(row)] for row in (totals["capital"].argmin(), totals["capital"].argmax()))
        firm = totals.iloc[int(totals["unassumed_capital"].argmin())]
        standard, clearly_under = self.exposure.cost_of_cut([LONGEVITY_SHOCK, CLEARLY_UNDER])[-1]
        evidence = Evidence(
            standard if standard > 1e-10 * abs(self.exposure.best_estimate[-1]) else 0,
            clearly_under,
            low["capital"] - 2 * low["capital_se"],
            firm["unassumed_capital"] - 2 * firm["unassumed_capital_se"],
            high["capital"],
        )
        row: dict[str, object] = dict(zip(("verdict", "reason"), verdict(evidence, self.assumptions), strict=True))
        for column, figures in {"equivalent_shock": totals.iloc[0], "low": low, "high": high}.items():
            row |= {column: figures["equivalent_shock"], f"{column}_se": figures["equivalent_shock_se"]}
        return pd.DataFrame([row]).assign(horizon=horizon, standard_capital=standard, scenarios=self.scenarios)

    def catching_up(self) -> pd.DataFrame:
        """The one-year total, if the next year of data also brought the news of the missing ones."""
        news = self.assumptions.trend.next_year(self.exposure.years, self.assumptions.missing_years)
        trend = Trend(self._shifts[ONE_YEAR][TREND]._replace(loadings=for_both_sexes(news)))
        capital = self._capital(ONE_YEAR, self.assumptions.components, trend)
        return self._priced(Estimate(*np.transpose([capital])), np.array([-1]))

    def _losses(
        self, horizon: str, shifts: Mapping[str, Shift], components: Sequence[str], by_band: bool, tail: float = 0
    ) -> Losses:
        luck = self._luck[horizon] if CHANCE in components else None
        return self.exposure.losses([shifts[name] for name in components if name != CHANCE], luck, by_band, tail)

    def _capital(self, horizon: str, components: Sequence[str], trend: Trend | None) -> tuple[float, float]:
        if not components:
            return 0, 0
        shifts = self._shifts[horizon] | ({TREND: trend.shift} if trend else {})
        (capital,), (se,) = self._losses(horizon, shifts, components, by_band=False).capital
        return capital, float(np.hypot(se, trend.se if trend else 0))

    def _other_trends(self, horizon: str, models: Mapping[str, Floats]) -> Iterator[tuple[str, Trend]]:
        """All on the luck of the study's own trend, so that the range shows the trends and not the draws."""
        if TREND not in self.assumptions.components:
            return
        moving_drift, years = self._shifts[horizon][TREND], self.exposure.years
        recent = replace(self.assumptions, trend=SINCE_1980).loadings(TREND, horizon, years)
        yield RECENT_TREND, Trend(moving_drift._replace(loadings=recent))
        rank = (np.argsort(np.argsort(self.exposure.first_order(moving_drift)[-1])) + 0.5) / self.scenarios
        for model, losses in models.items():
            # A model's scenario enters as the lasting shift that costs the book as much.
            ordered = np.sort(losses)
            shifts = self.exposure.flat_shift(np.interp(rank, np.linspace(0, 1, len(ordered)), ordered))
            se = float(montecarlo.quantile(ordered).se)
            yield model, Trend(Shift(for_both_sexes(np.ones((years, 1))), shifts[:, None]), se)

    def _shares(self, horizon: str, total: Losses) -> dict[str, tuple[float, float]]:
        """Each component's mean part of the loss in the worst scenarios, and its standard error."""
        worst = np.argsort(total.amounts[-1], kind="stable")[-max(round(WORST * self.scenarios), 2) :]
        loss = total.amounts[-1, worst]
        parts = {name: self.exposure.first_order(shift)[-1, worst] for name, shift in self._shifts[horizon].items()}
        # What the components cost together beyond their first-order parts is shared in proportion to those.
        rest = loss - total.by_chance[worst] - sum(parts.values())
        size = sum((np.abs(part) for part in parts.values()), np.zeros(len(worst)))
        parts = {name: part + rest * np.abs(part) / np.where(size > 0, size, 1) for name, part in parts.items()}
        parts |= {CHANCE: total.by_chance[worst], TOTAL: loss}
        if not loss.mean() > 1e-10 * abs(self.exposure.best_estimate[-1]):
            return dict.fromkeys(parts, (np.nan, np.nan))
        shares = {name: part.mean() / loss.mean() for name, part in parts.items()}
        return {
            name: (share, float(montecarlo.mean(parts[name] - share * loss).se / loss.mean()))
            for name, share in shares.items()
        }

    def _priced(self, capital: Estimate, rows: Ints) -> pd.DataFrame:
        shock = self.exposure.equivalent_shock(capital, rows)
        columns = ("capital", "capital_se", "equivalent_shock", "equivalent_shock_se")
        return pd.DataFrame(dict(zip(columns, (*capital, *shock), strict=True)))
