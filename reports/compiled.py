"""Compiled templates, kept from one process to the next: compiling them is a third of the report's cost."""

from contextlib import suppress

import jinja2
from jinja2.bccache import Bucket


class CompiledTemplates(jinja2.BytecodeCache):
    """In Jinja's own folder, which only this user can enter. The report is written even where that fails."""

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            _folder().load_bytecode(bucket)
        except Exception:  # whatever a damaged file makes of it
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, RuntimeError):
            _folder().dump_bytecode(bucket)


def _folder() -> jinja2.FileSystemBytecodeCache:
    return jinja2.FileSystemBytecodeCache(pattern=f"orsaflow-{jinja2.__version__}-%s")
