import tomllib

from support import ROOT


def test_every_folder_of_code_is_listed_for_the_wheel():
    """setuptools drops an unlisted sub-package in silence."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    found = {
        ".".join([package, *file.relative_to(ROOT / folder).parts[:-1]])
        for package, folder in settings["package-dir"].items()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert found == set(settings["packages"])
