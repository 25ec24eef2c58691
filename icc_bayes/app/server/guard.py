"""Refusing every request that is not from the user's own page. Shiny by itself answers anyone."""

import ipaddress
import secrets
import socket
from dataclasses import dataclass
from urllib.parse import parse_qs

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_NO_TOKEN = (
    "This address lacks the app's token, which is new at each start. Open the whole address that `icc-bayes app` "
    "printed. An old address of a plan can be pasted in there, under Kept."
)
# Under this policy the browser fetches nothing from anywhere else, and runs no script that is written in the page.
# Shiny has one such script, for spinners that we do not use.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "connect-src 'self' ws://{host}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {"referrer-policy": "same-origin", "x-content-type-options": "nosniff", "cache-control": "no-store"}


@dataclass(frozen=True)
class Guard:
    """The token is in the query or is the path's first part. A cookie would be sent to every port of this machine."""

    app: ASGIApp
    token: str
    host: str  # as it was asked for

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        if reason := self._refusal(scope):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close"})
            return await PlainTextResponse(reason, 403)(scope, receive, send)
        added = _HEADERS | {"content-security-policy": _POLICY.format(host=Headers(scope=scope)["host"])}

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [
                    *message["headers"],
                    *((key.encode(), text.encode()) for key, text in added.items()),
                ]
            await send(message)

        return await self.app(scope, receive, with_headers)

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        hosts, origins = headers.getlist("host"), headers.getlist("origin")
        if len(hosts) != 1 or hosts[0].lower() not in self._own_hosts(*scope["server"]):
            return "This app does not answer to that host name. Open the address that it printed."
        if any(origin.lower() != f"http://{hosts[0].lower()}" for origin in origins):
            return "This app answers only its own page."
        first = scope["path"].lstrip("/").partition("/")[0]
        offered = [first, *parse_qs(scope["query_string"].decode("latin-1")).get("token", ())]
        if not any(secrets.compare_digest(each.encode(errors="replace"), self.token.encode()) for each in offered):
            return _NO_TOKEN
        # Shiny's own uploads have no limit, and let the browser say where a file is.
        return "This app has no such route." if first == "session" else None

    def _own_hosts(self, address: str, port: int) -> set[str]:
        """``address`` is that at which the connection arrived. Any other name may be a stranger's, pointed here."""
        names = {address, self.host, "localhost" if is_loopback(address) else socket.gethostname()}
        return {with_port(name.lower(), port) for name in names} | (names if port == 80 else set())


def is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback


def with_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
