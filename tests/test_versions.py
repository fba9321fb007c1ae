import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from orsaflow import versions
from orsaflow.errors import OrsaflowError
from support import ROOT

UPGRADE = """
import pathlib, orsaflow
orsaflow.LifeTable
file = pathlib.Path("orsaflow/actuarial/tables/life_table.py")
file.write_bytes(file.read_bytes())
orsaflow.versions.refuse_changed_code()
print("the same bytes pass")
file.write_text(file.read_text(encoding="utf-8") + "# upgraded", encoding="utf-8")
try:
    orsaflow.run(workspace="w")
except orsaflow.OrsaflowError as error:
    print(error)
"""


def test_a_process_whose_code_has_changed_on_the_disk_refuses_to_run(tmp_path):
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["package-dir"]
    for package, folder in folders.items():
        shutil.copytree(ROOT / folder, tmp_path / package.replace(".", "/"))
    said = subprocess.check_output([sys.executable, "-c", UPGRADE], cwd=tmp_path, text=True)
    assert "the same bytes pass\nThe code of orsaflow has changed on the disk" in said
    assert not (tmp_path / "w").exists()


def test_a_library_counts_as_it_was_loaded(monkeypatch):
    monkeypatch.setattr(np, "__version__", "0.1")
    monkeypatch.setattr(versions, "versions", versions.versions.__wrapped__)
    assert versions.versions()["numpy"] == "0.1"
    with pytest.raises(OrsaflowError, match="numpy has changed on the disk"):
        versions.refuse_changed_code()
