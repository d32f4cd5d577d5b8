"""Access control for the dashboard: checks of the Host and Origin headers, the token and the request size."""

from __future__ import annotations

import hmac
import ipaddress
import socket
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from plantrel.common.errors import PlantrelError

TOKEN_VARIABLE = "PLANTREL_DASHBOARD_TOKEN"
COOKIE = "plantrel_session"
SIGN_IN = "/sign-in"
MAX_UPLOAD_BYTES = 100 * 2**20
_MAX_OTHER_BYTES = 2**20
_UPLOAD_PATHS = ("/data/uploads", "/api/uploads")
_MIN_TOKEN = 16
_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


@dataclass(frozen=True)
class Access:
    host: str = "127.0.0.1"
    token: str | None = None
    names: tuple[str, ...] = ()
    """Further host names under which people reach it."""

    def __post_init__(self) -> None:
        remedy = f"Set {TOKEN_VARIABLE} to a secret of at least {_MIN_TOKEN} characters."
        if self.token is None and not self.is_local:
            raise PlantrelError("Beyond this machine the dashboard needs a token", rule="token", remedy=remedy)
        if self.token is not None and len(self.token) < _MIN_TOKEN:
            raise PlantrelError("The token is too short", rule="token", remedy=remedy)

    @property
    def is_local(self) -> bool:
        return _is_loopback(self.host) and not self.names

    @property
    def session(self) -> str:
        """The session cookie that a signed-in browser holds in place of the token."""
        return hmac.new((self.token or "").encode(), b"session", "sha256").hexdigest()

    def knows(self, name: str) -> bool:
        """Guards against DNS rebinding: another site can point its name at this machine, but not an IP address."""
        if self.is_local or _is_loopback(name):
            return _is_loopback(name)
        return bool(_address(name)) or name in {each.lower() for each in (self.host, socket.gethostname(), *self.names)}

    def is_token(self, given: str) -> bool:
        return self.token is not None and hmac.compare_digest(given.encode(), self.token.encode())

    def admits(self, request: Request) -> bool:
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        has_session = hmac.compare_digest(request.cookies.get(COOKIE, "").encode(), self.session.encode())
        return self.token is None or has_session or (scheme.lower() == "bearer" and self.is_token(bearer))


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address.is_loopback if address else name == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self.app, self.access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope["type"] == "http":
            refusal = self._refusal(Request(scope))
            await (refusal or self.app)(scope, _limit_body_size(receive, Request(scope)), with_headers)

    def _refusal(self, request: Request) -> Response | None:
        path, host = request.scope["path"], request.headers.get("host", "").lower()
        if not self.access.knows(_name_in(host)):
            return PlainTextResponse("The dashboard does not answer to this name. See --allow-host.", 400)
        if _is_from_elsewhere(request, host):
            return PlainTextResponse("Another site may not use the dashboard.", 403)
        if self.access.admits(request) or path == SIGN_IN or path.startswith("/static/"):
            return None
        if path.startswith(("/api", "/openapi.json")) or request.method != "GET":
            said = {"detail": "Send the token as `Authorization: Bearer TOKEN`."}
            return JSONResponse(said, 401, {"www-authenticate": "Bearer"})
        return RedirectResponse(SIGN_IN, 303)


def _name_in(host: str) -> str:
    try:
        parts = urlsplit(f"//{host}")
    except ValueError:
        return ""
    return (parts.hostname or "") if parts.netloc == host and "@" not in host else ""


def _is_from_elsewhere(request: Request, host: str) -> bool:
    """A link on another site may open a page, which that site cannot read. It may do nothing else."""
    headers = request.headers
    if headers.get("origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}"):
        return True
    follows_a_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
    return headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not follows_a_link


def _limit_body_size(receive: Receive, request: Request) -> Receive:
    """Refuses a body by its stated length before any is read, and by its real length as it arrives."""
    most = MAX_UPLOAD_BYTES if request.scope["path"] in _UPLOAD_PATHS else _MAX_OTHER_BYTES
    stated, received = request.headers.get("content-length", ""), 0

    def check(size: float) -> None:
        if size > most:
            advice = "Copy a larger log into raw_data/ yourself." if most == MAX_UPLOAD_BYTES else ""
            raise HTTPException(413, f"This is past the limit of {most / 2**20:g} MiB. {advice}".strip())

    async def counted() -> Message:
        nonlocal received
        check(float(stated) if stated.isdecimal() else 0)
        message = await receive()
        received += len(message.get("body", b""))
        check(received)
        return message

    return counted
