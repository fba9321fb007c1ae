"""Axes that several charts share."""

from itertools import pairwise

from orsaflow.reports.charts.plot import Axis
from orsaflow.reports.words.language import _


def ages() -> Axis:
    return Axis(_("Age, in years"), "whole")


def years() -> Axis:
    return Axis(_("Year"), "whole")


def amounts(low: float | None = None, high: float | None = None) -> Axis:
    return Axis(_("Amount"), "amount", low, high)


def shade_names(edges: list[str]) -> list[str]:
    """The legend of a heat map."""
    between = (_("{low} to {high}", low=low, high=high) for low, high in pairwise(edges))
    return [f"< {edges[0]}", *between, f"> {edges[-1]}"]
