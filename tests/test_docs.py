import re
import runpy
import shutil

import pytest

import orsaflow
from orsaflow.example import synthetic_annuities, write_example
from support import ROOT, shared


def test_the_reference_pages_are_those_of_the_schemas():
    for name, page in runpy.run_path(ROOT / "docs" / "generate.py")["PAGES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == page(), "run python docs/generate.py"


def test_the_python_in_the_manual_runs(prefect_url, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(write_example(tmp_path).parent)
    pages = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("python.md", "running.md"))
    exec("\n".join(re.findall(r"```python\n(.*?)```", pages, re.DOTALL)), {})
    assert re.search(r"risk_margin.*<m6 \(male\): logit q.*Example study", capsys.readouterr().out, re.DOTALL)


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r'(?:\]\(|src=")([\w./-]+)', page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_french_example_runs_from_the_real_files_to_the_report(request, tmp_path):
    for name in (
        "hmd/FRATNP.Deaths_1x1.txt",
        "hmd/FRATNP.Exposures_1x1.txt",
        "eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx",
    ):
        shutil.copy(shared(f"data/{name}"), tmp_path)
    request.getfixturevalue("prefect_url")
    synthetic_annuities(200).to_csv(tmp_path / "annuities.csv", index=False)
    study = shutil.copy(ROOT / "examples" / "france.toml", tmp_path)
    run = orsaflow.run(study, workspace=tmp_path / "w", overrides={"forecast.scenarios": 500})
    assert run["curve"]["spot_rate"][0] == pytest.approx(0.02076)
    assert run["longevity_views"]["equivalent_shock"].between(0.02, 0.4).tolist() == [True] * 4
    assert "own one-year view" in run.report.read_text(encoding="utf-8")
