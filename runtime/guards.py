"""What keeps web pages, and other users of the machine, out of the servers that orsaflow starts."""

import base64
import hmac
import socket
from collections.abc import Collection

from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

HOSTS = ("127.0.0.1", "localhost")


def listen(port: int) -> socket.socket:
    """On loopback only. With 0, on any free port."""
    listener = socket.create_server(("127.0.0.1", port))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer waits 40 ms for an acknowledgement
    return listener


def own_origins(port: int) -> str:
    """For PREFECT_SERVER_CORS_ALLOWED_ORIGINS, whose default lets in any page that the user opens."""
    return ",".join(f"http://{host}:{port}" for host in HOSTS)


def guard(app: Starlette, origins: str) -> None:
    app.add_middleware(_KnownOrigins, origins=origins.split(","))
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=HOSTS)


def has_password(headers: Headers, password: str) -> bool:
    """A browser always sends a user's name and a colon, even where the password has neither."""
    scheme, _, encoded = headers.get("authorization", "").partition(" ")
    try:
        given = base64.b64decode(encoded) if scheme.casefold() == "basic" else b""
    except ValueError:
        return False
    return any(hmac.compare_digest(part, password.encode()) for part in (given, given.partition(b":")[2]))


class _KnownOrigins:
    """CORS only hides the answer from a foreign page, and does not apply to websockets."""

    def __init__(self, app: ASGIApp, origins: Collection[str]) -> None:
        self.app, self.origins = app, origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._allows(Headers(scope=scope)):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("This server does not answer other sites' pages.", 403)(scope, receive, send)

    def _allows(self, headers: Headers) -> bool:
        same_site = f"http://{headers.get('host')}"  # under another port, if it comes through an SSH tunnel
        return "*" in self.origins or headers.get("origin", same_site) in (same_site, *self.origins)
