import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import orsaflow
from orsaflow.plans.check import check_study
from orsaflow.readers.cells.source import Source
from orsaflow.readers.study import read_study
from orsaflow.warehouse.workspace import Workspace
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


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def dead_links(page):
    dead = []
    for link in re.findall(r'(?:\]\(|src=")(?!https:)([^)"]+)', prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            dead.append(link)
    return dead


def test_links_lead_to_a_file_and_a_heading():
    pages = (ROOT / "README.md", *ROOT.glob("docs/*.md"))
    assert [f"{page.name}: {link}" for page in pages for link in dead_links(page)] == []


def test_a_dead_link_would_be_seen(tmp_path):
    links = "[a](#next-years-study) [b](page.md#next-years-study) [c](#comment) [d](page.md#gone) [e](gone.md)"
    (tmp_path / "page.md").write_text(f"## Next year's study\n```sh\n# comment\n```\n{links}", encoding="utf-8")
    assert dead_links(tmp_path / "page.md") == ["#comment", "page.md#gone", "gone.md"]


def test_the_readme_lists_every_page():
    manual = prose(ROOT / "README.md").partition("## Manual")[2]
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in manual] == []


@pytest.mark.parametrize("page", ["promises.md", "validation.md"])
def test_the_tests_that_the_manual_names_exist(page):
    named = re.findall(r"\b(?:tests|benchmarks)/[\w/.*]+", prose(ROOT / "docs" / page))
    assert named
    assert [path for path in named if not any(ROOT.glob(path))] == []


def test_the_tutorial_followed_to_the_letter(request, command, tmp_path, monkeypatch):
    public = [
        "hmd/FRATNP.Deaths_1x1.txt",
        "hmd/FRATNP.Exposures_1x1.txt",
        "eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx",
    ]
    public, folder = [shared(f"data/{name}") for name in public], tmp_path / "orsa-2025"
    request.getfixturevalue("no_prefect")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("orsaflow.deployments.serving.serve", lambda *_: None)  # test_serve.py runs the server
    files, printed = {"csv": "assets.csv", "toml": "own.toml"}, ""
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.DOTALL):
        if kind in files:
            (folder / files[kind]).write_text(text, encoding="utf-8")
            for file in public:
                shutil.copy(file, folder)
        elif kind == "text":
            assert [line for line in text.splitlines() if line not in printed] == []
        else:
            for line in text.splitlines():
                if "$A" in line:
                    ids = Workspace().runs().set_index("label")["run_id"].str[-6:]
                    line = line.replace("$A", ids["Year end"]).replace("$B", ids["Longer lives"])
                if line != "orsaflow run orsa-2025/study.toml":  # the example, which other tests run
                    status, printed, said = command(*shlex.split(line)[1:])
                    assert status == 0, said
    what_if = Workspace().open_run()
    ratio = what_if["capital"].query("rules == '2016' and item == 'solvency_ratio'")["value"].item()
    assert f"to {ratio:.0%}." in prose(ROOT / "docs/tutorial.md")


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
