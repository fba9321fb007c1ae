"""The capital, in total and by risk, with the errors that primary scenarios and secondary paths leave in it.

Every scenario is valued on the same paths, so their error does not average out over scenarios. It is measured
by doing the work again on smaller tables with no path in common, each rescaled on its own.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.montecarlo import Z95
from orsaflow.actuarial.nested.balance_sheet import BalanceSheet
from orsaflow.actuarial.nested.distribution import RUIN, Distribution
from orsaflow.actuarial.nested.paths import Paths
from orsaflow.actuarial.nested.primary import QUIET, Primary


def splits_of(sheet: BalanceSheet) -> list[int]:
    """Into how many parts the table is split, from the fewest to the most."""
    return [2**power for power in range(1, len(sheet.paths.blocks).bit_length())]


def risks_borne(sheet: BalanceSheet, scenarios: Primary) -> list[str]:
    mix = sheet.assets.mix
    exposed = {"equity": mix.equity, "property": mix.property, "volatility": mix.equity and sheet.sharing}
    # A premium moves own funds even without volatility, and would otherwise pass for diversification.
    quiet = {"interest": 0, "equity": 1, "property": 1}
    return [
        risk
        for risk, own in scenarios.risks().items()
        if exposed.get(risk, True) and (own != quiet.get(risk, own[0])).any()
    ]


@dataclass(frozen=True)
class Capital:
    """An amount "by table" is an array: on the whole table first, then on each of its smallest parts."""

    sheet: BalanceSheet
    total: Distribution

    def figures(self) -> pd.DataFrame:
        sheet, own_funds, today, capital = self.sheet, self.total.own_funds, self._today, self._capital
        certain = sheet.paths.certain(), *(table.certain() for table in self._parts)
        time_value = sheet.assets.total - today - [sheet.liabilities_today(table) for table in certain]
        quantile_se, mean = float(self.total.quantile.se), montecarlo.mean(own_funds)
        capital_se = sheet.one_year_price * quantile_se
        rows = {
            "assets": self._row(np.full(len(today), sheet.assets.total)),
            "liabilities": self._row(sheet.assets.total - today),
            "time_value": self._row(time_value if sheet.sharing else 0 * today),
            "own_funds": self._row(today),
            "own_funds_mean": self._row(mean.value + self._quiet - self._quiet[0], float(mean.se)),
            "own_funds_quantile": self._row(self._quantile(self.total), quantile_se),
            "capital": self._row(capital, capital_se),
            "ruin_probability": _share(int((own_funds < 0).sum()), len(own_funds)),
        }
        if capital.min() > 1e-9 * sheet.assets.total:
            rows["coverage_ratio"] = self._row(today / capital, abs(today[0]) / capital[0] ** 2 * capital_se)
        return pd.DataFrame(rows.values()).assign(item=list(rows))

    def by_risk(self, alone: Mapping[str, Distribution]) -> pd.DataFrame:
        """Each risk's loss is from the own funds of a quiet year, whose own gain or loss has a row."""
        price = self.sheet.one_year_price
        amounts = {risk: price * (self._quiet - self._quantile(own)) for risk, own in alone.items()}
        rows = {risk: self._row(amounts[risk], price * float(own.quantile.se)) for risk, own in alone.items()}
        quiet = self._today - price * self._quiet
        # A quantile errs as the count of scenarios under it does, which tells how the errors go together.
        signs = [1, *[-1] * len(alone)]
        errors = sum(sign * _influence(own) for sign, own in zip(signs, (self.total, *alone.values()), strict=True))
        rows["diversification"] = self._row(
            self._capital - quiet - sum(amounts.values()), price * float(np.std(errors))
        )
        rows["quiet_year"] = self._row(quiet)
        rows["total"] = self._row(self._capital, price * float(self.total.quantile.se))
        return (
            pd.DataFrame(rows.values()).rename(columns={"value": "capital", "se": "capital_se"}).assign(risk=list(rows))
        )

    def convergence(self) -> pd.DataFrame:
        """The capital on smaller tables. A bias falls as one over the paths, which gives that of the whole table."""
        sheet, capital = self.sheet, {}
        for parts, quantiles in self.total.on_smaller_tables.items():
            today = sheet.assets.total - np.array([sheet.liabilities_today(own) for own in sheet.paths.split(parts)])
            capital[parts] = today - sheet.one_year_price * quantiles
        most, whole = len(self._parts), self._capital[0]
        bias, sd = (capital[most].mean() - whole) / (most - 1), capital[most].std(ddof=1) / np.sqrt(most)
        means = {1: whole} | {parts: own.mean() for parts, own in capital.items()}
        return pd.DataFrame(
            {
                "paths": sheet.paths.count // parts,
                "tables": parts,
                "capital": mean,
                "bias": mean - whole + bias,
                "table_error": sd * np.sqrt(parts),
            }
            for parts, mean in means.items()
        )

    @cached_property
    def _parts(self) -> list[Paths]:
        return self.sheet.paths.split(len(self.sheet.paths.blocks))

    @cached_property
    def _today(self) -> Floats:
        sheet = self.sheet
        return np.array([sheet.assets.total - sheet.liabilities_today(own) for own in (sheet.paths, *self._parts)])

    @cached_property
    def _quiet(self) -> Floats:
        sheet = self.sheet
        return sheet.own_funds(sheet.position(QUIET), sheet.values(QUIET, [sheet.paths, *self._parts]))[:, 0]

    @cached_property
    def _capital(self) -> Floats:
        return self._today - self.sheet.one_year_price * self._quantile(self.total)

    def _quantile(self, distribution: Distribution) -> Floats:
        return np.asarray(np.r_[distribution.quantile.value, distribution.on_smaller_tables[len(self._parts)]])

    def _row(self, by_table: Floats, primary_se: float = 0) -> dict[str, float]:
        value, parts = float(by_table[0]), by_table[1:]
        secondary_se = float(montecarlo.mean(parts).se) if np.ptp(parts) > 1e-12 * np.abs(parts).max() else 0
        margin = np.hypot(Z95 * primary_se, special.stdtrit(len(parts) - 1, 0.975) * secondary_se)
        return {"value": value, "se": np.hypot(primary_se, secondary_se), "low": value - margin, "high": value + margin}


def _influence(distribution: Distribution) -> Floats:
    quantile = distribution.quantile
    return np.asarray((distribution.own_funds <= quantile.value) * quantile.se / np.sqrt(RUIN * (1 - RUIN)))


def _share(events: int, count: int) -> dict[str, float]:
    """With Clopper and Pearson's interval, which says something even when no scenario is ruined."""
    share = events / count
    return {
        "value": share,
        "se": np.sqrt(share * (1 - share) / count),
        "low": special.betaincinv(events, count - events + 1, 0.025) if events else 0,
        "high": special.betaincinv(events + 1, count - events, 0.975) if events < count else 1,
    }
