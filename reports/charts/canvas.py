"""The look that every chart shares."""

import functools
import io
import re
from collections.abc import Callable, Sequence
from typing import Any, Concatenate, ParamSpec

import matplotlib as mpl
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator, PercentFormatter

from orsaflow.warehouse.run import Run

INK, GREY, BLUE, ORANGE, GREEN, PURPLE = "#1f2933", "#6b7785", "#1f5f99", "#d1671b", "#2c8562", "#7a4fa3"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, "#b3324b", "#8a6d1d", "#1596a8", GREY)
VIEW_COLOURS = {"standard": GREY, "towers": ORANGE, "run_off": GREEN, "one_year": BLUE}
SEXES = {"male": "Men", "female": "Women", "total": "Both sexes"}
WIDTH = 8.4  # inches
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e7eb",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
}
Arguments = ParamSpec("Arguments")


def chart(
    draw: Callable[Concatenate[Run, Arguments], Figure],
) -> Callable[Concatenate[Run, Arguments], Markup]:
    @functools.wraps(draw)
    def as_svg(run: Run, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Markup:
        with mpl.rc_context({**_STYLE, "svg.hashsalt": f"{draw.__name__}{args}"}):
            figure = draw(run, *args, **kwargs)
            if run.record["synthetic"]:  # a chart may be pasted where the page's banner is not
                figure.suptitle("Synthetic data", x=0.995, ha="right", fontsize=7.5, color=GREY)
            # Laying out once, rather than in a dry run of `savefig`, halves the time.
            figure.set_dpi(72)
            FigureCanvasSVG(figure)
            ConstrainedLayoutEngine().execute(figure)
            figure.set_layout_engine(None)
            svg = io.StringIO()
            figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        drawing = svg.getvalue()[svg.getvalue().index("<svg") :]
        drawing = re.sub(r'<g id="[^"]*"', "<g", drawing)  # every chart numbers its groups from 1
        return Markup(re.sub(r"font-family: [^;\"]*", "font-family: inherit", drawing))

    return as_svg


def panels(
    count: int = 1, height: float = 2.8, across: int = 3, share_y: bool = False
) -> tuple[Figure, Sequence[Axes]]:
    """`height` is that of one row of panels."""
    columns = min(count, across)
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharey=share_y).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def legend_below(figure: Figure, *all_axes: Axes) -> None:
    entries = {
        label: handle for axes in all_axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=min(len(entries), 4))


def log_percents(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
    axes.grid(axis="y")


def amounts() -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−") if abs(value) < 1e10 else f"{value:,.0f}")


def percents() -> PercentFormatter:
    return PercentFormatter(1)
