"""Draws a chart as inline SVG: text stays text, and the page needs no script."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from markupsafe import Markup, escape

from orsaflow.reports.charts.plot import GREY, INK, Chart, Mark, Note, Panel
from orsaflow.reports.charts.scale import Scale
from orsaflow.reports.words.language import _

WIDTH = 800
_LETTER, _LINE = 6.4, 14  # a generous width, and the height, of the style sheet's 12px Arial
_STYLES = {
    "line": 'fill="none" stroke="{}" stroke-width="1.8" stroke-linejoin="round"',
    "dashes": 'fill="none" stroke="{}" stroke-width="1.3" stroke-dasharray="5 3"',
    "dots": 'stroke="{}" stroke-width="4.5" stroke-linecap="round"',
    "whiskers": 'stroke="{}" stroke-width="1.2"',
    "band": 'fill="{}" fill-opacity=".2"',
    "boxes": 'fill="{}"',
}
_SWATCHES = {"dots": "m9 0h0", "band": "m0 -5h18v10h-18z", "boxes": "m0 -5h18v10h-18z"}


@dataclass(frozen=True)
class _Frame:
    """A panel's plotting area, in which points are counted from the top left."""

    x: Scale
    y: Scale
    width: float
    height: float

    def across(self, value: float) -> float:
        return float(self.width * self.x.share(value))

    def down(self, value: float) -> float:
        return float(self.height * (1 - self.y.share(value)))


def draw(chart: Chart, description: str, synthetic: bool) -> Markup:
    columns = min(len(chart.panels), chart.across)
    rows, width = -(-len(chart.panels) // columns), WIDTH / columns
    scales = [_scales(chart, panel) for panel in chart.panels]
    ticks = [y.ticks(chart.height // 30) for _x, y in scales]
    gutter = _LETTER * max(len(name) for own in ticks for name in (*own.values(), "")) + 10
    labels = [_wrapped(panel.y.label, chart.height - 30) for panel in chart.panels]
    left = gutter + _LINE * max(map(len, labels)) + 4
    beside = [len(note.text) for panel in chart.panels for note in panel.notes if note.side == "right"]
    inner = width - left - max(18, _LETTER * max(beside, default=0))
    top = _LINE * max(len(_wrapped(panel.title, width - left)) for panel in chart.panels) + 12
    parts = []
    for place, (panel, (x, y)) in enumerate(zip(chart.panels, scales, strict=True)):
        names = {at: _wrapped(name, inner / max(len(x.axis.names), 1)) for at, name in _ticks(x, inner).items()}
        below = _LINE * max(map(len, names.values()), default=1) + 6
        frame = _Frame(x, y, inner, chart.height - top - below - _LINE * bool(panel.x.label) - 10)
        title = _wrapped(panel.title, width - left)
        parts += [
            f'<g transform="translate({place % columns * width + left:.0f} {place // columns * chart.height + top})">',
            _text(title, 0, 4 - _LINE * len(title), "start", 'font-weight="600"'),
            _text(
                [] if chart.share_y and place % columns else labels[place],
                -frame.height / 2,
                12 - left,
                "middle",
                'transform="rotate(-90)"',
            ),
            _text([panel.x.label], inner / 2, frame.height + below + _LINE, "middle"),
            *_axes(frame, names, ticks[place]),
            *_contents(panel, frame),
            "</g>",
        ]
    legend, bottom = _legend(chart, rows * chart.height)
    if synthetic:  # a chart may be pasted where the page's banner is not
        bottom += 10
        legend.append(_text([_("Synthetic data")], WIDTH - 2, bottom - 3, "end", f'font-size="10" fill="{GREY}"'))
    head = f'<svg viewBox="0 0 {WIDTH} {bottom}" role="img" aria-label="{escape(description)}" fill="{INK}">'
    return Markup("".join([head, *parts, *legend, "</svg>"]))


def _scales(chart: Chart, panel: Panel) -> tuple[Scale, Scale]:
    wide, tall = (chart.panels if shared else [panel] for shared in (chart.share_x, chart.share_y))
    return (
        Scale(panel.x, (mark.x for own in wide for mark in own.marks), upright=False),
        Scale(panel.y, (mark.y for own in tall for mark in own.marks), upright=True),
    )


def _ticks(scale: Scale, width: float) -> dict[float, str]:
    longest = max(map(len, scale.ticks(5).values()), default=1)
    return scale.ticks(min(10, int(width / (_LETTER * longest + 14))))


def _axes(frame: _Frame, across: dict[float, list[str]], down: dict[float, str]) -> Iterator[str]:
    if not frame.y.axis.names:
        grid = "".join(f"M0 {frame.down(tick):.1f}h{frame.width:.0f}" for tick in down)
        yield f'<path d="{grid}" stroke="#e4e7eb"/>'
    stubs = "".join(f"M{frame.across(tick):.1f} {frame.height}v4" for tick in across)
    yield f'<path d="M0 {frame.height}h{frame.width:.0f}{stubs}" stroke="{GREY}"/>'
    for tick, lines in across.items():
        yield _text(lines, frame.across(tick), frame.height + _LINE + 3, "middle")
    for tick, name in down.items():
        yield _text([name], -6, frame.down(tick) + 4, "end")


def _contents(panel: Panel, frame: _Frame) -> Iterator[str]:
    yield f'<svg width="{frame.width:.0f}" height="{frame.height}">'  # which cuts off what lies beyond the axes
    for mark in sorted(panel.marks, key=lambda mark: mark.kind != "band"):
        yield f'<path d="{_outline(mark, frame)}" {_STYLES[mark.kind].format(mark.colour)}/>'
    yield "</svg>"
    for note, y in zip(panel.notes, _apart(panel.notes, frame), strict=True):
        lines = note.text.split("\n")
        rise = _LINE * (len(lines) - 1) + 4 if note.side == "above" else _LINE * (len(lines) - 1) / 2 - 4
        x, anchor = frame.across(note.x) + 6 * (note.side == "right"), "start" if note.side == "right" else "middle"
        yield _text(lines, x, y - rise, anchor, f'fill="{note.colour}"')


def _apart(notes: Sequence[Note], frame: _Frame) -> list[float]:
    """Where each note goes down the panel. The names of lines that end together make room for each other."""
    places = [frame.down(note.y) for note in notes]
    for x in {note.x for note in notes if note.side == "right" and not frame.y.axis.names}:
        column = sorted(
            (n for n, note in enumerate(notes) if (note.x, note.side) == (x, "right")), key=places.__getitem__
        )
        for above, below in pairwise(column):
            places[below] = max(places[below], places[above] + _LINE)
        places[column[-1]] = min(places[column[-1]], frame.height)
        for below, above in pairwise(reversed(column)):
            places[above] = min(places[above], places[below] - _LINE)
    return places


def _outline(mark: Mark, frame: _Frame) -> str:
    points = np.vstack([frame.width * frame.x.share(mark.x), frame.height * (1 - frame.y.share(mark.y))]).round(1)
    known = np.asarray(~np.isnan(points).any(axis=0))
    if shape := {"dots": "M{} {}h0", "boxes": "M{0} {2}H{1}V{3}H{0}z", "whiskers": "M{0} {2}L{1} {3}"}.get(mark.kind):
        return "".join(shape.format(*point) for point in points.T[known].tolist())
    outline = []
    for stretch in np.split(np.arange(len(known)), np.flatnonzero(~known)):  # a missing value breaks the line
        own = points.T[stretch[known[stretch]]].tolist()
        back = [(x, high) for x, _low, high in own[::-1]] if mark.kind == "band" else []
        outline += [f"{'L' if n else 'M'}{point[0]} {point[1]}" for n, point in enumerate([*own, *back])]
    return "".join(outline)


def _legend(chart: Chart, top: int) -> tuple[list[str], int]:
    """Its rows, centred, and where they end."""
    entries = {mark.label: mark for panel in chart.panels for mark in panel.marks if mark.label}
    rows: list[dict[str, float]] = []
    for label in entries:
        width = _LETTER * len(label) + 36
        if not rows or sum(rows[-1].values()) + width > WIDTH:
            rows.append({})
        rows[-1][label] = width
    parts = []
    for count, row in enumerate(rows):
        x, y = max(WIDTH - sum(row.values()), 0) / 2, top + 8 + 18 * count
        for label, width in row.items():
            mark = entries[label]
            swatch = f"M{x:.0f} {y}{_SWATCHES.get(mark.kind, 'h18')}"
            parts += [f'<path d="{swatch}" {_STYLES[mark.kind].format(mark.colour)}/>', _text([label], x + 23, y + 4)]
            x += width
    return parts, top + 18 * len(rows)


def _wrapped(text: str, width: float) -> list[str]:
    return textwrap.wrap(text, max(int(width / _LETTER), 1), break_long_words=False)


def _text(lines: Sequence[str], x: float, y: float, anchor: str = "start", style: str = "") -> str:
    return "".join(
        f'<text x="{x:.1f}" y="{y + _LINE * count:.1f}" text-anchor="{anchor}" {style}>{escape(line)}</text>'
        for count, line in enumerate(lines)
        if line
    )
