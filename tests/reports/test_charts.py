import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orsaflow.reports.charts.plot import Axis, Chart, Panel
from orsaflow.reports.charts.scale import Scale
from orsaflow.reports.charts.svg import draw

VALUES = st.lists(st.just(np.nan) | st.floats(-1e13, 1e13).map(lambda value: round(value, 9)), max_size=5)


def drawn(panel):
    return ElementTree.fromstring(draw(Chart([panel]), '"<a>', synthetic=False))


@given(VALUES, st.sampled_from(["number", "whole", "percent", "amount"]), st.booleans(), st.sampled_from([None, 0]))
def test_any_values_can_be_drawn(values, kind, log, low):
    panel, x = Panel(Axis(kind="whole"), Axis("<&>", kind, None if log else low, log=log)), np.arange(len(values))
    panel.line(x, values, label="</text>")
    panel.band(x, values, np.add(values, 1))
    panel.bars(x, values)
    chart = drawn(panel)
    assert {"<&>", "</text>"} <= {text.text for text in chart.iter("text")}
    assert not [path for path in chart.iter("path") if re.search("nan|inf", path.get("d"))]


@pytest.mark.parametrize(
    ("axis", "values", "ticks"),
    [
        (Axis(kind="amount"), [0, 2.4e6], ["0", "0.5m", "1.0m", "1.5m", "2.0m"]),
        (Axis(kind="percent"), [-0.011, 0.012], ["−1.0%", "−0.5%", "0.0%", "0.5%", "1.0%"]),
        (Axis(kind="whole"), [2025], ["2024", "2025", "2026"]),
        (Axis(kind="percent", log=True), [0.004, 0.06], ["0.5%", "1%", "2%", "5%"]),
    ],
)
def test_ticks_are_round_numbers(axis, values, ticks):
    assert list(Scale(axis, [np.array(values, float)], upright=True).ticks(6).values()) == ticks


def test_a_point_lies_at_its_ticks_and_a_gap_breaks_the_line():
    panel = Panel(Axis(kind="whole"), Axis(kind="percent"))
    panel.line([2020, 2021, 2022, 2023, 2024], [0.1, 0.3, np.nan, 0.2, 0.5])
    chart = drawn(panel)
    places = {text.text: (float(text.get("x")), float(text.get("y"))) for text in chart.iter("text")}
    starts = re.findall(r"M([\d.]+) ([\d.]+)", chart.find("g/svg/path").get("d"))
    baseline = 4  # a label's baseline is under its tick
    expected = [(places[year][0], places[rate][1] - baseline) for year, rate in (("2020", "10%"), ("2023", "20%"))]
    assert np.array(starts, float) == pytest.approx(np.array(expected), abs=0.11)
