"""The code that made a run."""

import hashlib
import importlib.util
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

_LIBRARIES = "orsaflow numpy scipy pandas pandera pydantic python-calamine xlrd duckdb sqlalchemy prefect pymort"
_CALCULATING = ("actuarial", "errors", "flows", "plans", "readers", "runtime", "schemas", "tasks")


@cache
def versions() -> dict[str, str]:
    found = {name: metadata.version(name) for name in _LIBRARIES.split()}
    return found | {"python": platform.python_version(), "source": _source_hash()}


def _source_hash() -> str:
    """Of all that can change a figure. Tells an edited checkout from the release with the same number."""
    digest = hashlib.sha256()
    for name in _CALCULATING:
        spec = importlib.util.find_spec(f"orsaflow.{name}")
        assert spec is not None
        assert spec.origin is not None
        origin = Path(spec.origin)
        for file in sorted(
            origin.parent.rglob("*") if spec.submodule_search_locations else [origin], key=Path.as_posix
        ):
            if file.suffix in (".py", ".toml"):
                digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]
