"""The example's files, for tests that need its variety and not its size."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from orsaflow.example import write_example

_BOOKS = ("synthetic_annuities.csv", "synthetic_loans.csv")


@cache
def _files():
    with TemporaryDirectory() as folder:
        return {file.name: file.read_bytes() for file in write_example(Path(folder)).parent.iterdir()}


def small_example(folder, policies=100):
    """The example, with the first policies of each book. Gives its study."""
    for name, content in _files().items():
        (folder / name).write_bytes(b"".join(content.splitlines(True)[: policies + 1]) if name in _BOOKS else content)
    return folder / "study.toml"
