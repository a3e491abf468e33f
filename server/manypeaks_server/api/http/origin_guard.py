"""Keeps web pages of other origins from reading or changing a session through a browser."""

import socket
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from manypeaks_proto.addresses import is_loopback
from manypeaks_proto.values import shown

_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def error_reply(status: int, code: str, message: str) -> Response:
    printable = message.encode(errors="replace").decode()
    return JSONResponse({"error": {"code": code, "message": printable}}, status)


class Guard:
    def __init__(self, app: ASGIApp, host: str, any_name: bool) -> None:
        """`host` is where the server listens. With `any_name`, the Host header is not checked."""
        self._app, self._host, self._any_name = app, host.lower(), any_name

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope["method"], Headers(scope=scope))
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, method: str, headers: Headers) -> Response | None:
        host = headers.get("host", "")
        if not self._any_name and not self._is_own(host):
            return _forbidden(
                f"this server does not answer to the name {shown(host)}. "
                "Use its address, or serve with a token."
            )
        origin = headers.get("origin")
        if origin is not None and origin.lower().partition("://")[2] != host.lower():
            return _forbidden(f"a page from {shown(origin)} may not call this server")
        # A GET from a <script> or an <img> has no Origin. A link to the dashboard must work.
        is_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        if headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link:
            return _forbidden("a page from another origin may not call this server")
        if method == "POST" and not _is_json_or_empty(headers):
            message = "send the body as JSON, with the header 'Content-Type: application/json'"
            return error_reply(415, "INVALID_ARGUMENT", message)
        return None

    def _is_own(self, header: str) -> bool:
        """A foreign page can point its own DNS name at this machine, but not one of these."""
        try:
            name = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            return False
        if name == self._host or is_loopback(name):
            return True
        if is_loopback(self._host):
            return False
        return name == socket.gethostname().lower() or _is_ip_address(name)


def _forbidden(message: str) -> Response:
    return error_reply(403, "PERMISSION_DENIED", message)


def _is_json_or_empty(headers: Headers) -> bool:
    """A browser sends JSON to another origin only with a consent that this server never gives."""
    if "content-type" in headers:
        return headers["content-type"].partition(";")[0].strip().lower() == "application/json"
    return headers.get("content-length", "0") == "0" and "transfer-encoding" not in headers


def _is_ip_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True
