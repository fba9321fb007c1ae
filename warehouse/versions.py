"""The code that made a run."""

import hashlib
import importlib.util
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

_LIBRARIES = ("orsaflow", "numpy", "scipy", "pandas", "pandera", "duckdb", "sqlalchemy", "prefect", "pymort")
_CALCULATING = ("actuarial", "flows", "readers", "schemas", "tasks")


@cache
def versions() -> dict[str, str]:
    found = {name: metadata.version(name) for name in _LIBRARIES}
    return found | {"python": platform.python_version(), "source": _source_hash()}


def _source_hash() -> str:
    """Tells an edited checkout from the release with the same number."""
    digest = hashlib.sha256()
    for package in _CALCULATING:
        spec = importlib.util.find_spec(f"orsaflow.{package}")
        assert spec is not None
        assert spec.origin is not None
        for file in sorted(Path(spec.origin).parent.rglob("*.py"), key=Path.as_posix):
            digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]
