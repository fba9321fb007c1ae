"""Tests of a graduated table against the deaths, and the rule that picks one."""

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc, ndtr, ndtri

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.experience.exposure import DAYS_A_YEAR
from orsaflow.actuarial.experience.graduation import Experience, deviance_residuals
from orsaflow.actuarial.experience.raw_rates import hoem, poisson_interval
from orsaflow.actuarial.experience.whole_table import WholeTable
from orsaflow.actuarial.tables.table import force, probability

LEVEL = 0.05
FEWEST_EXPECTED = 5  # deaths in a group of the chi-square test


def expected_deaths(data: Experience, table: WholeTable) -> Floats:
    return data.exposure * force(table.at(data.age, data.year))


def observed_over_expected(cells: pd.DataFrame, table: WholeTable, group: np.ndarray, repeats: float) -> pd.DataFrame:
    """By `value` of the group, by lives and by any amounts. Intervals are exact on the effective number of deaths."""
    m = force(table.at(cells["age"].to_numpy(np.int64), cells["year"].fillna(0).to_numpy(np.int64)))
    years = cells["exposure_days"] / DAYS_A_YEAR
    sums = pd.DataFrame({"value": group, "observed": cells["deaths"], "expected": years * m, "exposure_years": years})
    if has_amounts := "amount_days" in cells and cells["amount_days"].any():
        sums = sums.assign(paid=cells["amount_deaths"], squares=cells["amount_squares"])
        sums["due"] = cells["amount_days"] / DAYS_A_YEAR * m
    totals = sums[(years > 0) & np.isfinite(m)].groupby("value", sort=group.dtype != object).sum().reset_index()
    totals = totals[totals["expected"] > 0]
    observed, expected = (totals[name].to_numpy() / repeats for name in ("observed", "expected"))
    low, high = poisson_interval(observed)
    residual = deviance_residuals(observed, expected)
    rank = residual.argsort().argsort() + 1
    ratios: pd.DataFrame = totals.assign(
        value=totals["value"].astype(str),
        ratio=observed / expected,
        low=low / expected,
        high=high / expected,
        residual=residual,
        normal_quantile=ndtri((rank - 0.5) / len(rank)),
    )
    if not has_amounts:
        return ratios
    paid, due, squares = (ratios.pop(name) for name in ("paid", "due", "squares"))
    unit = repeats * (squares / paid).where(paid > 0, due / totals["expected"])
    due = due.where(due > 0)
    low, high = poisson_interval((paid / unit).fillna(0))
    return ratios.assign(amount_ratio=paid / due, amount_low=low * unit / due, amount_high=high * unit / due)


def drift(data: Experience, expected: Floats) -> dict[str, float]:
    """The yearly change in actual over expected deaths, and the score test that there is none."""
    if len(data.years) < 2 or not data.deaths.any():
        return {}
    centred = data.year - np.average(data.year, weights=expected)
    information = data.deaths.sum() / expected.sum() * (expected @ centred**2)
    slope = data.deaths @ centred / information
    return {"drift": slope, "drift_p": chdtrc(1, slope**2 * information)}


def scores(data: Experience, table: WholeTable, degrees: float, age_degrees: float | None = None) -> dict[str, float]:
    """Tests are on each age's deaths over all years. The deviance is on the cells, so that a trend earns its keep."""
    in_cells = expected_deaths(data, table)
    ages = data.by_age()
    expected = np.bincount(np.searchsorted(ages.age, data.age), in_cells).astype(np.float64)
    residuals, m = (ages.deaths - expected) / np.sqrt(expected), expected / ages.exposure
    deviance = float((deviance_residuals(data.deaths, in_cells) ** 2).sum())
    chi_square, groups = _chi_square(ages.deaths, expected)
    raw = hoem(
        pd.DataFrame({"age": ages.age, "deaths": ages.deaths, "exposure_days": ages.exposure * DAYS_A_YEAR}), data.ages
    )
    free = groups - (degrees if age_degrees is None else age_degrees)
    above = int((residuals > 0).sum())
    return {
        "parameters": degrees,
        "deviance": deviance,
        "aic": deviance + 2 * degrees,
        "chi_square": chi_square,
        "chi_square_p": chdtrc(free, chi_square) if free > 0 else np.nan,
        **drift(data, in_cells),
        "fidelity": np.abs(ages.crude_q - probability(m)).sum(),
        "regularity": (np.diff(probability(m), 2) ** 2).sum(),
        "observed_over_expected": ages.deaths.sum() / expected.sum(),
        "band_coverage": ((raw["band_low"] <= m) & (m <= raw["band_high"])).mean(),
        "signs_p": min(1, 2 * bdtr(min(above, len(m) - above), len(m), 0.5)),
        "runs_p": runs_p(residuals > 0),
        "ljung_box_p": ljung_box_p(residuals),
    }


def relative_error(data: Experience, table: WholeTable) -> float:
    """The root mean square error of the rates by age, over their mean."""
    ages = data.by_age()
    q = probability(np.bincount(np.searchsorted(ages.age, data.age), expected_deaths(data, table)) / ages.exposure)
    return float(np.sqrt(((ages.crude_q - q) ** 2).mean()) / ages.crude_q.mean())


def _chi_square(deaths: Floats, expected: Floats) -> tuple[float, int]:
    """Neighbouring ages are joined until each group expects enough deaths for the test to hold."""
    starts, running = [0], 0.0
    for at, more in enumerate(expected):
        running += more
        if running >= FEWEST_EXPECTED and expected[at + 1 :].sum() >= FEWEST_EXPECTED:
            starts.append(at + 1)
            running = 0
    observed, wanted = np.add.reduceat(deaths, starts), np.add.reduceat(expected, starts)
    return float(((observed - wanted) ** 2 / wanted).sum()), len(starts)


def runs_p(above: np.ndarray) -> float:
    """Wald and Wolfowitz's test, against too few runs: stretches of ages that all err one way."""
    count, pairs = len(above), 2 * int(above.sum()) * int((~above).sum())
    variance = pairs * (pairs - count) / (count**2 * max(count - 1, 1))
    runs = 1 + (above[1:] != above[:-1]).sum()
    return float(ndtr((runs + 0.5 - 1 - pairs / count) / np.sqrt(variance))) if variance > 0 else np.nan


def ljung_box_p(residuals: Floats) -> float:
    centred, count = residuals - residuals.mean(), len(residuals)
    lags = np.arange(1, min(10, count // 5) + 1)
    if not len(lags) or not centred.any():
        return np.nan
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    return float(chdtrc(len(lags), count * (count + 2) * (correlations**2 / (count - lags)).sum()))


def choose(comparison: pd.DataFrame) -> pd.Series:
    """The row with the lowest AIC, among the plausible tables that fail fewest of the tests by age and by year."""
    ranks = comparison.assign(doubtful=comparison["doubt"].notna(), fails=~(comparison["chi_square_p"] >= LEVEL))
    ranks["failures"] = ranks["fails"].astype(int) + (ranks.get("drift_p", 1.0) < LEVEL)
    return ranks.sort_values(["doubtful", "failures", "aic"], kind="stable").iloc[0]
