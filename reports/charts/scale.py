"""From the data's units to a share of an axis, and the ticks along it."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orsaflow.reports.charts.plot import Axis
from orsaflow.reports.words.figures import in_units, magnitude, number, percent

_MARGIN = 0.04


class Scale:
    def __init__(self, axis: Axis, values: Iterable[NDArray[np.float64]], upright: bool) -> None:
        self.axis = axis
        found = self._spaced(np.concatenate([[], *(own.ravel() for own in values)]))
        found = found[np.isfinite(found)]
        low, high = (found.min(), found.max()) if len(found) else (0, 1)
        low = low if axis.low is None else float(self._spaced(axis.low))
        high = high if axis.high is None else float(self._spaced(axis.high))
        if high - low <= 1e-9 * abs(high):  # one value, or none inside the bounds
            reach = 1 if axis.kind == "whole" else abs(low) / 10 or 1
            low, high = low - reach * (axis.low is None and low != 0), low + reach
        margin = _MARGIN * (high - low)
        self.low = low - margin * (axis.low is None and low != 0)  # bars stand on the axis
        self.high = high + margin * (axis.high is None)
        if axis.names:
            self.low, self.high = (-0.5, len(axis.names) - 0.5)[:: -1 if upright else 1]

    def share(self, values: ArrayLike) -> NDArray[np.float64]:
        """0 at the start of the axis and 1 at its end. Infinities land far outside, where the panel cuts them off."""
        return np.clip((self._spaced(values) - self.low) / (self.high - self.low), -20, 20)

    def ticks(self, most: int) -> dict[float, str]:
        if self.axis.names:
            return dict(enumerate(self.axis.names))
        if self.axis.log and self.high - self.low > 0.8:
            powers = range(int(np.floor(self.low)), int(self.high) + 2)
            for firsts in ((1, 2, 5), (1, 3), (1,)):
                ticks = [n * 10.0**p for p in powers for n in firsts if self.low <= np.log10(n) + p <= self.high]
                if len(ticks) <= most + 2:
                    break
            return {tick: self._written(tick, tick, tick) for tick in ticks}
        low, high = (10**self.low, 10**self.high) if self.axis.log else (self.low, self.high)
        least = (high - low) / max(most, 3)
        step = next(step for n in (1, 2, 5, 10) if (step := n * 10 ** np.floor(np.log10(least))) >= least)
        step = max(step, 1) if self.axis.kind == "whole" else step
        ticks = (step * np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1)).tolist()
        return {tick: self._written(tick, step, max(map(abs, ticks))) for tick in ticks}

    def _spaced(self, values: ArrayLike) -> NDArray[np.float64]:
        values = np.asarray(values, dtype=float)
        with np.errstate(divide="ignore"):
            return np.log10(np.maximum(values, 0)) if self.axis.log else values

    def _written(self, tick: float, step: float, largest: float) -> str:
        if self.axis.kind == "whole":
            return str(round(tick))
        if self.axis.kind == "percent":
            return percent(tick, _decimals(100 * step))
        if not tick:
            return "0"
        scale = magnitude(largest)
        if self.axis.kind == "amount":
            return in_units(tick, scale, _decimals(step / scale))
        return number(tick, _decimals(step))


def _decimals(step: float) -> int:
    return max(0, -int(np.floor(np.log10(step) + 1e-9)))
