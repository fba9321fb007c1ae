"""The study's `[compute]`."""

import re
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from orsaflow.schemas.study.fields import Section, Whole

LOCAL = "local"


class Compute(Section):
    """Where the simulations run. No figure depends on it."""

    dask: str | None = None
    """`"local"` for workers on this machine, or a scheduler's address. By default, the run's own process."""
    workers: Annotated[Whole, Field(ge=1, le=1024)] | None = None
    """How many processes `"local"` starts. By default, one for each core."""

    @field_validator("dask")
    @classmethod
    def _local_or_address(cls, dask: str | None) -> str | None:
        if dask not in (None, LOCAL) and not re.fullmatch(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}", dask):
            # The value is not repeated, in case it holds a password.
            raise ValueError('it names no Dask cluster. Give "local", or an address such as "tcp://scheduler:8786"')
        return dask

    @model_validator(mode="after")
    def _workers_are_local(self) -> Self:
        if self.workers and self.dask != LOCAL:
            raise ValueError('workers is for a cluster on this machine. Add dask = "local", or remove workers')
        return self
