"""Random streams that give the same bits however the work is shared out, and Monte-Carlo errors."""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orsaflow.actuarial.arrays import Floats

CONFIDENCE = 0.995
Z95 = 1.959963984540054
# Part of the definition of the draws: another size gives other scenarios from the same seed.
CHUNK = 250


class Estimate(NamedTuple):
    value: Floats
    se: Floats


def chunks(seed: int, purpose: str, scenarios: int) -> Iterator[tuple[np.random.Generator, int]]:
    """Each chunk's own generator, and its number of scenarios."""
    for number, first in enumerate(range(0, scenarios, CHUNK)):
        stream = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), number))
        yield np.random.default_rng(stream), min(CHUNK, scenarios - first)


def mean(samples: Floats) -> Estimate:
    """Along the last axis, as for every estimate here."""
    return Estimate(samples.mean(axis=-1), samples.std(axis=-1, ddof=1) / np.sqrt(samples.shape[-1]))


def quantile(samples: Floats, level: float = CONFIDENCE) -> Estimate:
    """The standard error is read off the order statistics that bound a 95% interval."""
    spread = np.sqrt(level * (1 - level) / samples.shape[-1])
    low, high = max(level - Z95 * spread, 0), min(level + Z95 * spread, 1)
    below, value, above = np.quantile(samples, [low, level, high], axis=-1)
    return Estimate(value, (above - below) / (high - low) * spread)


def quantile_less_median(samples: Floats, level: float = CONFIDENCE) -> Estimate:
    ordered = np.sort(samples, axis=-1)  # one sort is quicker than six selections
    tail, median = quantile(ordered, level), quantile(ordered, 0.5)
    correlation = np.sqrt((1 - level) / level)  # of two quantiles of one sample
    variance = tail.se**2 + median.se**2 - 2 * correlation * tail.se * median.se
    return Estimate(tail.value - median.value, np.sqrt(variance))
