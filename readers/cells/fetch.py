"""An input at a URL. No message, log or stored value holds a secret, or any words of the server's that might."""

import logging
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime
from pathlib import PureWindowsPath
from typing import Any
from urllib.parse import quote, urldefrag

import httpx

from orsaflow.errors import Fault, InputError
from orsaflow.readers.cells import limits
from orsaflow.readers.cells.signing import KEPT_IN_URL, Signer
from orsaflow.readers.cells.signing import Secrets as Secrets
from orsaflow.readers.cells.source import Source
from orsaflow.schemas.study.operation import Credentials
from orsaflow.schemas.study.url import Url

ATTEMPTS = 5
MOST_REDIRECTS = 10
# In seconds
FIRST_WAIT = 1.0  # doubled each time
LONGEST_WAIT = 300  # that a server may ask for
SILENCE = 60  # without a byte
TOTAL_TIME = 1800  # for one file, with every attempt and wait

_HEADERS = {"User-Agent": "orsaflow", "Accept-Encoding": "identity"}
_LATER = "Try again later"


class TryAgain(InputError):
    """An attempt failed for a reason that may pass, and there is time for another."""


def wait_after(failures: int) -> float:
    """The least number of seconds before the next attempt."""
    return FIRST_WAIT * 2.0 ** (failures - 1)


def fetch(url: Url, credentials: Mapping[str, Credentials], secrets: Secrets | None) -> Source:
    download = Download(url, credentials, secrets)
    while True:
        with suppress(TryAgain):
            return download.attempt()


class Download:
    """The attempts at one file. It keeps their count and their clock, so the bounds hold whoever does the retrying."""

    def __init__(
        self,
        url: Url,
        credentials: Mapping[str, Credentials],
        secrets: Secrets | None,
        most_attempts: int = ATTEMPTS,
        stop_if_asked: Callable[[], None] = lambda: None,
    ) -> None:
        self._most_attempts, self._stop_if_asked = most_attempts, stop_if_asked
        self.url, self._credentials, self._secrets = url, credentials, secrets
        self._attempts, self._not_before, self._deadline = 0, 0.0, 0.0

    def attempt(self) -> Source:
        """Waits for what is left of the pause after the last attempt. Raises TryAgain if another is worth making."""
        while (pause := self._not_before - time.monotonic()) > 0:
            self._stop_if_asked()
            time.sleep(min(pause, 1))
        self._deadline = self._deadline or time.monotonic() + TOTAL_TIME
        self._attempts += 1
        try:
            with _unlogged(), _cut_off(self._time_left()) as trace:
                return self._follow(trace)
        except _Failure as error:
            failure = error
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
            failure = _explained(error)
        raise self._verdict(failure)  # out here, it does not even hold the error, whose address may have a signed query

    def _time_left(self) -> float:
        return self._deadline - time.monotonic()

    def _verdict(self, failure: "_Failure") -> InputError:
        cause, remedy, kind = failure.cause, failure.remedy, InputError
        if self._time_left() <= 0:
            cause, remedy = f"it did not arrive within {TOTAL_TIME / 60:g} minutes", "Download it, and name the file"
        elif failure.may_pass and self._attempts >= self._most_attempts:
            cause += f", {self._attempts} times" * (self._attempts > 1)
        elif failure.may_pass:
            wait = max(wait_after(self._attempts), failure.retry_after)
            if wait > min(LONGEST_WAIT, self._time_left()):
                cause, remedy = f"{cause}, and the next attempt would have to wait {wait:,.0f} seconds", _LATER
            else:
                self._not_before, kind = time.monotonic() + wait, TryAgain
                logging.getLogger("orsaflow").info("Try %s again in %.0f s", self.url, wait)
        return kind(Fault(self.url, cause, remedy, quotes_no_cell=True))

    def _follow(self, trace: Callable[..., None]) -> Source:
        """Each request is made afresh, so that no header or cookie passes from one address to the next."""
        signer = Signer(self._credentials, self._secrets)
        address = httpx.URL(quote(urldefrag(self.url).url, KEPT_IN_URL))
        # The system's certificates, where a company puts its own. httpx would take certifi's.
        with httpx.Client(verify=ssl.create_default_context()) as client:
            for _ in range(MOST_REDIRECTS + 1):
                signed, headers = signer.signed(address)
                timeout = httpx.Timeout(max(min(SILENCE, self._time_left()), 0.001)).as_dict()
                extensions = {"timeout": timeout, "trace": trace}
                request = httpx.Request("GET", signed, headers=_HEADERS | headers, extensions=extensions)
                with closing(client.send(request, stream=True)) as response:
                    if not response.has_redirect_location:
                        return self._file(response, signer)
                    address = self._redirected(address.join(response.headers["Location"]), signer)
        raise _Failure(f"it redirects over {MOST_REDIRECTS} times", "Give the address of the file itself")

    def _redirected(self, address: httpx.URL, signer: Signer) -> httpx.URL:
        if address.scheme not in ("http", "https") or address.userinfo:
            raise _Failure("it redirects to an address that is not a plain web one", "Ask for one with https://")
        if self.url.is_private and not Url(address).is_private:
            raise _Failure("it redirects to an unencrypted address", "Ask for one with https://")
        address = signer.without_echo(address.copy_with(fragment=None))
        if signer.gives_away(str(address), reader=str(address)):
            cause = "it redirects to an address that holds the secret, and that its [credentials] do not cover"
            raise _Failure(cause, "Give the address of the file itself")
        return address

    def _file(self, response: httpx.Response, signer: Signer) -> Source:
        if response.status_code != httpx.codes.OK:
            raise _refused(response)
        too_large = _Failure(
            f"it is over {limits.in_words(limits.MOST_BYTES)}", "Compress it, or keep only the columns needed"
        )
        if int(response.headers.get("Content-Length", 0)) > limits.MOST_BYTES:
            raise too_large
        content, cut_short = bytearray(), _Failure("the download was cut short", _LATER, may_pass=True)
        try:
            for block in response.iter_raw():  # the readers unpack it, within their limits
                self._stop_if_asked()
                content += block
                if len(content) > limits.MOST_BYTES:
                    raise too_large
        except httpx.RemoteProtocolError:
            raise cut_short from None
        if self._time_left() <= 0:  # with no stated length, being cut off looks like the end
            raise cut_short
        if content[:200].lstrip().lower().startswith((b"<!doctype html", b"<html")):
            raise _Failure("it is a web page, perhaps one to log in", "Give the address of the file itself")
        offered = _offered_name(response)
        name = self.url.name if "." in self.url.name or not offered or signer.gives_away(offered) else offered
        return Source(name, str(self.url), bytes(content))


class _Failure(Exception):
    def __init__(self, cause: str, remedy: str, may_pass: bool = False, retry_after: float = 0) -> None:
        self.cause, self.remedy, self.may_pass, self.retry_after = cause, remedy, may_pass, retry_after


def _refused(response: httpx.Response) -> _Failure:
    status = response.status_code
    phrase = httpx.codes.get_reason_phrase(status)
    cause = f"the server answered {status}" + f" ({phrase})" * bool(phrase)
    if response.is_success:
        return _Failure(f"{cause}, which is not the whole file", "Give an address that answers 200 with the file")
    remedy = "Check [credentials]" if status in (401, 403) else "Check the address, or try again later"
    return _Failure(cause, remedy, status in (408, 429) or status >= 500, _retry_after(response))


def _retry_after(response: httpx.Response) -> float:
    """The header gives seconds or a date."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isascii() and asked.isdecimal():
        return float(asked)
    try:
        moment = parsedate_to_datetime(asked)
    except (ValueError, OverflowError):
        return 0
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


def _explained(error: BaseException) -> _Failure:
    may_pass = isinstance(error, httpx.TimeoutException | httpx.NetworkError | httpx.RemoteProtocolError)
    why = "no answer" if isinstance(error, httpx.TimeoutException) else type(error).__name__
    origin: BaseException | None = error
    while origin and not isinstance(origin, OSError):
        origin = origin.__cause__ or origin.__context__
    if isinstance(origin, ssl.SSLCertVerificationError):
        return _Failure("the server's certificate is not trusted", "Name your company's certificates in SSL_CERT_FILE")
    why = getattr(origin, "strerror", None) or why
    return _Failure(f"it could not be fetched ({why})", "Check the address and the network", may_pass)


def _offered_name(response: httpx.Response) -> str:
    header = Message()
    header["Content-Disposition"] = response.headers.get("Content-Disposition", "")
    return PureWindowsPath(header.get_filename("")).name


@contextmanager
def _cut_off(seconds: float) -> Iterator[Callable[..., None]]:
    """httpx times each read alone, so a server that drips bytes would never be left. This shuts its sockets."""
    sockets: list[socket.socket] = []

    def trace(event: str, details: dict[str, Any]) -> None:
        if event.endswith("connect_tcp.complete"):  # a copy, since TLS takes the original over
            sockets.append(stack.enter_context(details["return_value"].get_extra_info("socket").dup()))

    def shut() -> None:
        for connection in sockets:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    with ExitStack() as stack:
        timer = threading.Timer(seconds, shut)
        timer.daemon = True
        timer.start()
        stack.callback(timer.cancel)
        yield trace


_fetching = ContextVar("fetching", default=False)


def _is_not_ours(record: logging.LogRecord) -> bool:
    return not _fetching.get()


@contextmanager
def _unlogged() -> Iterator[None]:
    """httpx logs each address, and httpcore each header of an answer. Other users of them keep their logs."""
    for name in ("httpx", *(f"httpcore.{part}" for part in ("connection", "http11", "http2", "proxy", "socks"))):
        logging.getLogger(name).addFilter(_is_not_ours)
    token = _fetching.set(True)
    try:
        yield
    finally:
        _fetching.reset(token)
