import io
import re
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

import orsaflow
from orsaflow.plans.check import check_study
from orsaflow.readers.cells.source import Source
from orsaflow.readers.study import read_study
from support import ROOT, shared
from support.example import small_example


def test_the_reference_pages_are_those_of_the_schemas():
    for name, page in runpy.run_path(ROOT / "docs" / "generate.py")["PAGES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == page(), "run python docs/generate.py"


def test_the_python_in_the_manual_runs(prefect_url, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(small_example(tmp_path).parent)
    pages = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("python.md", "running.md"))
    exec("\n".join(re.findall(r"```python\n(.*?)```", pages, re.DOTALL)), {})
    assert re.search(r"best_estimate.*<m6 \(male\): logit q.*Example study", capsys.readouterr().out, re.DOTALL)


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r'(?:\]\(|src=")(?!https:)([\w./-]+)', page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_promises_name_tests_that_exist():
    named = re.findall(r"\b(?:tests|benchmarks)/[\w/.]+", (ROOT / "docs" / "promises.md").read_text(encoding="utf-8"))
    assert named
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_the_tutorial_followed_to_the_letter(request, command, tmp_path, monkeypatch):
    public = [
        "hmd/FRATNP.Deaths_1x1.txt",
        "hmd/FRATNP.Exposures_1x1.txt",
        "eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx",
    ]
    public, folder = [shared(f"data/{name}") for name in public], tmp_path / "orsa-2025"
    request.getfixturevalue("no_prefect")
    monkeypatch.chdir(tmp_path)
    names = iter(("annuities.csv", "assets.csv", "own.toml"))
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.DOTALL):
        if kind != "sh":
            (folder / next(names)).write_text(text, encoding="utf-8")
            for file in public:
                shutil.copy(file, folder)
            continue
        for line in text.splitlines():
            if line != "orsaflow run orsa-2025/study.toml":  # the example, which other tests run
                status, _, said = command(*line.split()[1:])
                assert status == 0, said
    views = pd.read_csv(io.StringIO(command("show", "longevity_views", "--format", "csv")[1]))
    assert views["equivalent_shock"].between(0.02, 0.4).tolist() == [True] * 4


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("longevity-shock", "shock_grid"),
        ("lee-carter-annuities", "annuity_values"),
        ("annuitant-tables", "reinsurance"),
        ("borrower-table", "table_impact"),
        ("nested-simulations", "economic_capital"),
    ],
)
def test_each_studys_example_runs_on_the_sample_files(name, table, no_prefect, tmp_path):
    study = shutil.copy(ROOT / "examples" / f"{name}.toml", small_example(tmp_path).parent)
    fewer = {"estimation_risk.samples": 100} if read_study(Source.load(Path(study))).estimation_risk else {}
    assert len(orsaflow.run(study, workspace=tmp_path / "workspace", overrides=fewer)[table]) > 1


@pytest.mark.parametrize("page", ["orsa.md", "solvency.md"])
def test_the_keys_in_the_manual_are_accepted(page, tmp_path):
    keys = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)[1]
    study = small_example(tmp_path)
    books = study.read_text("utf-8").partition("[solvency]")[0]
    study.write_text(books + keys, encoding="utf-8")
    found = check_study(study).study
    assert found.orsa or found.solvency.parameters
