"""Random streams that give the same bits however the work is shared out, and Monte-Carlo errors."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orsaflow.actuarial.arrays import Floats

CONFIDENCE = 0.995
Z95 = 1.959963984540054
# Part of the definition of the draws: another size gives other scenarios from the same seed.
CHUNK = 250
# Gives `work(shared, part)` for each part, in order, wherever it does the work.
Mapper = Callable[[Callable[[Any, Any], Any], Any, Sequence[Any]], list[Any]]


class Estimate(NamedTuple):
    value: Floats
    se: Floats


class Chunk(NamedTuple):
    """Some scenarios, with a random stream of their own."""

    seed: int
    purpose: str
    number: int
    size: int

    @property
    def scenarios(self) -> slice:
        return slice(self.number * CHUNK, self.number * CHUNK + self.size)

    def generator(self) -> np.random.Generator:
        key = zlib.crc32(self.purpose.encode()), self.number
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


def split(seed: int, purpose: str, scenarios: int) -> list[Chunk]:
    firsts = range(0, scenarios, CHUNK)
    return [Chunk(seed, purpose, number, min(CHUNK, scenarios - first)) for number, first in enumerate(firsts)]


def chunks(seed: int, purpose: str, scenarios: int) -> Iterator[tuple[np.random.Generator, int]]:
    """Each chunk's own generator, and its number of scenarios."""
    return ((chunk.generator(), chunk.size) for chunk in split(seed, purpose, scenarios))


def in_turn(work: Callable[[Any, Any], Any], shared: Any, parts: Sequence[Any]) -> list[Any]:
    """The plainest `Mapper`."""
    return [work(shared, part) for part in parts]


@dataclass(frozen=True)
class Surfaces:
    """Scenarios of mortality, `q[j, cohort, scenario]`, drawn a chunk at a time and in any order."""

    draw: Callable[[Chunk], Floats]
    chunks: list[Chunk]
    name: str

    def __iter__(self) -> Iterator[Floats]:
        return map(self.draw, self.chunks)

    @property
    def count(self) -> int:
        """Asked for. A chunk leaves out the scenarios whose refit fails."""
        return sum(chunk.size for chunk in self.chunks)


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
