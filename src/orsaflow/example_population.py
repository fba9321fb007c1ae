"""The example's nation: as restless as France has been, and from none of the models that are then fitted to it."""

import numpy as np
import pandas as pd

FIRST_YEAR, LAST_YEAR = 1980, 2025
PANDEMIC = (2020, 2021, 2022)


def synthetic_population(seed: int = 1) -> pd.DataFrame:
    """Poisson deaths on a Gompertz-Makeham law.

    Its improvement wanders, and is slower at high ages. Hard winters strike the old most, the young and the old
    drift apart, and generations differ. At ages 60 to 89, a year's change varies by about 2.5%, as in France.
    """
    random = np.random.default_rng(seed)
    ages, years = np.arange(40, 101)[:, None], np.arange(FIRST_YEAR, LAST_YEAR + 1)
    born = years - ages - (FIRST_YEAR - ages.max())

    def walk(sd: float, length: int = len(years)) -> np.ndarray:
        steps = random.normal(0, sd, length)
        return np.cumsum(steps - steps.mean())

    winters = random.gamma(4, size=len(years))
    winters = 0.013 * (winters - winters.mean()) / winters.std()
    trend = np.cumsum(-0.018 + walk(0.002)) + walk(0.006)
    generations = walk(0.004, born.max() + 1)[born]
    parts = []
    for sex, level, slope in (("male", 2.2e-5, 0.1), ("female", 4.2e-6, 0.114)):
        index, tilt = trend + walk(0.003), walk(0.004)
        passing = winters + random.normal(0, 0.004, len(years)) + 0.08 * np.isin(years, PANDEMIC)
        change = np.interp(ages, [75, 105], [1, 0.15]) * (index - index[-1]) + (ages - 75) / 25 * tilt + generations
        change += np.interp(ages, [50, 90], [0.5, 1.35]) * passing
        rate = (4e-4 + 0.7 * level * np.exp(slope * ages)) * np.exp(change)
        exposure = np.round(4e5 * np.exp(-np.cumsum(rate, axis=0)))
        age, year = np.broadcast_arrays(ages, years)
        cells = {"age": age, "year": year, "deaths": random.poisson(exposure * rate), "exposure": exposure}
        parts.append(pd.DataFrame({"sex": sex} | {name: values.ravel() for name, values in cells.items()}))
    return pd.concat(parts, ignore_index=True)
