"""The commands and studies of the pages on running, the yearly cycle and the server."""

import re
import shlex

from orsaflow.plans.periods import deployable
from orsaflow.schemas.study.stages import STAGES
from orsaflow.warehouse.workspace import Workspace
from support import ROOT, write_study

GUIDE = (ROOT / "docs" / "running.md").read_text(encoding="utf-8")


def blocks(language, *pages):
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in pages)
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_commands_run(prefect_url, command, tmp_path, monkeypatch):
    curve = "maturity,spot_rate\n" + "".join(f"{year},0.02\n" for year in range(1, 151))
    monkeypatch.chdir(write_study(tmp_path, curve_csv=curve).parent)
    served = []  # test_serve.py runs the server itself
    monkeypatch.setattr("orsaflow.deployments.serving.serve", lambda *arguments: served.append(arguments))
    said = ""
    for line in "".join(blocks("sh", "running.md", "serving.md")).splitlines():
        if "$A" in line:
            ids = Workspace().runs()["run_id"]
            line = line.replace("$A", ids.iloc[0]).replace("$B", ids.iloc[-1])
        status, out, err = command(*shlex.split(line, comments=True)[1:])
        assert status == 0, f"{line}: {err}"
        said += out
    assert re.search(r"bit for bit.*curve\.flat +0\.02 +0\.025.*Change in SCR.*Deployed study/", said, re.DOTALL)
    assert [port for *_, port in served] == [4200]


def test_the_commands_of_the_yearly_cycle_run(no_prefect, command, tmp_path, monkeypatch):
    monkeypatch.chdir(write_study(tmp_path).parent)
    assert command("run", "study.toml")[0] == 0
    approved = Workspace().open_run().id
    for line in "".join(blocks("sh", "cycle.md")).replace("$A", approved).splitlines():
        status, _, said = command(*shlex.split(line, comments=True)[1:])
        assert status == 0, f"{line}: {said}"
    assert Workspace("audit").open_run().record["rerun_of"] == approved


def test_the_studies_can_be_served(tmp_path):
    for text in blocks("toml", "cycle.md", "serving.md"):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        (study,) = deployable([tmp_path / "study.toml"]).values()
        assert "2025" in str(study.curve.file)


def test_the_systemd_unit_gives_a_command_that_serves(command, tmp_path, monkeypatch):
    monkeypatch.chdir(write_study(tmp_path).parent)
    served = []
    monkeypatch.setattr("orsaflow.deployments.serving.serve", lambda *arguments: served.append(arguments))
    unit = (ROOT / "examples" / "orsaflow.service").read_text(encoding="utf-8")
    words = re.search(r"^ExecStart=\S+/orsaflow (.*)", unit, re.MULTILINE)[1].replace("/srv/orsa/", "").split()
    assert command(*words)[0] == 0
    assert [(workspace.name, port) for _, workspace, port in served] == [("orsaflow-workspace", 4200)]


def test_every_command_and_stage_is_named():
    from orsaflow.cli import app

    assert [name for name in app if name[0] != "-" and f"| `orsaflow {name}" not in GUIDE] == []
    assert [stage for stage in STAGES[1:] if f"`{stage}`" not in GUIDE] == []
