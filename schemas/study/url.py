"""An input's address on the web."""

import ipaddress
import re
from typing import Self
from urllib.parse import parse_qsl, unquote, urlsplit

SECRET_WORDS = re.compile(r"(?i)token|secret|passw|signature|credential|^(sig|pwd|auth|(api|access)?[-_]?key)$")


class Url(str):
    """The study is stored with its run, so a URL holds no secret. No message repeats one that might."""

    __slots__ = ()

    @staticmethod
    def looks_like(text: str) -> bool:
        return bool(re.match(r"\s*[A-Za-z][\w+.-]+://", text))

    @classmethod
    def checked(cls, text: str) -> Self:
        try:
            parts = urlsplit(text.strip())
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid:
            raise ValueError("this URL cannot be fetched. Give one that starts with https:// or http://, or a path")
        if "@" in parts.netloc or any(SECRET_WORDS.search(name) for name, _ in parse_qsl(parts.query)):
            raise ValueError(
                "this URL holds a password or token, which would be stored with the run. Move that to [credentials]"
            )
        return cls(text.strip())

    @property
    def name(self) -> str:
        parts = urlsplit(self)
        return unquote(parts.path.rstrip("/").rpartition("/")[2]) or parts.netloc

    @property
    def is_private(self) -> bool:
        """Whether what is sent there is encrypted, or stays on this machine."""
        parts = urlsplit(self)
        try:
            return parts.scheme == "https" or parts.hostname == "localhost" or _is_loopback(parts.hostname)
        except ValueError:
            return False

    def covers(self, other: str) -> bool:
        """Whether the other is on the same server, and in this folder or below."""
        (server, folder), (other_server, path) = _split(self), _split(other)
        return server == other_server and path[: len(folder)] == folder and ".." not in path


def _is_loopback(host: str | None) -> bool:
    return ipaddress.ip_address(host or "").is_loopback


def _split(url: str) -> tuple[tuple[object, ...], list[str]]:
    parts = urlsplit(url)
    port = parts.port or (443 if parts.scheme == "https" else 80)
    return (parts.scheme, parts.hostname, port), [name for name in unquote(parts.path).split("/") if name]
