"""Two year-ends of one study, and the bridge between them through the command line."""

import io
import shutil

import pandas as pd
import pytest

import orsaflow
from orsaflow.reports.sections.position import items
from support import BOOK, SECTIONS, shared, write_study


@pytest.mark.parametrize("curves", ["EIOPA's", "plain"])
def test_the_bridge_between_two_year_ends_adds_up(request, curves, command, tmp_path):
    folder, name = tmp_path / "study", "curve{year}.csv"
    folder.mkdir()
    for year, rate in ((2024, 0.02), (2025, 0.03)):
        if curves == "plain":
            rows = "".join(f"{maturity},{rate}\n" for maturity in range(1, 151))
            (folder / name.format(year=year)).write_text(f"maturity,spot_rate\n{rows}")
        else:
            name = "EIOPA_RFR_{year}1231_Term_Structures.xlsx"
            shutil.copy(shared(f"data/eiopa/{name.format(year=year)}"), folder)
    request.getfixturevalue("prefect_url")
    sections = SECTIONS.replace("flat = 0.02", f'file = "{name}"').replace("book.csv", "book{year}.csv")
    study = write_study(folder, sections, book2024_csv=BOOK, book2025_csv=f"{BOOK}A3,male,1960-05-05,500\n")
    before = orsaflow.run(study, workspace=tmp_path / "w")
    after = orsaflow.run(
        study, workspace=tmp_path / "w", overrides={"valuation_date": "2025-12-31", "basis.factor": 0.9}
    )
    shutil.rmtree(folder)

    status, out, err = command(
        "diff", before.id, after.id, "--bridge", "--format", "csv", "--workspace", tmp_path / "w"
    )
    assert (status, "Warning" in err) == (0, False), err
    steps = pd.read_csv(io.StringIO(out), index_col="step")
    assert steps.index.tolist() == ["opening", "time", "data", "mortality", "curve", "rules"]
    for item in ("best_estimate", "scr"):
        assert steps[item]["opening"] == pytest.approx(items(before)[item], rel=1e-12)
        assert items(before)[item] + steps[f"{item}_change"].sum() == pytest.approx(items(after)[item], rel=1e-12)
    assert after["bridge"]["scr"].tolist() == pytest.approx(steps["scr"].tolist(), rel=1e-12)  # as the run stored it
    change = steps["best_estimate_change"]
    assert (change["data"] > 0, change["mortality"] > 0, change["curve"] < 0, change["rules"]) == (True, True, True, 0)
    one_year = before["curve"]["spot_rate"][0]
    assert change["time"] == pytest.approx(
        items(before)["best_estimate"] * one_year - before["cash_flows"]["payments"][0], 1e-2
    )
    if curves == "plain":
        assert (
            "Name the earlier run first"
            in command("diff", after.id, before.id, "--bridge", "--workspace", tmp_path / "w")[2]
        )
