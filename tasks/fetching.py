"""An input at a URL."""

from collections.abc import Mapping

from orsaflow.readers.cells.fetch import fetch
from orsaflow.readers.cells.source import Source
from orsaflow.runtime.blocks import read_secret
from orsaflow.runtime.step import step
from orsaflow.schemas.study.operation import Credentials
from orsaflow.schemas.study.url import Url


@step("Fetch {key}", cache=False)
def fetch_file(key: str, url: Url, credentials: Mapping[str, Credentials]) -> Source:
    return fetch(url, credentials, read_secret)
