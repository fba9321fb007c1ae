"""An input at a URL. No message, log or stored value holds a secret, or any words of the server's that might."""

import base64
import http.client
import logging
import os
import ssl
import urllib.request
from collections.abc import Callable, Mapping
from http import HTTPStatus
from pathlib import PureWindowsPath
from urllib.error import HTTPError, URLError
from urllib.parse import quote, urldefrag

from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from orsaflow.errors import Fault, InputError
from orsaflow.readers.cells import limits
from orsaflow.readers.cells.source import Source
from orsaflow.schemas.study.operation import Credentials
from orsaflow.schemas.study.url import Url

ATTEMPTS = 5
FIRST_WAIT = 1.0  # seconds, doubled each time
SILENCE = 60  # seconds without a byte
Secrets = Callable[[str], str | None]  # the value of a Prefect Secret block, by its name
_KEPT = "%/:=&?~+!$,;'@()*[]"


def fetch(url: Url, credentials: Mapping[str, Credentials], secrets: Secrets | None) -> Source:
    opener = urllib.request.OpenerDirector()  # not build_opener, which would follow a redirect to ftp:
    for handler in (
        urllib.request.ProxyHandler(),
        urllib.request.UnknownHandler(),
        urllib.request.HTTPHandler(),
        urllib.request.HTTPSHandler(),
        urllib.request.HTTPDefaultErrorHandler(),
        urllib.request.HTTPRedirectHandler(),
        urllib.request.HTTPErrorProcessor(),
        _Signer(url, credentials, secrets),
    ):
        opener.add_handler(handler)
    patiently = Retrying(
        retry=retry_if_exception(_may_pass),
        wait=wait_exponential(FIRST_WAIT),
        stop=stop_after_attempt(ATTEMPTS),
        before_sleep=lambda _: logging.getLogger("orsaflow").info("Try %s again", url),
        reraise=True,
    )
    try:
        return patiently(_download, opener, url)
    except (OSError, ValueError, http.client.HTTPException) as error:
        fault = Fault(url, *_explained(error))
    raise InputError(fault)  # out here, it does not even hold the error, whose address may have a signed query


def _download(opener: urllib.request.OpenerDirector, url: Url) -> Source:
    request = urllib.request.Request(quote(urldefrag(url).url, _KEPT), headers={"User-Agent": "orsaflow"})
    with opener.open(request, timeout=SILENCE) as response:
        content = bytearray()
        while block := response.read(2**20):
            content += block
            if len(content) + (response.length or 0) > limits.MOST_BYTES:
                cause = f"it is over {limits.MOST_BYTES / 1024**3:g} GiB"
                raise InputError(Fault(url, cause, "Compress it, or keep only the columns needed"))
        if response.length:
            raise http.client.IncompleteRead(b"")
        name = PureWindowsPath(response.headers.get_filename("")).name or url.name
    if content[:200].lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise InputError(Fault(url, "it is a web page, perhaps one to log in", "Give the address of the file itself"))
    return Source(url.name if "." in url.name else name, str(url), bytes(content))


class _Signer(urllib.request.BaseHandler):
    """Sees each request of a chain of redirects, and adds the secret that is meant for its address alone."""

    def __init__(self, url: Url, credentials: Mapping[str, Credentials], secrets: Secrets | None) -> None:
        self._url, self._secrets = url, secrets
        self._credentials = sorted(credentials.items(), key=lambda named: -len(named[1].url))

    def http_request(self, request: urllib.request.Request) -> urllib.request.Request:
        if self._url.is_private and not Url(request.full_url).is_private:
            raise InputError(Fault(self._url, "it redirects to an unencrypted address", "Ask for one with https://"))
        for name, own in self._credentials:
            if Url(own.url).covers(request.full_url):
                _sign(request, own, self._secret(name, own))
                break
        return request

    https_request = http_request

    def _secret(self, name: str, own: Credentials) -> str:
        if own.env:
            secret, where, remedy = os.environ.get(own.env), f"the variable {own.env}", "Set it where the run starts"
        else:
            secret = self._secrets(own.secret) if self._secrets and own.secret else None
            where, remedy = "the Secret block that it names", "Create it in Prefect's UI, with the secret as text"
        secret = (secret or "").strip()
        if not secret or not secret.isprintable():
            cause = f"{where} {'holds a line break' if secret else 'is missing or empty'}"
            raise InputError(Fault("the study", cause, remedy, key=f"credentials.{name}"))
        return secret


def _sign(request: urllib.request.Request, credentials: Credentials, secret: str) -> None:
    if credentials.query:
        request.full_url += ("&" if "?" in request.full_url else "?") + quote(secret.lstrip("?"), _KEPT)
    elif credentials.username:
        pair = base64.b64encode(f"{credentials.username}:{secret}".encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {pair}")
    elif credentials.header:
        request.add_unredirected_header(credentials.header, secret)
    else:
        request.add_unredirected_header("Authorization", f"Bearer {secret}")


def _may_pass(error: BaseException) -> bool:
    if isinstance(error, HTTPError):
        return error.code in (408, 429) or error.code >= 500
    if isinstance(error, URLError):
        return isinstance(error.reason, OSError) and not isinstance(error.reason, ssl.SSLCertVerificationError)
    return isinstance(error, OSError | http.client.HTTPException)


def _explained(error: Exception) -> tuple[str, str]:
    tried = f", {ATTEMPTS} times" if _may_pass(error) else ""
    if isinstance(error, HTTPError):
        phrase = next((f" ({status.phrase})" for status in HTTPStatus if status == error.code), "")
        remedy = "Check [credentials]" if error.code in (401, 403) else "Check the address, or try again later"
        return f"the server answered {error.code}{phrase}{tried}", remedy
    reason = error.reason if isinstance(error, URLError) else error
    if isinstance(reason, ssl.SSLCertVerificationError):
        return "the server's certificate is not trusted", "Name your company's certificates in SSL_CERT_FILE"
    if isinstance(reason, http.client.IncompleteRead):
        return f"the download was cut short{tried}", "Try again later"
    why = "no answer" if isinstance(reason, TimeoutError) else getattr(reason, "strerror", None)
    return f"it could not be fetched ({why or type(reason).__name__}){tried}", "Check the address and the network"
