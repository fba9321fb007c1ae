"""How our objects show in a notebook."""

import os
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from orsaflow.reports.charts.plot import Chart


class Figure:
    """A chart, which a notebook shows as it is and `save` writes as SVG."""

    def __init__(self, chart: Chart, description: str) -> None:
        from orsaflow.reports.charts.svg import draw

        self._description = description
        style = 'xmlns="http://www.w3.org/2000/svg" width="800" style="font: 12px Arial, sans-serif; background: white"'
        self.svg = str(draw(chart, description, False)).replace("<svg", f"<svg {style}", 1)

    def __repr__(self) -> str:
        return f"<Figure: {self._description}>"

    def _repr_svg_(self) -> str:
        return self.svg

    def save(self, file: str | os.PathLike[str]) -> None:
        Path(file).write_text(self.svg, encoding="utf-8")


def as_html(summary: "pd.Series[Any]") -> str:
    def shown(value: object) -> str:
        return escape(f"{value:,.2f}" if isinstance(value, float) else str(value))

    rows = (f"<tr><th>{escape(str(name))}</th><td>{shown(value)}</td></tr>" for name, value in summary.items())
    return f"<table>{''.join(rows)}</table>"
