"""Which secret goes with a request, and keeping it out of every other."""

import base64
import os
from collections.abc import Callable, Mapping
from urllib.parse import quote, unquote

import httpx

from orsaflow.errors import Fault, InputError
from orsaflow.schemas.study.operation import Credentials
from orsaflow.schemas.study.url import SECRET_WORDS, Url

Secrets = Callable[[str], str | None]  # the value of a Prefect Secret block, by its name
KEPT_IN_URL = "%/:=&?~+!$,;'@()*[]"


class Signer:
    """Sees each request of one chain of redirects, and adds the secret that is meant for its address alone."""

    def __init__(self, credentials: Mapping[str, Credentials], secrets: Secrets | None) -> None:
        self._credentials = sorted(credentials.items(), key=lambda named: -len(named[1].url))
        self._secrets = secrets
        self._sent: dict[str, str] = {}  # each text that gives a secret away, and the folder that may see it
        self._queries: list[list[str]] = []  # the signed queries sent, each as its name=value parts

    def signed(self, address: httpx.URL) -> tuple[httpx.URL, dict[str, str]]:
        """The address to ask, and the headers to send."""
        for name, credentials in self._credentials:
            if Url(credentials.url).covers(str(address)):
                return self._sign(address, credentials, self._secret(name, credentials))
        return address, {}

    def without_echo(self, address: httpx.URL) -> httpx.URL:
        """Many servers copy a request's query into their redirect."""
        parts = address.query.decode().split("&")
        for query in self._queries:
            # A redirect that is signed anew shares parts such as a version with ours, and needs them.
            if {_decoded(part) for part in parts} & {_decoded(part) for part in _keys(query)}:
                parts = [part for part in parts if _decoded(part) not in map(_decoded, query)]
        return address.copy_with(query="&".join(parts).encode() or None)

    def gives_away(self, text: str, reader: str = "") -> bool:
        """Whether the text holds a secret that was sent, and that the address `reader` is not meant to have."""
        plain = _decoded(text)
        return any(
            _decoded(secret) in plain and not Url(folder).covers(reader) for secret, folder in self._sent.items()
        )

    def _sign(self, address: httpx.URL, credentials: Credentials, secret: str) -> tuple[httpx.URL, dict[str, str]]:
        if credentials.query:
            query = [part for part in quote(secret.lstrip("?"), KEPT_IN_URL).split("&") if part]
            self._queries.append(query)
            self._sent |= dict.fromkeys(map(_value, _keys(query)), credentials.url)
            parts = filter(None, [address.query.decode(), *query])
            return address.copy_with(query="&".join(parts).encode()), {}
        self._sent[secret] = credentials.url
        if credentials.username:
            pair = base64.b64encode(f"{credentials.username}:{secret}".encode()).decode()
            self._sent[pair] = credentials.url
            return address, {"Authorization": f"Basic {pair}"}
        return address, {credentials.header: secret} if credentials.header else {"Authorization": f"Bearer {secret}"}

    def _secret(self, name: str, credentials: Credentials) -> str:
        if credentials.env:
            secret = os.environ.get(credentials.env)
            where, remedy = f"the variable {credentials.env}", "Set it where the run starts"
        else:
            secret = self._secrets(credentials.secret) if self._secrets and credentials.secret else None
            where, remedy = "the Secret block that it names", "Create it in Prefect's UI, with the secret as text"
        secret = (secret or "").strip()
        if not secret or not secret.isprintable():
            cause = f"{where} {'holds a line break' if secret else 'is missing or empty'}"
            raise InputError(Fault("the study", cause, remedy, key=f"credentials.{name}"))
        return secret


def _keys(query: list[str]) -> list[str]:
    """The parts of a signed query that open the door: those named like a secret, or else all but the short ones."""
    named = [part for part in query if SECRET_WORDS.search(part.partition("=")[0])]
    longest = sorted(query, key=lambda part: len(_value(part)))[-1:]
    return longest + (named or [part for part in query if len(_value(part)) >= 8])


def _value(part: str) -> str:
    return part.partition("=")[2].strip("=") or part


def _decoded(text: str) -> str:
    """An address inside another is escaped twice, and a server may write a space as +."""
    while (plain := unquote(text)) != text:
        text = plain
    return text.replace("+", " ")
