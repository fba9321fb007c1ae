import pytest

from orsaflow.actuarial.nested.table import generate_table
from orsaflow.errors import InputError
from orsaflow.readers.users.scenario_table import read_scenario_table
from orsaflow.schemas.study.fields import FileOptions
from support import source
from support.nested import CURVE, MARKETS, as_frame

FRAME = as_frame(generate_table(MARKETS, CURVE, 3, 12, 1), (1, 10))


def read(frame, **csv):
    return read_scenario_table(source(frame.to_csv(index=False, **csv)), FileOptions())


def test_a_french_export_in_any_order_is_read():
    french = FRAME.rename(columns={"scenario": "Simulation", "year": "Année", "equity": "Actions", "zc_10": "ZC 10"})
    assert read(french.sample(frac=1, random_state=1), sep=";", decimal=",").equals(FRAME)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frame: frame.drop(index=6), "years 0 to 3 are missing from scenarios 2"),
        (lambda frame: frame[frame["year"] > 0], "years run from 1 to 3"),
        (lambda frame: frame[frame["scenario"] < 5], "it has 4 scenarios"),
        (lambda frame: frame.assign(year=frame["year"].clip(upper=2)), "same scenario, year"),
        (lambda frame: frame.assign(zc_1=0.021), "column zc_1: .* Give prices, such as 0.97, and not rates"),
        (lambda frame: frame.assign(zc_1=97.9), "column zc_1: '97.9' is over 1.5"),
        (lambda frame: frame.assign(zc_10=frame["zc_10"].where(frame.index != 3)), "line 5, column zc_10: .*blank"),
        (
            lambda frame: frame.assign(equity=frame["equity"].where(frame.index != 3, 0)),
            "line 5, column equity: it is 0",
        ),
        (lambda frame: frame.drop(columns="zc_1"), "column zc_1: no heading"),
    ],
)
def test_a_faulty_table_is_refused_with_the_place_and_the_cause(spoil, message):
    with pytest.raises(InputError, match=message):
        read(spoil(FRAME))
