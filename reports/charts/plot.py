"""What a chart is made of: panels of marks in the data's own units. `svg.py` draws them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

INK, GREY = "#1f2933", "#6b7785"
BLUE, ORANGE, GREEN, PURPLE, RED = "#1f5f99", "#d1671b", "#2c8562", "#7a4fa3", "#b3324b"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, RED, "#8a6d1d", "#1596a8", GREY)
DIVERGING = ("#2f6fad", "#85b5d9", "#cfe2f0", "#f1f1ef", "#f9d5c0", "#ea9a78", "#b8413c")  # blue to red
SEX_COLOURS = {"male": BLUE, "female": ORANGE, "total": GREY}
VIEW_COLOURS = {"standard": GREY, "towers": ORANGE, "run_off": GREEN, "one_year": BLUE}
Z95 = 1.96
Kind = Literal["line", "dashes", "dots", "band", "boxes", "whiskers"]


@dataclass(frozen=True)
class Axis:
    label: str = ""
    kind: Literal["number", "whole", "percent", "amount"] = "number"  # whole: ages and years
    low: float | None = None
    high: float | None = None
    log: bool = False
    names: Sequence[str] = ()  # of the positions 0, 1, 2...: left to right, or top to bottom


@dataclass(frozen=True)
class Mark:
    kind: Kind
    x: NDArray[np.float64]  # a row for each end or edge, a column for each point
    y: NDArray[np.float64]
    colour: str
    label: str  # in the legend


@dataclass(frozen=True)
class Note:
    x: float
    y: float
    text: str
    side: Literal["above", "right", "on"]
    colour: str


@dataclass
class Panel:
    """Points with a missing value are left out. A number stands for the same value at every point."""

    x: Axis
    y: Axis
    title: str = ""
    marks: list[Mark] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def line(self, x: ArrayLike, y: ArrayLike, colour: str = BLUE, label: str = "", dashed: bool = False) -> None:
        self._add("dashes" if dashed else "line", [x], [y], colour, label)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str = BLUE, label: str = "") -> None:
        self._add("dots", [x], [y], colour, label)

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str = BLUE, label: str = "") -> None:
        self._add("band", [x], [low, high], colour, label)

    def boxes(self, x: Sequence[ArrayLike], y: Sequence[ArrayLike], colour: str = BLUE, label: str = "") -> None:
        """`x` is the left and right edges, and `y` the lower and upper ones."""
        self._add("boxes", x, y, colour, label)

    def bars(
        self, x: ArrayLike, top: ArrayLike, colour: str = BLUE, label: str = "", base: ArrayLike = 0, width: float = 0.8
    ) -> None:
        middle = np.asarray(x, dtype=float)
        self.boxes((middle - width / 2, middle + width / 2), (base, top), colour, label)

    def whiskers(self, x: Sequence[ArrayLike], y: Sequence[ArrayLike], colour: str = INK, label: str = "") -> None:
        """Separate strokes, each from its first x and y to its second."""
        self._add("whiskers", x, y, colour, label)

    def level(self, y: float, colour: str = INK, label: str = "", dashed: bool = True) -> None:
        self.line((-np.inf, np.inf), y, colour, label, dashed)

    def upright(self, x: float, colour: str = INK, label: str = "", dashed: bool = True) -> None:
        self.line(x, (-np.inf, np.inf), colour, label, dashed)

    def note(
        self, x: float, y: float, text: str, side: Literal["above", "right", "on"] = "above", colour: str = INK
    ) -> None:
        self.notes.append(Note(x, y, text, side, colour))

    def shades(self, x: ArrayLike, y: ArrayLike, values: ArrayLike, edges: Sequence[float], names: list[str]) -> None:
        """A heat map: a unit cell at each point, in one of the seven shades between the six edges."""
        x, y, values = (np.asarray(given, dtype=float) for given in (x, y, values))
        for shade, (colour, name) in enumerate(zip(DIVERGING, names, strict=True)):
            own = (np.digitize(values, edges) == shade) & ~np.isnan(values)
            self.boxes((x[own] - 0.5, x[own] + 0.5), (y[own] - 0.5, y[own] + 0.5), colour, name)

    def _add(self, kind: Kind, x: Sequence[ArrayLike], y: Sequence[ArrayLike], colour: str, label: str) -> None:
        rows = np.array(np.broadcast_arrays(*(np.atleast_1d(np.asarray(row, dtype=float)) for row in (*x, *y))))
        self.marks.append(Mark(kind, rows[: len(x)], rows[len(x) :], colour, label))


@dataclass(frozen=True)
class Chart:
    """Panels in rows, with one legend below them. It is 800 wide, and `height` is that of one row."""

    panels: Sequence[Panel]
    height: int = 250
    across: int = 3
    share_x: bool = False
    share_y: bool = False

    def in_parts(self, rows: int) -> list["Chart"]:
        """A chart is never cut by the end of a page, so a tall one would leave that page half empty."""
        size = rows * self.across
        return [replace(self, panels=self.panels[first : first + size]) for first in range(0, len(self.panels), size)]
