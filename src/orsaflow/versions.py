"""The code that makes a run's figures, and the refusal to run once the disk holds other code than this process."""

import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from orsaflow.errors import OrsaflowError, some

_LIBRARIES = "numpy scipy pandas pandera pydantic python-calamine xlrd duckdb sqlalchemy prefect pymort"
_CALCULATING = (
    "actuarial",
    "errors",
    "flows",
    "plans",
    "readers",
    "runtime",
    "schemas",
    "sentences",
    "tasks",
    "threads",
)
Stamps = dict[str, tuple[int, int, int]]  # by file


@cache
def versions() -> dict[str, str]:
    """Of what this process runs, which an upgrade on the disk does not change."""
    libraries = {name: _loaded(name) or _installed(name) for name in ("orsaflow", *_LIBRARIES.split())}
    return libraries | {"python": ".".join(map(str, sys.version_info[:3])), "source": _SOURCE}


def source_has_changed() -> bool:
    """Modules load when first used, so a process that outlives a change may hold some of each version."""
    stamps = _stamps()
    return stamps != _STAMPS and _digest(stamps) != _SOURCE


def refuse_changed_code() -> None:
    changed = ["orsaflow"] * source_has_changed()
    changed += [name for name in _LIBRARIES.split() if versions()[name] != _installed(name)]
    if changed:
        raise OrsaflowError(
            f"The code of {some(changed)} has changed on the disk since this Python process loaded it, so a run could "
            "mix two versions. Restart Python, or the notebook's kernel, and run again."
        )


def _loaded(library: str) -> str | None:
    version = getattr(sys.modules.get(library.replace("-", "_")), "__version__", None)
    return version if isinstance(version, str) else None


def _installed(library: str) -> str:
    from importlib import metadata

    return metadata.version(library)


def _stamps() -> Stamps:
    files = [file for name in _CALCULATING for file in sorted(_files_of(f"orsaflow.{name}"))]
    try:
        return {file: (status.st_size, status.st_mtime_ns, status.st_ctime_ns) for file, status in _statuses(files)}
    except OSError:  # in the middle of an upgrade
        return {}


def _statuses(files: list[str]) -> Iterator[tuple[str, os.stat_result]]:
    return zip(files, map(os.stat, files), strict=True)


def _files_of(module: str) -> Iterator[str]:
    spec = importlib.util.find_spec(module)
    if spec and spec.origin and not spec.submodule_search_locations:
        yield spec.origin
    for top in (spec and spec.submodule_search_locations) or ():
        for folder, inner, names in os.walk(top):
            inner[:] = [name for name in inner if not name.startswith((".", "__"))]
            yield from (f"{folder}/{name}".replace("\\", "/") for name in names if name.endswith((".py", ".toml")))


def _digest(stamps: Stamps) -> str:
    """Of all that can change a figure. Tells an edited checkout from the release with the same number."""
    digest = hashlib.sha256()
    for file in stamps:
        digest.update(Path(file).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


# Taken as the package is imported, before any module that calculates.
_STAMPS = _stamps()
_SOURCE = _digest(_STAMPS)
